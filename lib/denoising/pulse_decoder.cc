#include "pulse_decoder.h"

#include "tuning.h"

#include <numeric>

namespace gr::estimation::kernel
{

using namespace denoising_tuning;

width_histogram::width_histogram(index_t widest, index_t memory)
    : d_memory(memory),
      d_counts{ std::vector<double>(widest), std::vector<double>(widest) }
{
}

void width_histogram::add(const char* is_on, index_t count)
{
    for (auto& counts : d_counts)
        for (double& each : counts)
            each *= 1 - count / d_memory;
    for (index_t i = 0; i < count; ++i, ++d_width) {
        if (bool(is_on[i]) == d_is_on)
            continue;
        // Noise moves each edge, so a width counts for its neighbours too.
        auto& counts = d_counts[d_is_on];
        const index_t reach = 3 * edge_jitter + 1;
        for (index_t cells = std::max<index_t>(d_width - reach, 1);
             cells <= d_width + reach && cells < index_t(counts.size());
             ++cells)
            counts[cells] += std::exp(-std::pow((cells - d_width) / edge_jitter, 2) / 2);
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
            widths.push_back({ index_t(cells), std::log(counts[cells] / (runs + 1)) });
}

pulse_decoder::pulse_decoder(double odd_score, index_t reach)
    : d_odd_score(odd_score),
      d_openings{ ring<double>(reach), ring<double>(reach) },
      d_starts{ ring<index_t>(reach), ring<index_t>(reach) }
{
}

void pulse_decoder::use_widths(const width_histogram& widths)
{
    for (const bool state : { false, true })
        widths.list_likely(state, d_widths[state]);
}

void pulse_decoder::add(const float* evidence, index_t count)
{
    for (index_t i = 0; i < count; ++i) {
        d_evidence += evidence[i];
        const index_t now = ++d_cells;
        std::array<opening, 2> ending;
        for (const bool state : { false, true }) {
            opening best{ d_best[state].score + d_odd_score, d_best[state].cell };
            for (const auto& [cells, score] : d_widths[state])
                if (const double total = d_openings[state][now - cells] + score;
                    total > best.score)
                    best = { total, now - cells };
            ending[state] = best;
            d_starts[state][now] = best.cell;
        }
        d_openings[false][now] = ending[true].score + d_evidence;
        d_openings[true][now] = ending[false].score - d_evidence;
        for (const bool state : { false, true })
            if (d_openings[state][now] > d_best[state].score)
                d_best[state] = { d_openings[state][now], now };
    }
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
