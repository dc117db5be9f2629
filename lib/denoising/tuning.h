// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

//! The tuning values that all profiles share. Each profile has its own too, and so has
//! the noise tracker.
namespace gr::estimation::kernel::denoising_tuning
{

//! Times the samples' standard deviation. A larger offset would leak over a frame's bins.
inline constexpr double dominant_offset = 30;
//! Samples. Noise does not keep one value for so long.
inline constexpr int least_stuck = 64;
//! Learning windows with no floor that are worth a warning, where no patience is given.
inline constexpr int quiet_windows = 8;
//! The samples over which the output moves from the estimate to the input, or back.
inline constexpr float bypass_fade = 256;
//! dB. For less, the status gives advice.
inline constexpr double least_useful_gain = 0.5;
//! Share of the noise, by which the floor errs, and Stein's estimate of the error with
//! it.
inline constexpr double floor_accuracy = 0.03;
//! Share of a floor that is only a bound, which is taken to be signal and so to be lost.
inline constexpr double hidden_signal = floor_accuracy / 2;
//! Power ratio to the noise. No model finds a floor under a stronger signal.
inline constexpr double strong_signal = 100;

// The Impulse Blanker.

//! Times the longest impulse: the samples to either side whose power is compared.
inline constexpr int impulse_side = 4;
//! Power ratios to those sides, for complex and for real samples. Gaussian noise gets
//! there once in ten million samples.
inline constexpr double least_impulse = 16, least_real_impulse = 28;
//! Power ratio to the side before it, at which an impulse begins and ends.
inline constexpr double impulse_edge = 4;
//! Samples in a row at the usual level, which end an impulse: its ringing passes through
//! zero.
inline constexpr int calm = 3;
//! Samples nearby that are about as strong, from which it is one of a pulse train.
inline constexpr int pulse_train = 5;
//! Sparks in a cluster. A pulsed message has more: the shortest of ADS-B has over 30.
inline constexpr int most_sparks = 20;
//! Power ratio of the samples between a cluster's sparks to those before it. Their tails
//! lie there, but a signal that has begun gives more.
inline constexpr double spark_glow = 2;

} // namespace gr::estimation::kernel::denoising_tuning
