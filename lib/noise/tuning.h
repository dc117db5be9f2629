// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

//! Every tuning value of the noise tracker. "Deviations" are standard deviations of what
//! chance gives in Gaussian noise, and a "share" is a part of 1.
namespace gr::estimation::kernel::noise_tuning
{

// Over time: background.h.

//! Deviations. A cell further up holds a signal. Leaving it out biases the mean by 0.5%.
inline constexpr double signal_cell = 3;
//! Deviations. A cell this far up proves a signal: chance gives one in 1e12.
inline constexpr double certain_cell = 7;
//! Power ratio. A cell this far down shows that its bin's mean held a signal.
inline constexpr double fallen_cell = 0.25;
//! Share of the noise. Once so much of it has fallen, all that was known is in doubt.
inline constexpr double broad_fall = 0.3;
//! Share of the noise. Once so much of it has risen, it may be the receiver's gain.
inline constexpr double broad_rise = 0.7;
//! Periodograms. An even rise that lasts longer is no static crash.
inline constexpr int longest_crash = 8;
//! Independent cells over which the level of the whole band is averaged, to within 3%.
inline constexpr double level_cells = 1000;
//! Power ratios a periodogram. What rises faster is a weak burst, and what falls faster
//! is the first part of a mute.
inline constexpr double fastest_drift = 1.02, fastest_fade = 0.95;

// Over frequency: floor_search.h.

//! Deviations. Bins that differ by more are not smoothed together.
inline constexpr double distinct_bins = 4;
//! dB. A peak must stand this high: the ripple of a pass band or a signal is less.
inline constexpr double least_peak = 3;
//! dB. The ripple of a flat stretch.
inline constexpr double plateau_ripple = 1.5;
//! Bins. A plateau is wider than a carrier's main lobe of 4.
inline constexpr int plateau_bins = 8;
//! A plateau is this many times as long as the last 3 dB of the fall to it. A signal's
//! skirt is 1.4 times as long, and the bottom of a tilt up to 7.
inline constexpr int knee_ratio = 12;
//! Share of a band-limited plateau's power that a signal on it has. OFDM's pilots have
//! less.
inline constexpr double least_signal = 0.03;
//! dB. A plateau this far under another is a filter's stop band, and not the floor.
inline constexpr double stop_band = 25;
//! dB of SNR. Beyond it, a wide signal is more likely filtered noise over a stop band.
inline constexpr double greatest_wide_snr = 35;
//! dB below a plateau, at which its pass band ends.
inline constexpr double pass_band_edge = 10;
//! Ratio of a hill's widths at 10 and at 3 dB down. A filter has about 1.1,
//! sidebands 1.7.
inline constexpr double rounded_top = 1.35;
//! dB over the width of the pass band. Noise tilts less, and a signal's edge is steeper.
inline constexpr double steepest_tilt = 150;
//! Share of its pass band that a plateau or a minimum covers. Less is a notch in a
//! signal.
inline constexpr double least_minimum = 0.15;

// Noise or a fading signal: level_history.h.

//! dB. The level of real noise wavers by this much.
inline constexpr double noise_wavering = 1;
//! dB beyond that. A smaller rise is a swell: so weak a burst seldom proves itself.
inline constexpr double least_jump = 2.5;
//! dB. GNU Radio's usual filters reach this depth, and received signals seldom do.
inline constexpr double strongest_signal = 55;
//! Share of a pass band. Less may be the flanks of a signal.
inline constexpr double least_bare = 0.25;
struct steadiness {
    double at_level; //!< the least share of the periodograms
    double beside;   //!< the most swells and fades for each of those
};
//! At a tilt's or a filter's depth: speech leaves few pauses, and has soft edges.
inline constexpr steadiness likely_noise{ 0.2, 0.5 };
//! At the depths between: one burst's edge is all that is allowed.
inline constexpr steadiness likely_signal{ 0.4, 1.0 / 16 };

// Within a frame: amplitude_bounds.h.

//! Power ratio of the quiet moments to all, below which the signal has short pauses.
inline constexpr double pause_depth = 0.75;
//! Share of the power. Clipping or uniform noise cannot bring the kurtosis bound so low.
inline constexpr double least_gaussian_share = 0.2;
//! The same behind a filter, which makes any noise Gaussian.
inline constexpr double least_filtered_share = 0.5;

} // namespace gr::estimation::kernel::noise_tuning
