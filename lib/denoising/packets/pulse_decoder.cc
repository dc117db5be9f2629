// SPDX-License-Identifier: GPL-3.0-or-later
#include "pulse_decoder.h"

#include "common/simd/vectorised.h"
#include "tuning.h"

#include <numeric>

namespace gr::estimation::kernel
{

using namespace packet_tuning;

width_histogram::width_histogram(index_t widest, index_t memory)
    : d_memory(memory),
      d_counts{ std::vector<double>(widest), std::vector<double>(widest) }
{
}

void width_histogram::add(const char* is_on, index_t count)
{
    constexpr index_t reach = 3 * edge_jitter + 1;
    static const auto spread = [] {
        std::array<double, reach + 1> weights;
        for (index_t cells = 0; cells <= reach; ++cells)
            weights[cells] = std::exp(-std::pow(cells / edge_jitter, 2) / 2);
        return weights;
    }();
    const double kept = 1 - count / d_memory;
    for (auto& counts : d_counts)
        for (double& each : counts)
            each *= kept;
    for (index_t i = 0; i < count; ++i, ++d_width) {
        if (bool(is_on[i]) == d_is_on)
            continue;
        // Noise moves each edge, so a width counts for its neighbours too.
        auto& counts = d_counts[d_is_on];
        for (index_t cells = std::max<index_t>(d_width - reach, 1);
             cells <= d_width + reach && cells < index_t(counts.size());
             ++cells)
            counts[cells] += spread[std::abs(cells - d_width)];
        d_is_on = !d_is_on;
        d_width = 0;
    }
}

void width_histogram::list_likely(bool of_pulses, std::vector<width>& widths) const
{
    const auto& counts = d_counts[of_pulses];
    // Scores are those of a width's whole cluster, which the jitter spreads over several
    // cells.
    const double runs =
        std::reduce(counts.begin(), counts.end()) / (edge_jitter * std::sqrt(2 * M_PI));
    const double least = (runs + 1) * std::exp(-odd_width_cost);
    widths.clear();
    for (std::size_t cells = 1; cells < counts.size(); ++cells)
        if (counts[cells] > least)
            widths.push_back(
                { index_t(cells), simd::logarithm(counts[cells] / (runs + 1)) });
}

pulse_decoder::pulse_decoder(double odd_score, index_t reach)
    : d_odd_score(odd_score),
      d_mask(next_power_of_two(reach) - 1),
      d_starts{ ring<index_t>(reach), ring<index_t>(reach) }
{
    d_openings.fill(std::vector<double>(d_mask + 1 + group));
}

void pulse_decoder::use_widths(const width_histogram& widths)
{
    for (const bool state : { false, true })
        widths.list_likely(state, d_widths[state]);
}

pulse_decoder::group_endings pulse_decoder::score_wide_runs(bool state) const
{
    group_endings best{};
    std::fill_n(best.scores, group, -INFINITY);
    for (const auto& likely : d_widths[state]) {
        if (likely.cells < group) {
            ++best.narrow;
            continue;
        }
        const double* openings =
            &d_openings[state][(d_cells + 1 - likely.cells) & d_mask];
        const double score = likely.score, width = likely.cells;
#pragma omp simd
        for (index_t i = 0; i < group; ++i) {
            const double total = openings[i] + score;
            best.widths[i] = total > best.scores[i] ? width : best.widths[i];
            best.scores[i] = simd::greater(best.scores[i], total);
        }
    }
    return best;
}

void pulse_decoder::add_group(const float* evidence)
{
    const group_endings wide[] = { score_wide_runs(false), score_wide_runs(true) };
    auto best = d_best;
    double sum = d_evidence;
    for (index_t i = 0; i < group; ++i) {
        const index_t now = d_cells + 1 + i;
        const auto best_ending = [&](bool state) {
            opening found{ best[state].score + d_odd_score, best[state].cell };
            for (std::size_t k = 0; k < wide[state].narrow; ++k) {
                const auto [cells, score] = d_widths[state][k];
                if (const double total = opening_at(state, now - cells) + score;
                    total > found.score)
                    found = { total, now - cells };
            }
            if (wide[state].scores[i] > found.score)
                found = { wide[state].scores[i], now - index_t(wide[state].widths[i]) };
            d_starts[state][now] = found.cell;
            return found.score;
        };
        const auto open = [&](bool state, double score) {
            opening_at(state, now) = score;
            if ((now & d_mask) < group)
                d_openings[state][(now & d_mask) + d_mask + 1] = score;
            if (score > best[state].score)
                best[state] = { score, now };
        };
        sum += evidence[i];
        const double after_gap = best_ending(false), after_pulse = best_ending(true);
        open(false, after_pulse + sum);
        open(true, after_gap - sum);
    }
    d_cells += group;
    d_best = best;
    d_evidence = sum;
}

void pulse_decoder::add(const float* evidence, index_t count)
{
    simd::vectorised([=] {
        for (index_t first = 0; first < count; first += group)
            add_group(evidence + first);
    });
}

void pulse_decoder::decide(index_t lag, index_t count, char* is_on) const
{
    const index_t first = d_cells - lag - count;
    bool state = d_best[true].score + d_evidence > d_best[false].score;
    index_t start = d_best[state].cell;
    for (index_t cell = first + count - 1; cell >= first; --cell) {
        while (start > std::max<index_t>(cell, 0)) {
            state = !state;
            start = d_starts[state][start];
        }
        is_on[cell - first] = state && cell >= 0;
    }
}

} // namespace gr::estimation::kernel
