#pragma once

#include <array>
#include <cstddef>

//! The self-tuning fuser's loops over its trackers.
namespace gr::estimation::simd
{

inline constexpr std::size_t tracker_count = 56;
struct alignas(64) per_tracker : std::array<double, tracker_count> {};

//! The real parts, and the imaginary parts if `parts` is 2.
struct tracker_lines {
    per_tracker level[2]{}, slope[2]{};
};

//! Kalman trackers of a level and a slope. Variances are in units of the noise power.
struct tracker_states {
    int parts;
    tracker_lines lines;
    per_tracker innovation[2]{};
    per_tracker level_variance{}, covariance{}, slope_variance{};
    per_tracker level_drive{}, slope_drive{};
    //! Below 1, innovations are low-passed first, which rejects oscillating noise far
    //! better.
    per_tracker damping{};
    per_tracker weights{};
};

//! Weighted means over the trackers.
struct tracker_blend {
    double predicted[2], level[2];
    double prior, posterior, next_prior; //!< the level's variances
};

//! Predicts, multiplies the variances by `unit`, and corrects unless `difference` is
//! null.
void step_trackers(tracker_states& states,
                   double unit,
                   const double* difference,
                   tracker_blend& blend);

//! errors = scale |mean - level - ahead slope|^2. Returns their weighted mean.
double prediction_errors(const tracker_lines& lines,
                         const tracker_states& states,
                         const double* mean,
                         double ahead,
                         double scale,
                         per_tracker& errors);

//! sums = keep sums + take values
void mix_into(per_tracker& sums, double keep, const per_tracker& values, double take);

/*!
 * The Gaussian likelihoods of mean square errors over `evidence` blocks, times their
 * priors, with a sum of 1. A tracker whose gain is above `fastest` is left out.
 */
void likelihoods(const per_tracker& scores,
                 const per_tracker& gains,
                 double fastest,
                 double evidence,
                 const per_tracker& priors,
                 per_tracker& out);

} // namespace gr::estimation::simd
