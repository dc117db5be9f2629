// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/ranks.h"
#include "common/simd/vectorised.h"

#include <numeric>

namespace gr::estimation::kernel
{

//! Powers at a power of two of FFT bins. Their mean is the samples' power.
using spectrum = std::vector<double>;

// Hann frames that overlap by half, and the bins beside each other, are not independent.
inline constexpr double frame_redundancy = 1.06;
inline constexpr double bin_redundancy = 1.94;

double sum_of(const spectrum& powers);

inline double mean_of(const spectrum& powers)
{
    return sum_of(powers) / powers.size();
}

void scale(spectrum& powers, double factor);

inline index_t highest_bin(const spectrum& powers)
{
    return std::max_element(powers.begin(), powers.end()) - powers.begin();
}

inline double from_decibels(double level)
{
    return std::pow(10, level / 10);
}

//! How far the mean of so many independent powers of mean 1 strays, by Wilson and
//! Hilferty.
inline double chance_limit(double independent, double deviations)
{
    return std::pow(1 - 1 / (9 * independent) + deviations / std::sqrt(9 * independent),
                    3);
}

/*!
 * Averages each bin with ever more distant ones, as long as chance explains their
 * difference. A flat stretch loses its scatter, while lines and edges stay sharp.
 * \param independent for each bin, how many independent powers it is the mean of
 */
spectrum smoothed(const spectrum& powers, const std::vector<double>& independent);

//! About how many independent bins smoothed() averages in a flat stretch.
inline index_t smoothed_bins(index_t bins)
{
    return std::max<index_t>(bins / 32, 4);
}

} // namespace gr::estimation::kernel
