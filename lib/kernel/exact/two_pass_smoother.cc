#include "two_pass_smoother.h"

namespace gr::estimation::kernel {

void two_pass_smoother::smooth(cplx* samples, index_t count)
{
    const index_t hop = d_system.hop, hops = ceil_div(count, hop);
    const auto samples_in = [=](index_t k) { return std::min(hop, count - k * hop); };
    d_innovations.resize(hops * hop);
    cplx* column = d_column.data();

    std::fill(d_column.begin(), d_column.end(), 0.0);
    for (index_t k = 0; k < hops; ++k) {
        const cplx* gains = d_gains.at(k);
        d_system.advance(column);
        std::copy_n(samples + k * hop, samples_in(k), column);
        if (samples_in(k) < hop)
            d_system.complete_hop(gains, column, samples_in(k));
        d_system.correct(gains, column);
        std::copy_n(column, hop, &d_innovations[k * hop]);
    }

    std::fill(d_column.begin(), d_column.end(), 0.0);
    for (index_t k = hops - 1; k >= 0; --k) {
        std::copy_n(&d_innovations[k * hop], hop, column);
        d_system.correct_adjoint(d_gains.at(k), column);
        for (index_t j = 0; j < samples_in(k); ++j)
            samples[k * hop + j] -= d_system.noise_power * column[j];
        d_system.advance_adjoint(column);
    }
}

} // namespace gr::estimation::kernel
