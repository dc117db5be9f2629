// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_variances.h"

#include "common/simd/vectorised.h"

#include <utility>

namespace gr::estimation::kernel
{

namespace
{
constexpr double least_blocks = 32, recent_blocks = 24;
//! The range of a density. Beside exact silence it has no bound, and the fit squares it.
constexpr double tiny = 1e-30, huge = 1e30;
//! Times the recent power. One outlier is no change of the noise.
constexpr double highest_power = 6;
//! Blocks between looks at what changes slowly.
constexpr index_t upkeep_blocks = 8;
} // namespace

template <class S>
void block_variance_meter<S>::measure_collected()
{
    d_variances.readings += d_collected;
    simd::vectorised([this] {
        int end = earlier + std::exchange(d_collected, 0);
        for (int n = 0; n < octave_variances::size && end > earlier; ++n) {
            auto& octave = d_octaves[n];
            set(0, octave.older);
            set(1, octave.newer);
            octave.older = get(end - 2);
            octave.newer = get(end - 1);
            const index_t before = octave.blocks;
            octave.blocks += end - earlier;
            const int first = earlier + std::max<index_t>(earlier - before, 0);
            compare_blocks(first, end);
            average(n, first, end);
            end = join_pairs(earlier - before % 2, end);
        }
    });
}

// The bend is how far a block lies off the line through its neighbours.
template <class S>
void block_variance_meter<S>::compare_blocks(int first, int end)
{
    const bool noise_changes = d_noise_changes;
    const auto& variance = d_block_variances;
#pragma omp simd
    for (int i = first; i < end; ++i) {
        const double span = d_times[i] - d_times[i - 2];
        const double share = (d_times[i] - d_times[i - 1]) / (span > 0 ? span : 1);
        const double early = span > 0 ? share : 0.5, late = 1 - early;
        // From differences, so that a constant has none, however it rounds.
        const double bend = std::norm(early * (d_means[i - 1] - d_means[i - 2]) +
                                      late * (d_means[i - 1] - d_means[i]));
        const double over_white =
            bend / (variance[i - 1] + early * early * variance[i - 2] +
                    late * late * variance[i]);
        const double rise =
            std::norm(d_means[i] - d_means[i - 1]) / (variance[i] + variance[i - 1]);
        d_bends[i] = over_white * d_per_noise_powers[i] + tiny;
        d_rises[i] = rise * d_per_noise_powers[i];
        d_powers[i] = noise_changes ? over_white : bend;
    }
}

template <class S>
void block_variance_meter<S>::average(int n, int first, int end)
{
    auto& octave = d_octaves[n];
    octave_variance result = d_variances.at[n];
    const double most = std::max(d_memory / (1 << n), least_blocks);
    double weight = octave.new_weight, recent = octave.recent_power;
    for (int i = first; i < end; ++i) {
        const index_t count = ++result.measured;
        const bool is_due = count % upkeep_blocks == 0;
        if (count < 64 || (is_due && result.remembered != most)) {
            result.remembered = std::min<double>(count, most);
            weight = 1 / result.remembered;
            d_variances.top = std::max(d_variances.top, n);
        }
        result.density = (1 - weight) * result.density + weight * d_bends[i];
        result.density_with_ramp =
            (1 - weight) * result.density_with_ramp + weight * d_rises[i];

        const double share = count < recent_blocks ? 1.0 / count : 1 / recent_blocks;
        const double unclipped = (1 - share) * recent + share * d_powers[i];
        if (count > upkeep_blocks && recent > 0)
            recent = simd::lesser(unclipped, recent * (1 + share * (highest_power - 1)));
        else
            recent = unclipped;
        if (is_due && count > upkeep_blocks)
            check_steadiness(octave, recent);
    }
    result.density = std::min(result.density, huge);
    result.density_with_ramp = std::min(result.density_with_ramp, huge);
    d_variances.at[n] = result;
    octave.new_weight = weight;
    octave.recent_power = recent;
}

//! Makes the next octave's blocks, and returns their end.
template <class S>
int block_variance_meter<S>::join_pairs(int first, int end)
{
    const int pairs = (end - first) / 2;
    // Each is written no later than where it was read.
    for (int k = 0; k < pairs; ++k) {
        const block a = get(first + 2 * k), b = get(first + 2 * k + 1);
        const double share = a.variance / (a.variance + b.variance);
        d_per_noise_powers[earlier + k] = d_per_noise_powers[first + 2 * k + 1];
        set(earlier + k,
            { a.mean + share * (b.mean - a.mean),
              a.time + share * (b.time - a.time),
              share * b.variance });
    }
    return earlier + pairs;
}

template <class S>
void block_variance_meter<S>::check_steadiness(octave& octave, double recent_power)
{
    const double log_power = std::log(recent_power + 1e-200);
    const double change = log_power - octave.usual_log_power.mean;
    // A mean of squares strays further down than up, on this scale.
    const double limit = std::log(tuning::unsteady_power);
    if (octave.usual_log_power.count > 2 && (change > limit || change < -1.5 * limit))
        d_variances.unsteady_until =
            d_variances.readings + std::min<index_t>(d_memory, 8 * d_variances.readings);
    octave.usual_log_power.add(log_power, 1 - 1.0 / 128);
}

template class block_variance_meter<double>;
template class block_variance_meter<cplx>;

} // namespace gr::estimation::kernel
