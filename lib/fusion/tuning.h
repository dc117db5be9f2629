// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Every constant of the self-tuning fuser. A "reading" is one difference of the two
// instruments. T is the tracker's time constant, in readings: given, or chosen by
// choose_drift_model().

namespace gr::estimation::kernel::tuning
{

// The tracker.
//! T, in readings, while the data show nothing better: 10 to 20 s of an inertial sensor.
inline constexpr double default_time_constant = 2048;
//! The level's own random walk, as a variance per reading, in noise variances over T^2.
inline constexpr double level_walk = 0.3;
//! The slope is remembered for this many T. It is a bias, which changes slowly.
inline constexpr double slope_memory = 1.75;
//! In T. One more low-pass on the estimate, since sway falls only as 1/f through a
//! tracker. It is short enough to add no visible lag.
inline constexpr double output_lag = 1.0 / 64;
//! A slope counts half when its square is this many times its error variance.
inline constexpr double slope_significance = 3;
//! The turns that an angle is expected to drift in one T. Without this prior, a
//! disturbed compass can set the estimate spinning.
inline constexpr double angle_drift = 1.0 / 48;
//! In turns: the noise's deviation from which that prior applies.
inline constexpr double angle_noise = 0.01;

// The weight of a reading: the usual noise power over the recent one.
//! In T. Slower parts of the innovation may be drift, and do not count as noise.
inline constexpr double noise_high_pass = 1.0 / 16;
//! In T, but at least the readings below, which measure a power to within 20%.
inline constexpr double noise_averaging = 1.0 / 128;
inline constexpr double least_noise_readings = 24;
//! In readings, in steady white noise, where wavering weights only cost accuracy.
inline constexpr double steady_noise_readings = 48;
//! In readings: the least over which the usual noise power is taken, which is else T.
inline constexpr double least_usual_readings = 384;
//! When the usual noise power rises by x, earlier readings gain weight by x to this
//! power. It is below 1 because motion, which brings the noise, also changes the drift.
inline constexpr double trust_in_quiet_past = 0.25;

// Steps of the drift.
//! In standard deviations. Gaussian noise passes it once in 500 million readings.
inline constexpr double outlier_threshold = 6;
//! In T. Outliers that agree with each other for this long are a step.
inline constexpr double step_confirmation = 0.5;
//! With one input, in variances: a recent mean innovation above this is a change of the
//! signal.
inline constexpr double change_threshold = 12;
inline constexpr double change_readings = 32;

// The choice of T.
//! In readings: how long the block variances are remembered, and a disturbance too.
inline constexpr double statistics_memory = 8192;
//! The noise is unsteady when its recent power is this many times the usual one, at any
//! scale. Chance does that less than once in a million.
inline constexpr double unsteady_power = 3.5;
//! In blocks at which the noise is white. Until then, even steady noise may be the start
//! of a sway. Where no white noise shows, it takes the whole statistics_memory.
inline constexpr double least_evidence = 256;
//! In unsteady noise, drift is believed once the block variance rises by this factor
//! towards the longest blocks.
inline constexpr double clear_rise = 10;
//! Steady but correlated noise may never average out, as a GPS receiver's does not. So T
//! stays below this share of the readings so far.
inline constexpr double longest_memory_share = 0.25;

// The reported variance.
//! Under correlated noise, for the errors that are slower than the tracker and that no
//! difference shows. It was set on recordings with an optical reference.
inline constexpr double unseen_variance = 15;

} // namespace gr::estimation::kernel::tuning
