// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

//! The tuning values of the voice profile.
namespace gr::estimation::kernel::voice_tuning
{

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
//! Hz. In less, a tone lifts the whole pass band as a crash does.
inline constexpr double narrowest_crash = 900;
//! Power ratio to its top, at which that band ends.
inline constexpr float narrow_stop_band = 3e-5f;
//! Seconds over which a station's SNR is averaged, and for which its peak counts.
inline constexpr double syllable_rise = 0.04, station_memory = 6;
//! Seconds for which what was there at first counts as a station, if it has paused.
inline constexpr double opening_memory = 2;
//! Hz of effective width. Hiss has more, and a vowel or a tone less.
inline constexpr double narrowest_hiss = 1000;
//! Power ratio. The peak SNR from which a station passes through: what the gains would
//! take from it, and from the sound of its room, is then as much as the noise.
inline constexpr double clear_station = 300;
//! Power ratio. A smaller step in the noise cannot pass for such a station.
inline constexpr double least_gain_step = clear_station / 10;

} // namespace gr::estimation::kernel::voice_tuning
