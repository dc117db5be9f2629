#pragma once

#include "drift_estimator.h"

#include <Eigen/Core>

namespace gr::estimation::kernel
{

inline constexpr int plain_trackers = 26, curving_trackers = 14, damped_trackers = 16;
inline constexpr int tracker_count = plain_trackers + curving_trackers + damped_trackers;

template <class T>
using per_tracker = Eigen::Array<T, tracker_count, 1>;

/*!
 * Kalman trackers of a level and a slope, with gains from 1 to 1e-4, run side by side.
 * Variances are in units of the present noise power, so that a gain is the same at any
 * level.
 */
template <class S>
struct trackers {
    using reals = per_tracker<double>;

    per_tracker<S> level = per_tracker<S>::Zero(), slope = level, innovation = level;
    reals level_variance = reals::Ones(), covariance = reals::Zero(),
          slope_variance = reals::Ones();

    reals steady_gain; //!< roughly
    reals level_drive = reals::Zero(), slope_drive;
    //! Below 1, innovations are low-passed first, which rejects oscillating noise far
    //! better.
    reals damping = reals::Ones();

    trackers()
    {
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

    void predict()
    {
        level += slope;
        level_variance += 2 * covariance + slope_variance + level_drive;
        covariance += slope_variance;
        slope_variance += slope_drive;
    }

    void change_unit(double factor)
    {
        level_variance *= factor;
        covariance *= factor;
        slope_variance *= factor;
    }

    void correct(S difference)
    {
        // While a gain is above its steady value, as at the start, the damping gives way.
        innovation +=
            damping.max((2 * level_variance).min(1)) * (difference - level - innovation);
        const reals inverse = (1 + level_variance).inverse();
        slope_variance = (slope_variance - covariance.square() * inverse).max(0);
        level_variance *= inverse;
        covariance *= inverse;
        level += level_variance * innovation;
        slope += covariance * innovation;
    }
};

} // namespace gr::estimation::kernel
