// SPDX-License-Identifier: GPL-3.0-or-later
#include "blender.h"

#include "denoising/simd/frames.h"

#include <numeric>

namespace gr::estimation::kernel
{

namespace
{
// Keeps the weights still between estimates that are all but equal.
constexpr double ridge = 0.1;
} // namespace

blender::blender(std::vector<const candidate*> entries,
                 time_grid grid,
                 index_t steps_kept)
    : d_entries(std::move(entries)),
      d_grid(grid),
      d_ramp(2 * grid.block),
      d_residuals(2 * grid.block * d_entries.size()),
      d_estimate(grid, steps_kept)
{
    const auto once = d_taper;
    d_taper.insert(d_taper.end(), once.begin(), once.end());
    for (index_t i = 0; i < 2 * grid.block; ++i)
        d_ramp[i] = (i / 2 + 0.5f) / grid.block;
}

void blender::advance(index_t block,
                      const ring<cfloat>& input,
                      const noise_scales& scales)
{
    for (index_t newest = block; newest < block + d_grid.blocks_in_step; ++newest) {
        measure(newest, input, scales[newest]);
        const index_t mixed = newest - reach;
        const bool has_choice = scales[mixed] > 0 && scales[mixed + 1] > 0 &&
                                d_blocks_with_no_choice < 2 * reach;
        mix(mixed, has_choice ? best_weights_at(mixed + 1) : weights{ 1 });
    }
}

double blender::weight_from(std::size_t entry) const
{
    return std::accumulate(d_weights.begin() + entry, d_weights.end(), 0.0);
}

void blender::measure(index_t block, const ring<cfloat>& input, float scale)
{
    const index_t start = block * d_grid.block;
    // A stand-in is measured once, however many it stands in for.
    std::array<const float*, most_candidates> distinct;
    std::array<std::size_t, most_candidates> place;
    std::size_t count = 0;
    for (std::size_t k = 0; k < d_entries.size(); ++k) {
        const float* samples = floats(d_entries[k]->in_block(block).samples.at(start));
        place[k] = std::find(&distinct[0], &distinct[0] + count, samples) - &distinct[0];
        if (place[k] == count)
            distinct[count++] = samples;
    }
    d_blocks_with_no_choice = count == 1 ? d_blocks_with_no_choice + 1 : 0;
    evidence& found = d_evidence[block] = {};
    if (scale == 0 || count == 1)
        return;

    std::array<float, most_products> products;
    simd::residual_products(floats(input.at(start)),
                            distinct.data(),
                            count,
                            2 * d_grid.block,
                            scale,
                            d_residuals.data(),
                            products.data());
    for (std::size_t k = 0, at = 0; k < d_entries.size(); ++k) {
        found[most_products + k] =
            d_entries[k]->in_block(block).shares[block].kept * d_grid.block;
        for (std::size_t j = 0; j <= k; ++j) {
            const auto [low, high] = std::minmax(place[j], place[k]);
            found[at++] = products[high * (high + 1) / 2 + low];
        }
    }
}

blender::weights blender::best_weights_at(index_t boundary) const
{
    evidence sum;
    // The ring is as long as the taper, so the taper turns and the ring stays.
    simd::weigh_rows(d_evidence.at(0)->data(),
                     &d_taper[2 * reach - ((boundary - reach) & (2 * reach - 1))],
                     2 * reach,
                     sum.size(),
                     sum.data());

    const std::size_t count = d_entries.size();
    std::array<weights, most_candidates> products{};
    for (std::size_t k = 0, at = 0; k < count; ++k)
        for (std::size_t j = 0; j <= k; ++j)
            products[k][j] = products[j][k] = sum[at++];
    weights w = d_weights, slopes{}; // half the error's gradient
    for (std::size_t k = 0; k < count; ++k)
        slopes[k] = std::inner_product(w.begin(), w.end(), products[k].begin(), 0.0) +
                    sum[most_products + k] + d_entries[k]->handicap / 2;

    // Each pair in turn trades weight, as far as that lowers the error. One round will
    // do, since the weights move little from block to block.
    for (std::size_t k = count; k-- > 0;)
        for (std::size_t j = k; j-- > 0;) {
            if (w[slopes[j] > slopes[k] ? j : k] == 0)
                continue;
            const double distance = products[k][k] + products[j][j] - 2 * products[k][j];
            const double moved = std::clamp(
                (slopes[j] - slopes[k]) / (std::max(distance, 0.0) + ridge), -w[k], w[j]);
            w[k] += moved;
            w[j] -= moved;
            for (std::size_t i = 0; i < most_candidates; ++i)
                slopes[i] += moved * (products[k][i] - products[j][i]);
        }
    const double total = std::accumulate(w.begin(), w.end(), 0.0);
    for (double& each : w)
        each /= total;
    return w;
}

void blender::mix(index_t block, const weights& at_end)
{
    const index_t start = block * d_grid.block;
    bool started = false;
    for (std::size_t k = 0; k < d_entries.size(); ++k) {
        const float from = d_weights[k], to = at_end[k];
        if (from == 0 && to == 0)
            continue;
        const candidate& each = d_entries[k]->in_block(block);
        simd::add_ramped(floats(each.samples.at(start)),
                         d_ramp.data(),
                         from,
                         to - from,
                         d_ramp.size(),
                         started,
                         floats(d_estimate.samples.at(start)));
        started = true;
    }
    d_estimate.shares[block] = shares_of(block, at_end);
    d_weights = at_end;
}

// A worse estimate is taken to err as a better one does, and by something unrelated on
// top. The all-zero estimate has no error figure. Where it has all the weight the error
// counts as zero, and where it has a little the others' error stands.
noise_shares blender::shares_of(index_t block, const weights& w) const
{
    double kept = 0, error = 0, silent = 0;
    std::array<std::pair<double, double>, most_candidates> errors; // with their weights
    std::size_t count = 0;
    for (std::size_t k = 0; k < d_entries.size(); ++k) {
        const noise_shares each = d_entries[k]->in_block(block).shares[block];
        if (w[k] == 0 || each.kept == 0) {
            silent += w[k];
            continue;
        }
        kept += w[k] * each.kept;
        error += w[k] * w[k] * each.error;
        for (std::size_t j = 0; j < count; ++j)
            error += 2 * w[k] * errors[j].second *
                     std::min<double>(errors[j].first, each.error);
        errors[count++] = { each.error, w[k] };
    }
    return { float(kept), silent < 1 ? float(error * (1 + silent) / (1 - silent)) : 0 };
}

} // namespace gr::estimation::kernel
