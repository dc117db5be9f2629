// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_tracker.h"

#include "tuning.h"

#include <numeric>

namespace gr::estimation::kernel
{

namespace
{
using namespace general_tuning;

// The squared correlations of white noise in neighbouring cells, under a sine taper.
constexpr float across_bins = 0.25f;
constexpr float across_frames = 1 / (M_PI * M_PI);
constexpr float across_both = 0.0625f;

// The equivalent width of the smoothing across bins.
constexpr double smoothing_bins = 8.0 / 3;

// With no floor every cell counts as signal.
constexpr float scale_with_no_floor = 1e30f;

index_t floor_div(index_t value, index_t power_of_two)
{
    return (value & -power_of_two) / power_of_two;
}
} // namespace

frame_tracker::frame_tracker(index_t frame, time_grid grid, index_t steps_kept)
    : d_frame(frame),
      d_hop(frame / 2),
      d_grid(grid),
      d_batch(grid.step() / d_hop),
      d_rows(next_power_of_two(d_batch + 2 * reach)),
      d_stft(frame, d_batch),
      d_spectra(2 * d_rows * frame),
      d_powers((d_rows + 1) * (frame + simd::frame_history::guard)),
      d_smoothed(d_rows * frame),
      d_colour(frame, 1.0f),
      d_whitening(frame, 1.0f),
      d_scales(d_batch),
      d_kept(2 * d_batch),
      d_estimate(grid, steps_kept)
{
    d_estimate.handicap = frame_handicap;
    const float sum = std::accumulate(d_weights.begin(), d_weights.end(), 0.0f);
    for (float& weight : d_weights)
        weight /= sum;
    d_rule = { d_weights.data(), frame_threshold, own_weight(d_frame), d_colour.data() };
}

// Noise that is narrower than the smoothing moves all of the smoothed bins together.
float frame_tracker::own_weight(double noise_bins) const
{
    const float if_white = d_weights[reach] * (1 + across_bins) / 2 +
                           d_weights[reach + 1] * (across_frames + across_both);
    return std::min(if_white * std::max(smoothing_bins / noise_bins, 1.0), 1.0);
}

void frame_tracker::set_colour(const std::vector<float>& colour)
{
    d_stft.powers_of(colour, d_colour.data());
    const double squares =
        std::inner_product(colour.begin(), colour.end(), colour.begin(), 0.0);
    d_rule.own_weight =
        own_weight(squares > 0 ? d_frame * colour.size() / squares : d_frame);
    std::transform(d_colour.begin(),
                   d_colour.end(),
                   d_whitening.begin(),
                   [](float power) { return 1 / power; });
}

void frame_tracker::advance(index_t block,
                            const ring<cfloat>& input,
                            const noise_scales& scales)
{
    const index_t start = block * d_grid.block, first = start / d_hop;
    const index_t newest = first + reach;
    const simd::frame_history history{ std::size_t(d_frame),
                                       std::size_t(d_rows),
                                       d_spectra.data(),
                                       d_powers.data(),
                                       d_smoothed.data() };
    for (index_t f = 0; f < d_batch; ++f) {
        const float scale = scales[floor_div((newest + f + 1) * d_hop, d_grid.block)];
        d_scales[f] = scale > 0 ? scale : scale_with_no_floor;
    }
    d_stft.analyse(input, newest);
    simd::enter_frames(
        history, newest, d_batch, d_stft.spectra(), d_scales.data(), d_whitening.data());
    simd::shrink_frames(
        history, first, d_batch, d_rule, d_stft.spectra(), d_kept.at(first));
    d_stft.synthesise(d_estimate.samples.at(start));
    for (index_t each = block; each < block + d_grid.blocks_in_step; ++each) {
        const float kept = kept_in(each);
        d_estimate.shares[each] = { kept, kept - idle_excess * std::max(1 - kept, 0.0f) };
    }
}

// Hop h holds the fading half of frame h - 1 and the rising half of frame h.
float frame_tracker::kept_in(index_t block) const
{
    const index_t start = block * d_grid.block, hop = floor_div(start, d_hop);
    if (d_hop > d_grid.block) {
        const float risen = (start - hop * d_hop + d_grid.block / 2.0f) / d_hop;
        return d_kept[hop - 1] * (1 - risen) + d_kept[hop] * risen;
    }
    const index_t hops = d_grid.block / d_hop;
    float sum = 0;
    for (index_t each = hop; each < hop + hops; ++each)
        sum += d_kept[each - 1] + d_kept[each];
    return sum / (2 * hops);
}

} // namespace gr::estimation::kernel
