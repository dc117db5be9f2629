// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

//! Every tuning value of the Denoiser. Those of its noise tracker are in noise/tuning.h.
namespace gr::estimation::kernel::denoising_tuning
{

// The general profile.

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
//! Deviations above the noise, from which a bin has a steady gain.
inline constexpr double steady_deviations = 4;
//! Power ratio of one frame to the one before, from which it may hold an impulse.
inline constexpr double impulse_rise = 4;
//! Times the samples' standard deviation. A larger offset would leak over a frame's bins.
inline constexpr double dominant_offset = 30;

// The packets profile.

//! Samples a second, where none is given: rtl_433's default.
inline constexpr double packet_sample_rate = 250e3;
//! Seconds. Sensors key at about 1 kHz, so no narrower filter is of use.
inline constexpr double packet_frame = 1.024e-3;
//! Seconds. What lasts longer is a spur: regulations keep bursts to about a second.
inline constexpr double longest_packet = 2;
//! Seconds over which a weak packet is looked for, and its level is measured: one frame
//! of a slow sensor.
inline constexpr double packet_search = 0.066;
//! Deviations above the noise, from which a bin is let through.
inline constexpr double packet_deviations = 4.2;
//! Power ratio to the filtered noise. A stronger packet has SNR to spare, and is taken to
//! be only `weakest_part` as strong: an overloaded receiver or PSK make its magnitude
//! uneven.
inline constexpr double ample_packet_snr = 8, weakest_part = 0.4;
//! Seconds ahead, from which the widths of a transmitter's pulses are learnt.
inline constexpr double width_look_ahead = 0.1;
//! Seconds. The widest pulse or gap whose width is learnt.
inline constexpr double widest_pulse = 6.5e-3;
//! Cells of a 32nd of a frame, by which noise moves an edge.
inline constexpr double edge_jitter = 1.5;
//! Natural logarithms of the odds that an edge must overcome: while no width is known,
//! and after a width that the transmitter does not use.
inline constexpr double edge_cost = 3.5, odd_width_cost = 7;
//! Response times of the channel filter, over which the frequency is averaged. More
//! would round the edges of FSK, which simple decoders look for.
inline constexpr double frequency_smoothing = 0.35;
//! Of full scale. Far above any decoder's least level, and short of clipping.
inline constexpr float packet_level = 0.7f;

// The voice profile.

//! Samples a second, where none is given: a sound card's.
inline constexpr double voice_sample_rate = 48e3;
//! Seconds. It resolves the harmonics of a voice, and with two hops ahead stays under 50
//! ms.
inline constexpr double voice_frame = 0.032;
//! Seconds. A sound that lasts longer is noise. A dash at 5 words a minute lasts 0.72.
inline constexpr double longest_syllable = 0.8;
//! Seconds over which a bin's SNR follows what was kept of it.
inline constexpr double voice_snr_memory = 0.07;
//! The least gain at a strength of 1. It falls in proportion as the strength rises.
inline constexpr float least_voice_gain = 0.07f;
//! Hz. The pass band is where the noise is near its level over this width.
inline constexpr double widest_whistle = 400;
//! Power ratio to that level. The hiss of FM falls nearly as far toward the lowest
//! speech.
inline constexpr double voice_stop_band = 3e-4;
//! Ratios of a frame's median to its mean, as shares of that of noise. Speech has less.
inline constexpr double speech_flatness = 0.5, noise_flatness = 0.85;
//! Power ratio by which a frame's median must stray, either way, to count in full.
inline constexpr double level_scatter = 3;
//! Power ratio. A crash is counted for more than it is, since specks of it would be loud.
inline constexpr double crash_margin = 1.2;
//! The mean SNR over the pass band that noise alone seldom reaches. At twice this the
//! gains are fully open.
inline constexpr double idle_snr = 0.12;
//! Factor on the first estimate of the SNR, which counts only the power that was kept.
inline constexpr float voice_snr_boost = 1.3f;
//! The weight of each neighbour in a bin's SNR. More would blur a voice's harmonics.
inline constexpr float neighbour_weight = 0.1f;

// The Impulse Blanker.

//! Times the longest impulse: the samples to either side whose power is compared.
inline constexpr int impulse_side = 4;
//! Power ratios to those sides, for complex and for real samples. Gaussian noise gets
//! there once in ten million samples.
inline constexpr double least_impulse = 16, least_real_impulse = 28;
//! Power ratio to the side before it, at which an impulse begins and ends.
inline constexpr double impulse_edge = 4;
//! Samples nearby that are about as strong, from which it is one of a pulse train.
inline constexpr int pulse_train = 5;

} // namespace gr::estimation::kernel::denoising_tuning
