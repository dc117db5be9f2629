// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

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
//! Share of the noise. Once so much of it has fallen, all that was known is void.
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
//! Times the background's memory: that of the mean in which the floor is looked for.
inline constexpr int long_memory = 4;
//! Share of the background. A floor that has been this much of it has been seen bare.
inline constexpr double bare_share = 0.96;

// Words for a spectrum's shape.

//! dB. Levels that differ by less are the same. In a long mean they differ less still.
inline constexpr double ripple = 1.5, steady_ripple = 1;
//! dB. A peak stands this high, and a hill twice that: a pass band's ripple is less.
inline constexpr double least_peak = 3, least_hill = 6;
//! Bins. Twice the main lobe of a carrier.
inline constexpr std::int64_t line_bins = 8;
//! dB below the noise, at which its pass band ends.
inline constexpr double pass_band_edge = 10;
//! Share of the band, from which a pass band has no filter's edges.
inline constexpr double unfiltered = 0.9;
//! Deviations. Bins that differ by more are not smoothed together.
inline constexpr double distinct_bins = 4;

// knees.h

//! Cells in a flat stretch, and in the rise beside it.
inline constexpr std::int64_t flat_cells = 8, rise_cells = 2;
//! Deviations that are taken off a peak. Chance gives one in 3 million cells.
inline constexpr double certain_peak = 5;
//! Nepers. Noise that is rougher, or tilts more, is not flat: this is 0.9 dB.
inline constexpr double roughest_floor = 0.2;
//! A knee's rise over the roughness before it. The bowl between two resonances has up to
//! 15, but seldom in cells as narrow as a line.
inline constexpr double knee_ratio = 20, sharp_knee_ratio = 11;

// plateau.h

//! Times a flat stretch. A wider signal may have a flat notch of its own.
inline constexpr double widest_signal = 8;
//! Share of a filtered plateau's power that a signal on it has. OFDM's pilots have less.
inline constexpr double least_signal = 0.03;
//! dB below the noise. A filter gets there, and the skirts of a signal do not.
inline constexpr double filter_depth = 45;
//! Share of the bins above that depth that are in the pass band. A Butterworth filter of
//! order 6 has a half, and one of order 2 an eighth.
inline constexpr double least_filled = 0.4;
//! Ratio of the widths at 3 and at 10 dB down. A filter has 0.9, and sidebands 0.6.
inline constexpr double flat_top = 0.72;
//! Share of the band. A narrower hill may be a Morse filter, which is round too.
inline constexpr double narrowest_sidebands = 0.25;
//! Share of the pass band, and dB of SNR, from which a signal's skirts may cover the
//! floor.
inline constexpr double crowding_width = 0.2, crowding_snr = 2;
//! Nepers. The bowl between such skirts is rougher.
inline constexpr double roughest_skirt = 0.07;
//! dB to either side of a level, and the share of the pass band within that, from which
//! the noise is white. The bottom of a 6 dB tilt has a quarter.
inline constexpr double whiteness = 0.2, least_white = 0.3;

// floor_fit.h

//! dB. What lies this far under the background of bursts is a filter's stop band.
inline constexpr double stop_band = 25;
//! dB of SNR. The stop band of GNU Radio's default filters lies 53 dB down.
inline constexpr double greatest_snr = 50;
//! dB over the width of the pass band. Noise tilts less, and a signal's edge is steeper.
inline constexpr double steepest_tilt = 150;

// model_choice.h and spectral_model.h

