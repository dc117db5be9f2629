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

} // namespace gr::estimation::kernel::denoising_tuning
