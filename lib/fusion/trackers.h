#pragma once

#include "fusion/simd/trackers.h"

#include <cmath>

namespace gr::estimation::kernel
{

using simd::per_tracker;

inline constexpr int plain_trackers = 26, curving_trackers = 14, damped_trackers = 16;
static_assert(plain_trackers + curving_trackers + damped_trackers == simd::tracker_count);

//! Trackers with gains from 1 to 1e-4. With the noise power as the unit of their
//! variances, a gain is the same at any level.
struct trackers : simd::tracker_states {
    per_tracker steady_gain; //!< roughly

    explicit trackers(int number_of_parts)
    {
        parts = number_of_parts;
        level_variance.fill(1);
        slope_variance.fill(1);
        damping.fill(1);
        int k = 0;
        const auto add_random_walk_on_a_ramp = [&](double gain) {
            level_drive[k] = gain * gain / (1 - gain);
            slope_drive[k] = 1e-6 * std::pow(gain, 4);
            steady_gain[k++] = gain;
        };
        for (int i = 0; i < plain_trackers; ++i)
            add_random_walk_on_a_ramp(0.95 * std::pow(2, -0.5 * i));
        for (int i = 0; i < curving_trackers; ++i, ++k) {
            steady_gain[k] = std::pow(2, -i);
            slope_drive[k] = std::pow(steady_gain[k], 4) / 4;
        }
        for (int i = 0; i < damped_trackers; ++i) {
            const double gain = std::pow(2, -5 - 0.5 * i);
            damping[k] = 2 * gain; // a Butterworth response
            add_random_walk_on_a_ramp(gain);
        }
    }
};

} // namespace gr::estimation::kernel
