// SPDX-License-Identifier: GPL-3.0-or-later
#include "two_pass_smoother.h"

#include <numeric>

namespace gr::estimation::kernel
{

namespace
{
constexpr index_t tape_values = 1 << 21; // 32 MiB
} // namespace

void two_pass_smoother::smooth(cplx* samples, index_t count)
{
    const index_t hop = d_system.hop, hops = ceil_div(count, hop);
    d_innovations.resize(hops * hop);
    d_gain_indices.resize(hops);
    if (std::any_of(samples, samples + count, is_missing)) {
        whiten_across_gaps(samples, count);
        fill_gaps(samples, count);
    } else {
        std::iota(d_gain_indices.begin(), d_gain_indices.end(), 0);
        whiten(samples, count);
    }

    std::fill(d_column.begin(), d_column.end(), 0.0);
    for (index_t k = hops - 1; k >= 0; --k) {
        std::copy_n(&d_innovations[k * hop], hop, d_column.begin());
        step_back(d_gain_indices[k]);
        for (index_t j = 0; j < std::min(hop, count - k * hop); ++j)
            samples[k * hop + j] -= d_system.noise_power * d_column[j];
    }
}

void two_pass_smoother::step_back(index_t gain_index)
{
    d_system.correct_adjoint(d_gains.at(gain_index), d_column.data());
    d_system.advance_adjoint(d_column.data());
    if (gain_index == 0)
        std::fill(d_column.begin() + d_system.hop, d_column.end(), 0.0);
}

void two_pass_smoother::whiten(const cplx* samples, index_t count)
{
    const index_t hop = d_system.hop;
    cplx* column = d_column.data();
    std::fill(d_column.begin(), d_column.end(), 0.0);
    for (index_t at = 0; at < count; at += hop) {
        const cplx* gains = d_gains.at(at / hop);
        d_system.advance(column);
        std::copy_n(samples + at, std::min(hop, count - at), column);
        if (count - at < hop)
            d_system.complete_hop(gains, column, count - at);
        d_system.correct(gains, column);
        std::copy_n(column, hop, &d_innovations[at]);
    }
}

// Finds the innovations that the record would have with its best guesses in the gaps: the
// adjoint of the gap-bridging filter gives them. To bound the memory, the filter is taped
// a page at a time, from checkpoints.
void two_pass_smoother::whiten_across_gaps(const cplx* samples, index_t count)
{
    const index_t hop = d_system.hop, hops = d_gain_indices.size();
    const index_t page = std::max<index_t>(tape_values / (hop * d_system.size), 16);
    const auto step =
        [&](exact_filter& filter, index_t k, gap_tape* tape, index_t& gap_end) {
            if (gap_end <= k * hop)
                gap_end =
                    std::find_if_not(samples + k * hop, samples + count, is_missing) -
                    samples;
            filter.expect_missing(gap_end == count ? std::numeric_limits<index_t>::max()
                                                   : gap_end / hop - k - 1);
            filter.step(samples + k * hop, std::min(hop, count - k * hop), tape);
        };

    std::vector<exact_filter> checkpoints{ exact_filter(d_system) };
    for (index_t first = 0, gap_end = 0; first + page < hops; first += page) {
        exact_filter filter = checkpoints.back();
        for (index_t k = first; k < first + page; ++k)
            step(filter, k, nullptr, gap_end);
        checkpoints.push_back(std::move(filter));
    }

    std::fill(d_column.begin(), d_column.end(), 0.0);
    gap_tape tape;
    std::vector<std::size_t> tape_starts(std::min(page, hops));
    for (; !checkpoints.empty(); checkpoints.pop_back()) {
        exact_filter& filter = checkpoints.back();
        const index_t first = (checkpoints.size() - 1) * page;
        const index_t last = std::min(first + page, hops);
        for (index_t k = first, gap_end = 0; k < last; ++k) {
            tape_starts[k - first] = tape.operations.size();
            step(filter, k, &tape, gap_end);
            d_gain_indices[k] = filter.gain_index();
            const bool taped = tape.operations.size() > tape_starts[k - first] &&
                               tape.operations.back().row >= 0;
            for (index_t j = 0; j < hop; ++j)
                d_innovations[k * hop + j] = taped ? 0.0 : filter.innovations()[j];
        }
        for (index_t k = last - 1; k >= first; --k) {
            std::copy_n(&d_innovations[k * hop], hop, d_column.begin());
            undo_gap_operations(tape, tape_starts[k - first]);
            std::copy_n(d_column.begin(), hop, &d_innovations[k * hop]);
            step_back(d_gain_indices[k]);
        }
    }
}

void two_pass_smoother::undo_gap_operations(gap_tape& tape, std::size_t keep)
{
    const index_t size = d_system.size;
    for (; tape.operations.size() > keep; tape.operations.pop_back()) {
        const auto& operation = tape.operations.back();
        const cplx* taped = &tape.columns[tape.columns.size() - size];
        const cplx product = simd::dot(taped, d_column.data(), size);
        if (operation.row < 0)
            simd::add_scaled(-product, taped, d_column.data(), d_system.hop);
        else
            d_column[operation.row] +=
                (operation.innovation - product) / operation.variance;
        tape.columns.resize(tape.columns.size() - size);
    }
}

void two_pass_smoother::fill_gaps(cplx* samples, index_t count)
{
    const index_t hop = d_system.hop;
    cplx* column = d_column.data();
    for (index_t at = 0; at < count; at += hop) {
        if (d_gain_indices[at / hop] == 0)
            std::fill(d_column.begin(), d_column.end(), 0.0);
        const cplx* gains = d_gains.at(d_gain_indices[at / hop]);
        d_system.advance(column);
        d_system.colour(gains, &d_innovations[at], column);
        for (index_t j = 0; j < std::min(hop, count - at); ++j) {
            if (is_missing(samples[at + j]))
                samples[at + j] = column[j];
            column[j] = samples[at + j];
        }
        d_system.correct(gains, column);
    }
}

} // namespace gr::estimation::kernel
