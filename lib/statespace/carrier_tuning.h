// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/samples.h"

// Every constant of the carrier tracker. The "tone" is the input raised to the power
// `order`, which takes the modulation off.

namespace gr::estimation::kernel::carrier
{

inline constexpr double pi = 3.14159265358979323846;

//! The samples between updates of all that changes more slowly than the phase.
inline constexpr index_t batch = 32;

// The search.
//! FFT lengths, four times apart. Short ones find a tone that moves, and long a weak one.
inline constexpr index_t shortest_search = 64, longest_search = 1 << 16;
//! A peak's power over the mean, beyond the logarithm of the length. Noise passes it once
//! in some million searches.
inline constexpr double peak_margin = 13;
//! A peak's power over that of the bins around it, since a receiver's noise is not flat.
inline constexpr double peak_over_neighbours = 14;
//! Up to this length a whole band of noise can look like one peak. So a peak must also
//! stand that far above the mean of its bin over this many earlier searches.
inline constexpr index_t longest_coarse_search = 256;
inline constexpr float remembered_searches = 32;

// The amplitude and the lock.
//! The amplitude is averaged until it stands this many standard errors above zero.
inline constexpr double amplitude_accuracy = 10;
//! In standard errors. Below it the tracker coasts, and searches.
inline constexpr double least_amplitude = 3;
//! In samples: how long the noise power is averaged.
inline constexpr double noise_samples = 256;
//! Over the tone's mean power. A stronger sample is an impulse, and is not followed.
inline constexpr double impulse_power = 400;

// The dynamics.
//! Each octave's variance is remembered for this many of its blocks, or these samples if
//! they are more. A pass's Doppler curve changes within some tens of loop memories.
inline constexpr double remembered_blocks = 16, remembered_samples = 4096;
//! In standard errors. A mean phase error above it widens the loop at once.
inline constexpr double lag_threshold = 4.5;
//! In square radians of the tone. A loop with more would follow the noise itself.
inline constexpr double most_phase_variance = 0.25;
//! Above this share of the innovation, frequency and rate can run away.
inline constexpr double most_higher_order_gain = 0.3;

} // namespace gr::estimation::kernel::carrier
