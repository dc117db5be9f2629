// SPDX-License-Identifier: GPL-3.0-or-later
#include "gain_sequence.h"

namespace gr::estimation::kernel
{

namespace
{
constexpr double converged_power_ratio = 1e-12;
constexpr index_t kept_gain_values = 1 << 21; // 32 MiB
} // namespace

gain_sequence::gain_sequence(hop_system& system)
    : d_system(&system),
      d_gains(system.first_gains()),
      d_change(d_gains),
      d_variances(system.depth * system.hop)
{
    for (std::size_t i = 0; i < d_variances.size(); ++i)
        d_variances[i] = system.prior_variance(i % system.hop);
    take_change_off_variances();
}

void gain_sequence::take_change_off_variances()
{
    for (index_t k = 0; k < d_system->gain_columns; ++k)
        simd::subtract_power(&d_change[k * d_system->size + d_system->hop],
                             d_variances.data(),
                             d_variances.size());
}

void gain_sequence::step()
{
    if (settled())
        return;
    auto& system = *d_system;
    for (index_t k = 0; k < system.gain_columns; ++k) {
        cplx* change = &d_change[k * system.size];
        system.advance(change);
        std::copy_n(change + system.hop, system.hop, change);
    }
    if (converged()) {
        ++d_converged_for;
    } else {
        system.downdate(d_gains.data(), d_change.data());
        if (worth_checking(++d_steps) && change_is_negligible())
            d_converged_for = 0;
    }
    take_change_off_variances();
}

bool gain_sequence::change_is_negligible() const
{
    const auto& system = *d_system;
    double change = 0, gain = 0;
    for (index_t k = 0; k < system.gain_columns; ++k) {
        const index_t at = k * system.size + system.model_start;
        change += power_of(d_change.data() + at, system.model_size);
        gain += power_of(d_gains.data() + at, system.model_size);
    }
    // A change that has lasted n steps may last as long again, hence the factor.
    return change * d_steps <= converged_power_ratio * gain;
}

// From here on the change only moves down the line, taking its power off each hop it
// meets.
void gain_sequence::settle()
{
    const auto& system = *d_system;
    std::vector<double> passing(system.hop);
    for (index_t age = 1; age < system.depth; ++age) {
        for (index_t k = 0; k < system.gain_columns; ++k)
            simd::subtract_power(&d_change[k * system.size + system.line_start(age - 1)],
                                 passing.data(),
                                 system.hop);
        for (index_t i = 0; i < system.hop; ++i)
            d_variances[age * system.hop + i] += passing[i];
    }
    d_converged_for = system.depth;
}

gain_table::gain_table(hop_system& system)
    : d_size(system.size * system.gain_columns),
      d_kept_hops(kept_gain_values / d_size),
      d_page_hops(std::max<index_t>(d_kept_hops, 16)),
      d_frontier(system)
{
}

const cplx* gain_table::at(index_t hop)
{
    for (; d_frontier_hop < hop && !d_frontier.converged(); ++d_frontier_hop) {
        if (d_frontier_hop < d_kept_hops)
            d_kept.insert(d_kept.end(), d_frontier.gains(), d_frontier.gains() + d_size);
        else if ((d_frontier_hop - d_kept_hops) % d_page_hops == 0)
            d_checkpoints.push_back(d_frontier);
        d_frontier.step();
    }
    if (hop >= d_frontier_hop)
        return d_frontier.gains();
    if (hop < d_kept_hops)
        return &d_kept[hop * d_size];

    const index_t page = (hop - d_kept_hops) / d_page_hops;
    if (page != d_page_number) {
        d_page.resize(d_page_hops * d_size);
        gain_sequence again = d_checkpoints[page];
        for (index_t k = 0; k < d_page_hops; ++k, again.step())
            std::copy_n(again.gains(), d_size, &d_page[k * d_size]);
        d_page_number = page;
    }
    return &d_page[(hop - d_kept_hops) % d_page_hops * d_size];
}

} // namespace gr::estimation::kernel
