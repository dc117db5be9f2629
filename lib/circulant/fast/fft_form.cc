// SPDX-License-Identifier: GPL-3.0-or-later

// Overlap-save convolution, for a long memory. A hop of h samples makes h interleaved
// streams, with a filter from each of them to each.

#include "common/fft.h"
#include "fast_form.h"

namespace gr::estimation::kernel
{

namespace
{

class fft_form : public fast_form
{
public:
    fft_form(const impulse_response& response, int width, index_t size)
        : fast_form((size - (response.last - response.first - 1)) * response.hop,
                    response.hops_behind() * response.hop,
                    response.hops_ahead() * response.hop),
          d_width(width),
          d_hop(response.hop),
          d_fft(size, d_hop, width, fft_batch::layout::interleaved),
          d_gains(d_hop * d_fft.spectra.size()),
          d_inputs(d_hop > 1 ? d_fft.spectra.size() : 0)
    {
        std::vector<cplx> taps(size * d_hop);
        for (index_t out = 0; out < d_hop; ++out) {
            for (index_t t = response.first; t < response.last; ++t)
                for (index_t in = 0; in < d_hop; ++in)
                    taps[(t - response.first) * d_hop + in] =
                        response.tap(t, out, in) / double(size);
            store_samples(taps.data(), taps.size(), width, d_fft.samples.data());
            d_fft.forward();
            std::copy(d_fft.spectra.begin(), d_fft.spectra.end(), gains_into(out));
        }
    }

    void run(const float* in, float* out, index_t blocks) override
    {
        const index_t floats = block * d_width;
        auto* spectra = d_fft.spectra.data();
        for (index_t k = 0; k < blocks; ++k, in += floats, out += floats) {
            auto* inputs = d_hop > 1 ? d_inputs.data() : spectra;
            d_fft.forward(in - behind * d_width, inputs);
            for (index_t j = 0; j < d_hop; ++j)
                simd::sum_products(gains_into(j),
                                   inputs,
                                   spectra + j * d_fft.bins,
                                   d_fft.bins,
                                   d_hop,
                                   false);
            d_fft.inverse();
            std::copy(d_fft.samples.end() - floats, d_fft.samples.end(), out);
        }
    }

private:
    std::complex<float>* gains_into(index_t out)
    {
        return &d_gains[out * d_fft.spectra.size()];
    }

    const int d_width;
    const index_t d_hop;
    fft_batch d_fft;
    aligned_vector<std::complex<float>> d_gains; //!< (output stream, input stream, bins)
    aligned_vector<std::complex<float>> d_inputs;
};

//! Transforms beyond the L1 cache are slow, so a long response is cut into parts. The
//! spectrum of each block of input is kept, and meets one part after another.
class partitioned_form : public fast_form
{
public:
    static constexpr index_t part = 512;

    partitioned_form(const impulse_response& response, int width)
        : fast_form(part, parts_of(response) * part, response.hops_ahead()),
          d_width(width),
          d_parts(parts_of(response)),
          d_fft(2 * part, 1, width, fft_batch::layout::consecutive),
          d_gains(2 * d_parts * d_fft.bins),
          d_inputs(d_parts * d_fft.bins)
    {
        std::vector<cplx> taps(2 * part);
        for (index_t p = 0; p < d_parts; ++p) {
            for (index_t t = 0, at = response.first + p * part; t < part; ++t, ++at)
                taps[t] = at < response.last ? response.tap(at, 0, 0) / (2.0 * part) : 0;
            store_samples(taps.data(), taps.size(), width, d_fft.samples.data());
            d_fft.forward();
            std::copy(d_fft.spectra.begin(), d_fft.spectra.end(), gains(p));
            std::copy(d_fft.spectra.begin(), d_fft.spectra.end(), gains(p + d_parts));
        }
    }

    void start(const float* in) override
    {
        d_newest = 0;
        for (index_t back = d_parts - 1; back > 0; --back)
            enter(in - back * part * d_width);
    }

    void run(const float* in, float* out, index_t blocks) override
    {
        const index_t floats = part * d_width;
        for (index_t k = 0; k < blocks; ++k, in += floats, out += floats) {
            enter(in);
            simd::sum_products(gains(d_parts - d_newest),
                               d_inputs.data(),
                               d_fft.spectra.data(),
                               d_fft.bins,
                               d_parts,
                               false);
            d_fft.inverse();
            std::copy_n(d_fft.samples.begin() + floats, floats, out);
        }
    }

    static index_t parts_of(const impulse_response& response)
    {
        return ceil_div(response.last - response.first, part);
    }

private:
    std::complex<float>* gains(index_t row) { return &d_gains[row * d_fft.bins]; }

    void enter(const float* in)
    {
        d_newest = (d_newest + d_parts - 1) % d_parts;
        d_fft.forward(in + (ahead - part) * d_width, &d_inputs[d_newest * d_fft.bins]);
    }

    const int d_width;
    const index_t d_parts;
    fft_batch d_fft;
    aligned_vector<std::complex<float>> d_gains; //!< (parts, bins), twice over
    aligned_vector<std::complex<float>>
        d_inputs; //!< a ring of (parts, bins), newest first
    index_t d_newest = 0;
};

} // namespace

void offer_fft_forms(const impulse_response& response,
                     int width,
                     index_t most_span,
                     form_candidates& out)
{
    const index_t hop = response.hop, taps = response.last - response.first;
    const index_t parts = partitioned_form::parts_of(response);
    if (hop == 1 && parts > 2 && parts <= 12 && most_span > 4 * taps)
        out.push_back({ width * (4.5 + 0.1 * parts), false, [=, &response] {
                           return std::make_unique<partitioned_form>(response, width);
                       } });
    // Beyond the cache, a larger transform costs more than its smaller overlap saves.
    const index_t preferred = std::max(std::min<index_t>(4 * taps, 4096), 2 * taps);
    index_t size = next_power_of_two(std::max<index_t>(preferred, 256));
    while (size * hop > most_span && size / 2 > taps)
        size /= 2;
    if (size * hop * hop > most_form_coefficients)
        return;
    const double cycles = 0.4 * std::log2(size) + (hop > 1 ? 1.5 + 0.2 * hop : 0);
    out.push_back({ width * cycles * size / (size - taps + 1), false, [=, &response] {
                       return std::make_unique<fft_form>(response, width, size);
                   } });
}

} // namespace gr::estimation::kernel