//! Cells in the whole circle. They resolve a pole of radius 0.98.
inline constexpr int model_cells = 128;
inline constexpr int highest_order = 8;
//! Deviance. The Bayesian information criterion asks the logarithm of the cells' number.
inline constexpr double parameter_cost = 5;
//! A box has two levels, and two edges that are searched for and so count twice.
inline constexpr int box_parameters = 6;
//! Deviance. A fit stops at a step that gains less than the first, and scores that differ
//! by less than the second are equal.
inline constexpr double least_progress = 0.1, equal_score = 0.5;
inline constexpr int most_trials = 40; //!< steps in a fit
//! Degrees of freedom of the errors. A line then costs as much as a few parameters.
inline constexpr double student_freedom = 8;
//! Nepers, by which the best model may err in each cell beside chance.
inline constexpr double model_error = 0.01;
//! Deviations of the deviance, from which a model does not explain the spectrum.
inline constexpr double misfit = 4;
//! dB. For less, a model's word is not worth the risk.
inline constexpr double least_model_gain = 2.5;
//! With fewer frames or bins, too many models fit.
inline constexpr int least_model_frames = 24, least_model_bins = 16;
//! Share of the cells that a flat bottom has. That of an echo's ripple has less.
inline constexpr double least_flat_bottom = 0.225;
//! A filter falls by so many dB within this share of its pass band. A resonance takes
//! longer, and OFDM's skirts stay higher.
inline constexpr double filter_edge_depth = 40, widest_edge = 0.2;

// Noise or a fading signal: level_history.h.

//! dB. The level of real noise wavers by this much.
inline constexpr double noise_wavering = 0.5;
//! dB. A smaller rise is a swell: so weak a burst seldom proves itself.
inline constexpr double least_jump = 3.5;
//! dB. GNU Radio's usual filters reach this depth, and received signals seldom do.
inline constexpr double strongest_signal = 55;
//! Share of a pass band that is seen bare. Less may be the flanks of a signal.
inline constexpr double least_bare = 0.25;
//! Periodograms. Fewer may agree at the bottom of a fade.
inline constexpr double least_steady = 6;
struct steadiness {
    double at_level; //!< the least share of the periodograms
    double beside;   //!< the most swells and fades for each of those
};
//! At a tilt's or a filter's depth: speech leaves few pauses, and has soft edges.
inline constexpr steadiness likely_noise{ 0.2, 0.5 };
//! At the depths between: one burst's edge is all that is allowed.
inline constexpr steadiness likely_signal{ 0.4, 1.0 / 16 };

// keying_meter.h

//! Samples in a cell, and the cells that are kept. At 8 kS/s a dot has four or more.
inline constexpr std::int64_t keying_cell = 128, keying_memory = 512;
//! Ratio of the powers at 85% and at 25% of the cells. Exponential ones have 6.6.
inline constexpr double keying_depth = 15;
//! The same at 97% and 85%, and at 85% and 75%. Exponential ones have 1.85 and 1.37.
inline constexpr double keyed_spread = 1.5;
//! Of the cells in a pause: their lowest fifth, as a share of what noise gives, and the
//! mean ratio of neighbours, which is 0.39 in noise.
inline constexpr double least_tail = 0.5, greatest_likeness = 0.5;

// amplitude_bounds.h

//! Samples in the frames in which pauses are looked for.
inline constexpr std::int64_t short_frame = 8;
//! Measurements over which pauses and moments are averaged.
inline constexpr double amplitude_memory = 16;
//! Share of so many samples that has one value if the noise itself saturates a converter,
//! and the least number of other values. Clipping at 1.5 deviations gives 7%.
inline constexpr double saturated_share = 0.25;
inline constexpr std::int64_t saturation_samples = 128, least_codes = 16;
//! Power ratio of the quiet moments to all, below which the signal has short pauses.
inline constexpr double pause_depth = 0.75;
//! By which a kurtosis is measured wrongly.
inline constexpr double kurtosis_error = 0.06;
//! Share of the power. Clipping or uniform noise cannot bring the kurtosis bound so low.
inline constexpr double least_gaussian_share = 0.2;
//! The same for coloured noise: a filter makes any noise Gaussian.
inline constexpr double least_filtered_share = 0.5;

} // namespace gr::estimation::kernel::noise_tuning
