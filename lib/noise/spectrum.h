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
//! sum += factor * more. An empty one adds nothing.
void add_scaled(spectrum& sum, const spectrum& more, double factor);
//! Of each power over their mean.
std::vector<float> logarithms(const spectrum& powers);

//! Of single powers of noise, among which some pulses may stand.
double mean_without_pulses(const std::vector<double>& powers);

//! The bins from `first` to `last`, which may run on round the band.
struct stretch {
    index_t first, last;

    index_t size() const { return last - first + 1; }
    bool holds(index_t k, index_t bins) const
    {
        return ((k - first) & (bins - 1)) < size();
    }
};

spectrum values_in(const spectrum& powers, stretch part);
//! The bins around one that lie above a level.
stretch stretch_above(const spectrum& powers, index_t bin, double level);

//! The width of the flat spectrum that has the same sum and the same sum of squares.
template <class T>
double effective_bins(const std::vector<T>& powers)
{
    double sum = 0, squares = 0;
    for (const double each : powers) {
        sum += each;
        squares += each * each;
    }
    return sum * sum / squares;
}

inline index_t bins_above(const spectrum& powers, double level)
{
    return std::count_if(
        powers.begin(), powers.end(), [=](double x) { return x > level; });
}

//! White noise, as far as the background leaves room for it.
inline spectrum white_floor(double level, spectrum background)
{
    for (double& each : background)
        each = std::min(each, level);
    return background;
}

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

//! Of the mean logarithm of some bins in a row, each the mean of so many frames.
inline double log_variance(double frames, double bins)
{
    return (bin_redundancy * (bins - 1) + 1) / (bins * bins) /
           (frames / frame_redundancy - 0.5);
}

/*!
 * Averages each bin with ever more distant ones, as long as chance explains their
 * difference. A flat stretch loses its scatter, while lines and edges stay sharp.
 * \param independent for each bin, how many independent powers it is the mean of
 */
spectrum smoothed(const spectrum& powers, const std::vector<double>& independent);

//! Of the mean of so many frames.
inline spectrum smoothed(const spectrum& powers, double frames)
{
    return smoothed(powers,
                    std::vector<double>(powers.size(), frames / frame_redundancy));
}

//! About how many independent bins smoothed() averages in a flat stretch.
inline index_t smoothed_bins(index_t bins)
{
    return std::max<index_t>(bins / 32, 4);
}

} // namespace gr::estimation::kernel
