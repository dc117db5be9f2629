// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

//! The tuning values of the packets profile. Evidence is the natural logarithm of a ratio
//! of likelihoods.
namespace gr::estimation::kernel::packet_tuning
{

// How rtl_433 finds pulses. Its pulse_detect.c has these figures.

//! Samples a second, where none is given: its default.
inline constexpr double packet_sample_rate = 250e3;
//! Samples. It takes no shorter gap, and a shorter pulse ends its package.
inline constexpr std::int64_t shortest_run = 10;
//! Seconds of silence that end a package, with a little to spare. It waits for so many of
//! the longest pulse, if that is longer, and at most for so many of these pauses.
inline constexpr double package_pause = 10.24e-3;
inline constexpr std::int64_t pause_in_pulses = 10, most_pauses = 10;
//! Symbols from which it takes a package's first pulse for FSK, and ends the package.
inline constexpr std::int64_t least_fsk_symbols = 34;
//! Samples at the start of a stream, in which it takes all that it gets for noise.
inline constexpr std::int64_t decoder_lead_in = 1024;
//! Power ratio. Its threshold lies this far under the pulses before.
inline constexpr double same_level = 0.4;
//! Samples. That threshold rises over so many of a package's first pulses, and until then
//! it measures a pulse too long by up to so many.
inline constexpr double threshold_settling = 80, settling_error = 14;
//! Above 800 MHz it slices a package's first pulse halfway between the highest and the
//! lowest frequency after 40 samples, and so finds FSK in a steady tone. One step of the
//! phase, at this sample and by so many radians, keeps the threshold off the tone.
inline constexpr std::int64_t marker_sample = 50;
inline constexpr double marker_phase = 0.4;

// The time grid: packet_grid.h.

//! Seconds. Sensors key at about 1 kHz, so no narrower filter is of use.
inline constexpr double packet_frame = 1.024e-3;
//! Slices of two frames that a window decides, and that it sees to either side. A margin
//! holds enough of a slow packet to learn its level and its widths from.
inline constexpr std::int64_t core_slices = 64, margin_slices = 16;

// The noise: packet_spectrogram.h.

//! Samples over which the envelope is averaged. rtl_433 takes about as many.
inline constexpr std::int64_t envelope_cell = 16;
//! Cells of a slice that do not count for its peak, since an impulse may fill them.
inline constexpr std::int64_t impulse_cells = 2;
//! Seconds. What lasts longer is a spur: regulations keep bursts to about a second.
inline constexpr double longest_packet = 2;
//! Slices over which a spur's power is averaged, and the bins to either side by which it
//! may wander in a window.
inline constexpr std::int64_t spur_slices = 4, spur_bins = 3;
//! Power ratio to the noise, which noise alone does not keep up for a whole window.
inline constexpr float least_spur = 1.6f;
//! Power ratio of a spur's strong moments to its weak ones.
inline constexpr float spur_headroom = 2;
//! Share of a slice's cells, and of the slices, that show how quiet the pauses are.
inline constexpr double quiet_cells = 0.15, quiet_slices = 0.05;
//! Power ratios to those pauses, and to a slice's own noise, from which the envelope
//! shows a burst. That takes 3 dB of SNR, as rtl_433 does at its best.
inline constexpr double visible_over_pauses = 5.5, visible_over_noise = 3;
//! Power ratio to white noise, under which the pauses hold no strong spur or filtered
//! noise.
inline constexpr double greatest_pause = 2;
//! The sum over a window of such ratios to the noise. A spur that fluctuates has less.
inline constexpr double least_prominence = 120;
//! Share of a bin's power from which the colour holds it, and of the power that lies in
//! such bins if a burst is hidden. Beside a spur, a burst that shows has the rest.
inline constexpr double held_share = 0.03, hidden_share = 0.67;
//! Power ratio to the tracked floor. Noise that seems stronger is a burst's own splatter.
inline constexpr double greatest_noise_rise = 1.5;

// Finding bursts: burst_search.h and burst.h.

//! Power ratio a slice, at which the level of one burst may fall: 1 dB in 2 ms.
inline constexpr double fastest_fall = 0.8;
//! Power ratio by which the noise's colour may be wrong: 1 dB.
inline constexpr double colour_error = 1.25;
//! Evidence for a burst. Noise gives under 20, and a packet that can be read has more
//! than 10 in each pulse.
inline constexpr double least_burst_evidence = 25;
//! Deviations above the noise, from which a bin counts as signal: 1 in 4,000 by chance.
inline constexpr double signal_deviations = 3.5;
//! Bins to either side that a message of 48 symbols fills, if it lasts one slice.
inline constexpr std::int64_t message_bins = 24;
//! Pulses. A burst with so many is keyed on and off, and a message has twice as many.
inline constexpr std::size_t least_keyed_pulses = 4, least_message_pulses = 8;
//! Share of a burst's gaps that lie within its messages, and the multiple of those that a
//! decoder takes for the end of one.
inline constexpr double inner_gaps = 0.9;
inline constexpr std::int64_t closing_gap = 4;
//! Share of the carrier's power. A gap with more would pass rtl_433's threshold.
inline constexpr double filled_gap = 0.6;

// On or off: channel_filter.h and keying_model.h.

//! Shares of the noise and of the burst's power. Weaker spurs are not worth a filter.
inline constexpr double least_notched = 0.2, harmless_spur = 0.1;
//! Power ratios of the pulses to the filtered noise. They are taken to have the first at
//! least, and under the second no message can be read.
inline constexpr double least_pulse_snr = 2, least_readable_snr = 4;
//! The same ratio, at which the filtered magnitude is as good as the part in phase. Far
//! above it, noise from the whole band would cut slivers from slow edges.
inline constexpr double clear_snr = 100;
//! The same for a burst as it came. A stronger one has nothing to gain from a filter.
inline constexpr double ample_snr = 400;
//! Energy over the noise's density, from which the pulses nearby give their own level to
//! within 10%. With less, that of the whole burst counts for more.
inline constexpr double level_energy = 240;
//! Share of a strong burst's magnitude that its gaps are taken to hold, from leakage or a
//! neighbour. It puts the threshold where rtl_433 has it.
inline constexpr double gap_level = 0.3;
//! Evidence that one sample gives at most, on average. No real transmitter fits its model
//! better, and the shortest run still pays for its edges twice over.
inline constexpr double greatest_snr = 3;

// The row of pulses: pulse_decoder.h.

//! Evidence that an edge must overcome: in the pass that looks for widths, and after a
//! width that the transmitter does not use.
inline constexpr double trial_edge_cost = 4.5, edge_cost = 7;
//! Evidence. Runs with more are neither lost nor much mistimed in noise.
inline constexpr double certain_run = 60;
//! The mean evidence in a cell, since noise moves an edge by more than that, and the
//! cells in a short run that time it well enough.
inline constexpr double cell_evidence = 0.7;
inline constexpr std::int64_t run_cells = 28;
//! Cells by which two widths may differ and be the same.
inline constexpr double width_jitter = 1.2;
//! A third pass gains no more.
inline constexpr int width_passes = 2;
//! Cells. Wider pulses and gaps need no help.
inline constexpr std::int64_t widest_run = 256;

// FSK: pulse_modulator.h.

//! Radians that a symbol turns the phase by at least. MSK has 1.57, less its filter.
inline constexpr double least_symbol_phase = 0.9;
//! Symbols. Fewer may be an oscillator that settles.
inline constexpr std::int64_t least_symbols = 9;
//! The mean cosine of the phase error that two tones leave, beside the noise's. Gaussian
//! FSK has 0.94, and four tones have 0.88. Under the second value there are no symbols.
inline constexpr double two_tone_fit = 0.9, least_symbol_fit = 0.6;

// The output: pulse_sender.h.

//! Of full scale. Far above any decoder's least level, and short of clipping.
inline constexpr float packet_level = 0.7f;

} // namespace gr::estimation::kernel::packet_tuning
