// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

//! The tuning values of the packets profile.
namespace gr::estimation::kernel::packet_tuning
{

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
//! A carrier, slow keying, and fast keying or FSK: the bins to either side that are
//! averaged.
inline constexpr std::int64_t half_widths[] = { 0, 2, 8 };

} // namespace gr::estimation::kernel::packet_tuning
