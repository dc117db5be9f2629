// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst.h"

#include "common/ranks.h"
#include "common/simd/vectorised.h"

namespace gr::estimation::kernel
{

namespace
{
using namespace packet_tuning;

struct energy {
    double sum = 0;
    index_t samples = 0;

    double power() const { return sum / samples; }
    void operator+=(energy other)
    {
        sum += other.sum;
        samples += other.samples;
    }
};

energy energy_of(const cfloat* samples, index_t size)
{
    return simd::vectorised([=, parts = floats(samples)] {
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (index_t i = 0; i < 2 * size; ++i)
            sum += parts[i] * parts[i];
        return energy{ sum, size };
    });
}
} // namespace

burst::burst(const packet_grid& grid) : d_pause(grid.burst_pause)
{
    d_pulses.reserve(grid.most_pulses);
    d_gaps.reserve(grid.most_pulses);
}

void burst::assign(const std::vector<span>& found, index_t first, span box)
{
    d_pulses.clear();
    std::size_t train = 0; // its first pulse
    index_t on_time = 0;
    const auto end_train = [&] {
        if (on_time < index_t(least_message_pulses) * shortest_run ||
            !box.meets({ d_pulses[train].first, d_pulses.back().last }))
            d_pulses.resize(train);
        train = d_pulses.size();
        on_time = 0;
    };
    for (const span each : found) {
        if (each.size() < shortest_run)
            continue;
        if (on_time > 0 && first + each.first - d_pulses.back().last > d_pause)
            end_train();
        d_pulses.push_back({ first + each.first, first + each.last });
        on_time += each.size();
    }
    end_train();
}

void burst::close_filled_gaps(const cfloat* unfiltered, index_t first, double carrier)
{
    const auto measure = [=](span range) {
        return energy_of(unfiltered + (range.first - first), range.size());
    };
    energy on, short_gaps;
    for (const span each : d_pulses)
        on += measure(each);
    const index_t mean_pulse = on.samples / d_pulses.size();
    for (std::size_t i = 1; i < d_pulses.size(); ++i)
        if (gap_before(i).size() < mean_pulse)
            short_gaps += measure(gap_before(i));

    const double empty = std::max(on.power() - carrier, 0.0);
    const auto is_filled = [&](energy gap) {
        if (gap.samples == 0 || gap.power() <= empty + filled_gap * carrier)
            return false;
        const double ratio = gap.power() / std::max(empty, carrier / clear_snr);
        return gap.samples * (ratio - 1 - std::log(ratio)) > trial_edge_cost;
    };
    const index_t filled_below = is_filled(short_gaps) ? mean_pulse : 0;
    std::size_t kept = 0;
    for (std::size_t i = 1; i < d_pulses.size(); ++i) {
        const span gap{ d_pulses[kept].last, d_pulses[i].first };
        if (gap.size() < filled_below || is_filled(measure(gap)))
            d_pulses[kept].last = d_pulses[i].last;
        else
            d_pulses[++kept] = d_pulses[i];
    }
    d_pulses.resize(kept + 1);
}

index_t burst::longest_pulse() const
{
    index_t longest = 0;
    for (const span each : d_pulses)
        longest = std::max(longest, each.size());
    return longest;
}

index_t burst::long_gap()
{
    d_gaps.clear();
    for (std::size_t i = 1; i < d_pulses.size(); ++i)
        d_gaps.push_back(gap_before(i).size());
    return d_gaps.empty() ? 0 : power_quantile(d_gaps, inner_gaps);
}

} // namespace gr::estimation::kernel
