// SPDX-License-Identifier: GPL-3.0-or-later
#include "pulse_decoder.h"

#include "common/ranks.h"
#include "common/simd/vectorised.h"

#include <numeric>

namespace gr::estimation::kernel
{

using namespace packet_tuning;
using simd::greater;

pulse_decoder::pulse_decoder(const packet_grid& grid) : d_cells(grid.window)
{
    d_pulses.reserve(grid.most_pulses);
    d_runs.reserve(2 * grid.most_pulses);
    for (const bool state : { false, true }) {
        d_widths[state].reserve(widest_run);
        d_openings[state].assign(widest_run + grid.window + group + 1, -INFINITY);
        d_odd_starts[state].resize(grid.window + 1);
    }
}

const std::vector<span>&
pulse_decoder::decode(const float* evidence, index_t size, float snr)
{
    d_size = size;
    sum_cells(evidence, std::clamp<double>(std::round(cell_evidence / snr), 1, size));
    find_with_any_widths(trial_edge_cost);
    if (d_pulses.empty())
        return d_pulses;
    d_runs.clear();
    list_runs(false);
    list_runs(true);
    const index_t short_run = power_quantile(d_runs, 0.25);
    if (d_pulses.size() < least_keyed_pulses || short_run * snr > certain_run) {
        find_with_any_widths(edge_cost);
        return d_pulses;
    }
    if (short_run / run_cells > d_cell)
        sum_cells(evidence, short_run / run_cells);
    for (int pass = 0; pass < width_passes; ++pass) {
        learn_widths(false);
        learn_widths(true);
        simd::vectorised([this] { score_paths(); });
        trace_back();
    }
    return d_pulses;
}

void pulse_decoder::sum_cells(const float* evidence, index_t cell)
{
    d_cell = cell;
    d_count = ceil_div(d_size, cell);
    d_shortest = ceil_div(shortest_run, cell);
    if (cell == 1)
        std::copy_n(evidence, d_size, d_cells.data());
    for (index_t i = 0; cell > 1 && i < d_count; ++i)
        d_cells[i] = std::accumulate(
            evidence + i * cell, evidence + std::min((i + 1) * cell, d_size), 0.0f);
}

void pulse_decoder::add_pulse(span cells)
{
    d_pulses.push_back({ cells.first * d_cell, std::min(cells.last * d_cell, d_size) });
}

void pulse_decoder::list_runs(bool state)
{
    for (std::size_t i = !state; i < d_pulses.size(); ++i)
        d_runs.push_back(state ? d_pulses[i].size()
                               : d_pulses[i].first - d_pulses[i - 1].last);
}

// With one cost for all widths, a run has ended once the evidence against it pays for
// two edges.
void pulse_decoder::find_with_any_widths(double cost)
{
    d_pulses.clear();
    const float enough = 2 * cost, *cells = d_cells.data();
    const index_t count = d_count, shortest = d_shortest;
    index_t at = 0;
    const auto end_of_run = [&](float sign) {
        index_t end = at;
        float against = 0;
        for (; at < count && (against <= enough || at - end < shortest); ++at) {
            const float sum = against - sign * cells[at];
            end = sum <= 0 ? at + 1 : end;
            against = greater(sum, 0.0f);
        }
        return against > enough || sign > 0 ? end : count;
    };
    for (index_t first; (first = end_of_run(-1)) < count;)
        add_pulse({ first, end_of_run(1) });
}

void pulse_decoder::learn_widths(bool state)
{
    constexpr index_t reach = 3 * width_jitter + 1;
    static const auto likeness = [] {
        std::array<float, reach + 1> weights;
        for (index_t cells = 0; cells <= reach; ++cells)
            weights[cells] = std::exp(-std::pow(cells / width_jitter, 2) / 2);
        return weights;
    }();
    d_runs.clear();
    list_runs(state);
    // Noise moves each edge, so a width counts for its neighbours too.
    std::array<float, widest_run + 1> counts{};
    for (const float samples : d_runs) {
        const index_t own = samples / d_cell + 0.5;
        for (index_t cells = std::max<index_t>(own - reach, 0);
             cells <= std::min(own + reach, widest_run);
             ++cells)
            counts[cells] += likeness[std::abs(cells - own)];
    }
    // One run is left out, so that none speaks for itself.
    const float least = std::exp(-edge_cost);
    d_widths[state].clear();
    for (index_t cells = d_shortest; cells <= widest_run; ++cells)
        if (const float share = (counts[cells] - 1) / (d_runs.size() + 1); share > least)
            d_widths[state].push_back({ cells, simd::logarithm(share) });
}

// It keeps the scores alone. Few runs lie on the best path, so start_of_run() looks for
// their widths again.
void pulse_decoder::score_paths()
{
    constexpr float odd_score = -edge_cost;
    float* const openings[] = { &d_openings[0][widest_run], &d_openings[1][widest_run] };
    std::int32_t* const odd_starts[] = { d_odd_starts[0].data(), d_odd_starts[1].data() };
    float best[] = { openings[0][0] = 0, openings[1][0] = odd_score }, sum = 0;
    std::int32_t best_cell[] = { 0, 0 };
    const index_t count = d_count, shortest = d_shortest;
    for (index_t first = 1; first <= count; first += group) {
        float wide[2][group];
        const width* narrow_end[2];
        for (const bool state : { false, true }) {
            float scores[group];
            std::fill_n(scores, group, -INFINITY);
            const width *narrowest = d_widths[state].data(),
                        *likely = narrowest + d_widths[state].size();
            for (; likely != narrowest && likely[-1].cells >= group; --likely) {
                const float *before = openings[state] + first - likely[-1].cells,
                            score = likely[-1].score;
#pragma omp simd
                for (index_t i = 0; i < group; ++i)
                    scores[i] = greater(scores[i], before[i] + score);
            }
            std::copy_n(scores, group, wide[state]);
            narrow_end[state] = likely;
        }
        for (index_t now = first; now < std::min(first + group, count + 1); ++now) {
            const auto best_ending = [&](bool state) {
                float found = greater(best[state] + odd_score, wide[state][now - first]);
                for (auto likely = d_widths[state].data(); likely != narrow_end[state];
                     ++likely)
                    found = greater(found,
                                    openings[state][now - likely->cells] + likely->score);
                odd_starts[state][now] = best_cell[state];
                return found;
            };
            const auto open = [&](bool state, float score) {
                openings[state][now] = score;
                const index_t cell = now + 1 - shortest;
                best_cell[state] =
                    openings[state][cell] > best[state] ? cell : best_cell[state];
                best[state] = greater(best[state], openings[state][cell]);
            };
            sum += d_cells[now - 1];
            const float after_gap = best_ending(false), after_pulse = best_ending(true);
            open(false, after_pulse + sum);
            open(true, after_gap - sum);
        }
    }
}

index_t pulse_decoder::start_of_run(bool state, index_t end) const
{
    const float* openings = &d_openings[state][widest_run];
    index_t start = d_odd_starts[state][end];
    float best = openings[start] - edge_cost;
    for (const auto& [cells, score] : d_widths[state]) {
        if (const float total = openings[end - cells] + score; total > best) {
            best = total;
            start = end - cells;
        }
    }
    return start;
}

void pulse_decoder::trace_back()
{
    const float* gaps = &d_openings[false][widest_run];
    d_pulses.clear();
    for (index_t last = std::max_element(gaps, gaps + d_count + 1) - gaps; last > 0;) {
        const index_t first = start_of_run(true, last);
        add_pulse({ first, last });
        last = first > 0 ? start_of_run(false, first) : 0;
    }
    std::reverse(d_pulses.begin(), d_pulses.end());
}

} // namespace gr::estimation::kernel
