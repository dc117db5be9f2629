// SPDX-License-Identifier: GPL-3.0-or-later
#include "envelope_slicer.h"

namespace gr::estimation::kernel
{

namespace
{
// A keyed carrier is cut at half its level. One that stays on is only limited.
constexpr std::array<simd::slicing, 2> rules{ { { 0.35f, 0.7f }, { 0.1f, 0.4f } } };
} // namespace

envelope_slicer::envelope_slicer(const candidate& source,
                                 time_grid grid,
                                 index_t steps_kept)
    : d_source(source),
      d_grid(grid),
      d_magnitudes((reach + 1) * grid.block),
      d_estimates{ { { grid, steps_kept }, { grid, steps_kept } } }
{
    for (auto& estimate : d_estimates)
        estimate.handicap = 1; // A tie goes to the linear estimate.
}

void envelope_slicer::advance(index_t block, const noise_scales& scales)
{
    const index_t size = d_grid.block;
    for (index_t newest = block; newest < block + d_grid.blocks_in_step; ++newest) {
        d_sums[newest] = simd::take_magnitudes(d_source.samples.at(newest * size),
                                               scales[newest],
                                               size,
                                               d_magnitudes.at(newest * size));
        const index_t sliced = newest - reach, start = sliced * size;
        const float level = level_at(sliced + 1);
        const noise_shares before = d_source.shares[sliced];
        for (std::size_t k = 0; k < rules.size(); ++k) {
            const float slope = simd::slice(d_source.samples.at(start),
                                            d_magnitudes.at(start),
                                            size,
                                            d_level,
                                            (level - d_level) / size,
                                            rules[k],
                                            d_estimates[k].samples.at(start));
            d_estimates[k].shares[sliced] = { slope * before.kept, slope * before.error };
        }
        d_level = level;
    }
}

// The mean magnitude, weighted by power so that the pauses do not count.
float envelope_slicer::level_at(index_t boundary) const
{
    double squares = 0, cubes = 0;
    for (index_t i = 0; i < 2 * reach; ++i) {
        squares += d_taper[i] * d_sums[boundary - reach + i].squares;
        cubes += d_taper[i] * d_sums[boundary - reach + i].cubes;
    }
    return squares > 0 ? cubes / squares : 0;
}

} // namespace gr::estimation::kernel
