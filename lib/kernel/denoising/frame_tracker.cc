#include "frame_tracker.h"

#include <numeric>

namespace gr::estimation::kernel
{

namespace
{
// A smoothed power scatters by a third, so subtracting the floor just once would leave
// specks of noise all over.
constexpr float threshold = 1.7f;

// The squared correlations of white noise in neighbouring cells, under a sine taper.
constexpr float across_bins = 0.25f;
constexpr float across_frames = 1 / (M_PI * M_PI);
constexpr float across_both = 0.0625f;

// Where it is the posterior mean, an estimate's error is the noise that it keeps. In
// empty cells this one keeps more than it errs by, as measured on noise alone.
constexpr float idle_excess = 0.01f;

// Weights fitted to so few samples would favour it by chance over a steady model that
// fits.
constexpr float handicap = 12;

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
      d_fft(frame, d_batch, 2, fft_batch::layout::consecutive),
      d_analysis_taper(2 * frame),
      d_synthesis_taper(2 * frame),
      d_tail(frame),
      d_spectra(2 * d_rows * frame),
      d_powers((d_rows + 1) * (frame + simd::frame_history::guard)),
      d_smoothed(d_rows * frame),
      d_colour(frame, 1.0f),
      d_whitening(frame, 1.0f),
      d_scales(d_batch),
      d_kept(2 * d_batch),
      d_estimate(grid, steps_kept)
{
    d_estimate.handicap = handicap;
    // White noise of variance 1 has a power of 1 in each bin.
    for (index_t i = 0; i < 2 * frame; ++i) {
        const double sine = std::sin(M_PI * (i / 2 + 0.5) / frame);
        d_analysis_taper[i] = sine / std::sqrt(d_hop);
        d_synthesis_taper[i] = sine * std::sqrt(d_hop) / frame;
    }
    const float sum = std::accumulate(d_weights.begin(), d_weights.end(), 0.0f);
    for (float& weight : d_weights)
        weight /= sum;
    const float own_weight = d_weights[reach] * (1 + across_bins) / 2 +
                             d_weights[reach + 1] * (across_frames + across_both);
    d_rule = { d_weights.data(), reach, threshold, own_weight, d_colour.data() };
}

void frame_tracker::set_colour(const std::vector<float>& colour)
{
    std::fill(d_colour.begin(), d_colour.end(), 1.0f);
    if (const index_t size = colour.size()) {
        // A bin sees the spectrum through the taper: weigh the lags by its
        // autocorrelation.
        std::vector<cplx> acf(colour.begin(), colour.end()), seen(d_frame);
        unitary_dft(size).inverse(acf.data(), acf.data());
        const index_t lags = std::min(d_frame, size / 2);
        for (index_t lag = 1 - lags; lag < lags; ++lag) {
            const double angle = M_PI * std::abs(lag) / d_frame;
            seen[lag & (d_frame - 1)] +=
                acf[lag & (size - 1)] *
                ((1 - angle / M_PI) * std::cos(angle) + std::sin(angle) / M_PI);
        }
        unitary_dft(d_frame).forward(seen.data(), seen.data());
        for (index_t bin = 0; bin < d_frame; ++bin)
            d_colour[bin] =
                std::max(seen[bin].real() * std::sqrt(double(d_frame) / size), 1e-8);
    }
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
    simd::cut_frames(floats(input.at(0)),
                     2 * input.size() - 1,
                     2 * newest * d_hop,
                     d_analysis_taper.data(),
                     2 * d_frame,
                     d_batch,
                     d_fft.samples.data());
    d_fft.forward();
    simd::enter_frames(history,
                       newest,
                       d_batch,
                       d_fft.spectra.data(),
                       d_scales.data(),
                       d_whitening.data());
    simd::shrink_frames(
        history, first, d_batch, d_rule, d_fft.spectra.data(), d_kept.at(first));
    d_fft.inverse();
    simd::join_frames(d_fft.samples.data(),
                      d_synthesis_taper.data(),
                      2 * d_frame,
                      d_batch,
                      d_tail.data(),
                      floats(d_estimate.samples.at(start)));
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
