// SPDX-License-Identifier: GPL-3.0-or-later
#include "plateau.h"

#include "tuning.h"

namespace gr::estimation::kernel
{

namespace
{
using namespace noise_tuning;

//! How many bins lie higher than so many dB above it.
index_t bins_over(const plateau& base, const spectrum& smooth, double decibels)
{
    return bins_above(smooth, base.level * from_decibels(decibels));
}

index_t pass_band_bins(const plateau& base, const spectrum& smooth)
{
    return bins_over(base, smooth, -pass_band_edge);
}

//! Over the noise in the whole pass band.
double snr_of(const plateau& base, const spectrum& smooth)
{
    const double signal = sum_of(values_in(smooth, base.signal)) / base.level;
    return (signal - base.signal.size()) / pass_band_bins(base, smooth);
}
} // namespace

plateau plateau_at(const knee& found, const spectrum& smooth)
{
    const double level = power_quantile(values_in(smooth, found.flat), 0.5);
    const index_t peak = found.rise.first + highest_bin(values_in(smooth, found.rise));
    const double height = smooth[peak & (smooth.size() - 1)] / level;
    const stretch signal = stretch_above(
        smooth, peak, level * std::min(from_decibels(ripple), std::sqrt(height)));
    // A sharp edge gets a peak's height above the ripple, or nearly to a weak signal's
    // top.
    const index_t edge =
        found.rise.first > found.flat.first ? signal.first : signal.last - line_bins;
    const auto foot = values_in(smooth, { edge, edge + line_bins });
    const bool is_sharp =
        foot[highest_bin(foot)] / level > std::clamp(std::pow(height, 0.8),
                                                     from_decibels(ripple),
                                                     from_decibels(ripple + least_peak));
    return { is_sharp ? plateau::evidence::sharp_knee : plateau::evidence::round_knee,
             level,
             found.flat,
             signal,
             found.roughness };
}

std::optional<plateau>
plateau_under(const spectrum& bursts, const spectrum& background, bool is_real)
{
    const index_t bins = bursts.size(), peak = highest_bin(bursts);
    if (bins == 0 || bursts[peak] == 0)
        return std::nullopt;
    // A little of each burst leaks into the background, so look beside it too.
    const auto near = values_in(background, { peak - line_bins, peak + line_bins });
    const double level = power_quantile(near, 0.5);
    const index_t bin =
        peak - line_bins + (std::find(near.begin(), near.end(), level) - near.begin());
    const stretch pass_band =
        stretch_above(background, bin, level / from_decibels(pass_band_edge));

    // A burst comes through the same filter as the noise. An FM receiver's hiss, which
    // comes and goes between its packets, is wider than they are.
    double within = 0;
    for (index_t k = 0; k < bins; ++k)
        if (pass_band.holds(k, bins) || (is_real && pass_band.holds(-k, bins)))
            within += bursts[k];
    const bool is_signal =
        2 * within > sum_of(bursts) && (pass_band.size() > unfiltered * bins ||
                                        within > least_signal * level * pass_band.size());
    // A steady signal's own peak and flanks come and go.
    const auto around = values_in(background, pass_band);
    const bool is_on_peak =
        near[highest_bin(near)] > level * from_decibels(least_peak) ||
        level > power_quantile(around, 0.5) * from_decibels(least_hill);
    const bool is_on_flank =
        power_quantile(around, 0.75) > level * from_decibels(pass_band_edge);
    if (!is_signal || is_on_peak || is_on_flank)
        return std::nullopt;
    return plateau{ plateau::evidence::bursts, level, { bin, bin } };
}

bool can_be_noise(const plateau& base, const spectrum& smooth)
{
    const auto over = [&](double decibels) { return bins_over(base, smooth, decibels); };
    const index_t bins = smooth.size(), passed = pass_band_bins(base, smooth);
    const index_t flat = base.flat.size();

    // Noise fills the band that a receiver lets through, and its signal is no mere pilot.
    const bool is_received =
        passed > least_filled * over(-filter_depth) &&
        (passed > unfiltered * bins || snr_of(base, smooth) > least_signal);
    // A stretch is found at half its length or more.
    const bool is_notch =
        base.signal.size() > widest_signal * std::min(passed - over(ripple), 2 * flat) ||
        (2 * over(least_hill) > passed && passed > widest_signal * 2 * flat);
    const bool is_comb = base.level > power_quantile(values_in(smooth, base.flat), 0.1) *
                                          from_decibels(ripple);
    // The skirts of a drift look flat over a few bins.
    const bool is_drift =
        flat < smoothed_bins(bins) && base.signal.holds(0, bins) &&
        smooth[0] > smooth[line_bins / 2] * from_decibels(pass_band_edge);
    // AM and keying put a round hill under their carrier. A filter has a flat top.
    const bool is_sidebands = base.signal.size() < 2 * line_bins &&
                              over(least_peak) < smoothed_bins(bins) &&
                              over(-least_peak) < flat_top * passed &&
                              passed > narrowest_sidebands * bins && passed < bins;
    return is_received && !is_notch && !is_comb && !is_drift && !is_sidebands;
}

bool is_crowded(const plateau& base, const spectrum& background)
{
    return base.signal.size() > crowding_width * pass_band_bins(base, background) &&
           snr_of(base, background) > from_decibels(crowding_snr);
}

bool may_be_skirt(const plateau& base, const spectrum& background)
{
    const index_t passed = pass_band_bins(base, background);
    const index_t lower = passed - bins_over(base, background, -ripple);
    return is_crowded(base, background) &&
           (base.roughness > roughest_skirt || widest_signal * lower > passed);
}

bool is_white(const plateau& base, const spectrum& smooth)
{
    const index_t bins = smooth.size();
    const index_t at_level =
        bins_over(base, smooth, -whiteness) - bins_over(base, smooth, whiteness);
    const bool is_all_that_is_left = base.signal.size() > (1 - least_white) * bins &&
                                     widest_signal * base.flat.size() >= bins &&
                                     base.roughness < roughest_skirt;
    return at_level > least_white * pass_band_bins(base, smooth) || is_all_that_is_left;
}

} // namespace gr::estimation::kernel
