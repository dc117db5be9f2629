// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

//! The tuning values of the general profile.
namespace gr::estimation::kernel::general_tuning
{

//! Seconds. Where the rate is known, no frame is longer: speech and keying change by
//! then.
inline constexpr double longest_frame = 0.07;
//! Times the noise. A smoothed power scatters by a third, so subtracting the floor just
//! once would leave specks of noise all over.
inline constexpr float frame_threshold = 1.7f;
//! Share of the noise. In empty cells a frame keeps this much more than it errs by, as
//! measured on noise alone.
inline constexpr float idle_excess = 0.01f;
//! Samples' worth of noise that a frame's estimate must remove. Weights fitted to so few
//! samples would else favour it by chance over a steady one that fits.
inline constexpr float frame_handicap = 12;
//! Frames over which the steady gains are averaged: they then cost under 0.1 dB.
inline constexpr double steady_memory = 64;
//! Power ratio of that mean to the latest frames, beyond which it is cut back. A gain of
//! so high an SNR is all but 1.
inline constexpr double deepest_pause = 100;
//! Deviations above the noise, from which a bin has a steady gain.
inline constexpr double steady_deviations = 4;
//! Power ratio of one frame to the one before, from which it may hold an impulse.
inline constexpr double impulse_rise = 4;
//! Power ratio by which a second signal stands out, and is weaker than the first.
inline constexpr double second_signal_contrast = 4;
//! Steps for which a stage is tried, and for which an idle one then rests.
inline constexpr std::int64_t trial = 32, shortest_rest = 64, longest_rest = 1024;
//! Shares of the blend, below which a stage is idle and above which it leads. What a mix
//! gains goes with the square of so small a weight.
inline constexpr double least_weight = 0.1, leading_weight = 0.6;
//! Deviations by which a power must change to wake the stages.
inline constexpr double alarm_deviations = 4.5;
//! Steps over which its usual range is learnt: at least, which is less than a trial by
//! the stages' delay, and at most.
inline constexpr std::int64_t alarm_settling = 20, alarm_memory = 256;

} // namespace gr::estimation::kernel::general_tuning
