// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectrum.h"

#include "tuning.h"

namespace gr::estimation::kernel
{

double sum_of(const spectrum& powers)
{
    return simd::vectorised([values = powers.data(), size = powers.size()] {
        // By fours, so that fewer additions wait for the one before.
        const std::size_t part = size / 4;
        double sum = std::accumulate(values + 4 * part, values + size, 0.0);
#pragma omp simd reduction(+ : sum)
        for (std::size_t k = 0; k < part; ++k)
            sum += (values[k] + values[k + part]) +
                   (values[k + 2 * part] + values[k + 3 * part]);
        return sum;
    });
}

void scale(spectrum& powers, double factor)
{
    simd::vectorised([&powers, factor] {
        for (double& each : powers)
            each *= factor;
    });
}

void add_scaled(spectrum& sum, const spectrum& more, double factor)
{
    simd::vectorised([=, to = sum.data(), from = more.data(), bins = more.size()] {
#pragma omp simd
        for (std::size_t k = 0; k < bins; ++k)
            to[k] += factor * from[k];
    });
}

std::vector<float> logarithms(const spectrum& powers)
{
    std::vector<float> logs(powers.size());
    const double per_mean = 1 / mean_of(powers);
    simd::vectorised([=, power = powers.data(), out = logs.data(), bins = logs.size()] {
#pragma omp simd
        for (std::size_t k = 0; k < bins; ++k)
            out[k] = simd::logarithm(float(power[k] * per_mean) + 1e-30f);
    });
    return logs;
}

spectrum values_in(const spectrum& powers, stretch part)
{
    spectrum values(part.size());
    for (index_t i = 0; i < part.size(); ++i)
        values[i] = powers[(part.first + i) & (powers.size() - 1)];
    return values;
}

stretch stretch_above(const spectrum& powers, index_t bin, double level)
{
    const index_t bins = powers.size();
    stretch part{ bin, bin };
    while (part.size() < bins && powers[(part.first - 1) & (bins - 1)] > level)
        --part.first;
    while (part.size() < bins && powers[(part.last + 1) & (bins - 1)] > level)
        ++part.last;
    return part;
}

// Up to 3 times their mean, exponential powers average 0.843 of it.
double mean_without_pulses(const std::vector<double>& powers)
{
    double level = power_quantile(powers, 0.5) / M_LN2;
    for (int round = 0; round < 3; ++round) {
        double sum = 0, count = 0;
        for (const double each : powers) {
            sum += each <= 3 * level ? each : 0;
            count += each <= 3 * level;
        }
        level = sum / (0.843 * count);
    }
    return level;
}

// The cube root of a mean of n powers is all but normal, with a deviation of 1 / (3 sqrt
// n) of its size. Each pass doubles the distance, as in the a trous wavelet transform.
spectrum smoothed(const spectrum& powers, const std::vector<double>& independent)
{
    const index_t bins = powers.size(), farthest = smoothed_bins(bins);
    const double per_mean = 1 / mean_of(powers);
    if (!std::isfinite(per_mean))
        return powers;
    // These wrap round the band, with a margin at each end.
    std::vector<float> roots(bins + 2 * farthest), counts(roots.size());
    std::vector<float> next_roots(bins), next_counts(bins);
    float *new_root = next_roots.data(), *new_count = next_counts.data();
    simd::vectorised([=, power = powers.data(), given = independent.data()] {
#pragma omp simd
        for (index_t k = 0; k < bins; ++k) {
            const float count = simd::greater(float(given[k]), 1.0f);
            new_count[k] = count;
            new_root[k] = simd::cube_root(float(power[k] * per_mean) + 1e-30f) * count /
                          (count - 1.0f / 9);
        }
    });
    const auto wrap = [&](const std::vector<float>& from, std::vector<float>& to) {
        std::copy(from.end() - farthest, from.end(), to.begin());
        std::copy(from.begin(), from.end(), to.begin() + farthest);
        std::copy_n(from.begin(), farthest, to.end() - farthest);
        return to.data() + farthest;
    };
    constexpr float limit =
        noise_tuning::distinct_bins * noise_tuning::distinct_bins / 36;
    for (index_t distance = 1; distance <= farthest; distance *= 2) {
        const float *root = wrap(next_roots, roots), *count = wrap(next_counts, counts);
        // The neighbours have been averaged over some of the same bins.
        const float new_share = distance == 1 ? 0.4f : 0.6f;
        simd::vectorised([=] {
            const auto weight = [=](index_t k, index_t other) {
                const float change = root[other] - root[k], sum = root[other] + root[k];
                const float ours = count[k], theirs = count[other];
                return change * change * ours * theirs <
                               limit * sum * sum * (ours + theirs)
                           ? theirs / 2
                           : 0.0f;
            };
#pragma omp simd
            for (index_t k = 0; k < bins; ++k) {
                const float below = weight(k, k - distance),
                            above = weight(k, k + distance);
                new_root[k] = (count[k] * root[k] + below * root[k - distance] +
                               above * root[k + distance]) /
                              (count[k] + below + above);
                new_count[k] = count[k] + new_share * (below + above);
            }
        });
    }
    spectrum result(bins);
    const double mean = 1 / per_mean;
    for (index_t k = 0; k < bins; ++k)
        result[k] = double(next_roots[k]) * next_roots[k] * next_roots[k] * mean;
    return result;
}

} // namespace gr::estimation::kernel
