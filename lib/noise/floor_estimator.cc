// SPDX-License-Identifier: GPL-3.0-or-later
#include "floor_estimator.h"

#include "tuning.h"

#include <utility>

namespace gr::estimation::kernel
{

using namespace noise_tuning;

namespace
{
//! Moves an earlier floor to the background's level, as measured where the two meet.
void align(spectrum& noise, const spectrum& background)
{
    const double slack = from_decibels(ripple);
    spectrum ratios;
    for (std::size_t k = 0; k < noise.size(); ++k)
        if (const double ratio = background[k] / noise[k];
            ratio < slack && ratio * slack > 1)
            ratios.push_back(ratio);
    if (ratios.size() > line_bins)
        scale(noise, power_quantile(ratios, 0.5));
}
} // namespace

floor_estimator::floor_estimator(const spectrum& first,
                                 bool is_real,
                                 const noise_tracker_options& options)
    : keying(is_real ? 1 : 2, first.size()),
      d_is_real(is_real),
      d_options(options),
      d_background(first, options.frames_averaged, options.memory),
      d_mean(options.frames_averaged, long_memory * options.memory),
      d_bursts(first.size()),
      d_unfinished_bursts(first.size())
{
    d_mean.add(first);
}

bool floor_estimator::has_changed_evenly() const
{
    return d_background.common_factor(d_weights, highest_bin(d_weights)) > 0;
}

bool floor_estimator::is_narrow() const
{
    return d_options.steady_is_noise && effective_bins(d_weights) < 8 * line_bins;
}

// A burst leaves a steady signal as it is. The receiver's gain lifts it with the noise.
bool floor_estimator::follow_step_in_gain(const spectrum& periodogram)
{
    if (!has_floor() || bounds.has_pauses() || is_narrow())
        return false;
    // Where all that is steady is noise, any even rise will do.
    spectrum excess = d_options.steady_is_noise ? periodogram : d_background.powers();
    if (!d_options.steady_is_noise &&
        (d_age < d_options.memory / 4 ||
         sum_of(excess) < sum_of(d_floor.noise) * from_decibels(ripple)))
        return false;
    add_scaled(excess, d_floor.noise, -1);
    const double factor = d_background.common_factor(d_weights, highest_bin(excess));
    if (factor == 0)
        return false;
    d_background.rescale(factor);
    rescale(factor);
    scale(d_weights, factor);
    bounds = {};
    return true;
}

void floor_estimator::rescale(double factor)
{
    scale(d_floor.noise, factor);
    scale(d_held.noise, factor);
    d_mean.rescale(factor);
}

bool floor_estimator::add(const spectrum& periodogram,
                          bool has_risen,
                          bool is_in_wide_burst)
{
    bool has_new_bursts = false;
    if (!d_options.steady_is_noise) {
        has_new_bursts = d_background.add_bursts(
            periodogram, d_age > d_options.memory + 1, d_unfinished_bursts);
        has_new_bursts =
            !is_in_wide_burst && (has_new_bursts || sum_of(d_unfinished_bursts) > 0);
        for (std::size_t k = 0; has_new_bursts && k < d_bursts.size(); ++k)
            d_bursts[k] += std::exchange(d_unfinished_bursts[k], 0);
    }
    rescale(d_background.update(periodogram, d_weights));
    // An impulse would pass for white noise in the mean.
    if (!d_options.steady_is_noise && !has_risen)
        d_mean.add(periodogram);
    // The more that is known, the less one periodogram changes it.
    const index_t interval =
        std::min(++d_age, d_options.memory * (d_options.steady_is_noise ? 1 : 2)) / 4;
    return d_age - d_fitted_at >= interval || (has_new_bursts && !has_floor());
}

void floor_estimator::fit(const level_history& levels)
{
    spectrum powers = d_background.smoothed_powers();
    d_floor =
        d_options.steady_is_noise ? floor_fit{ powers } : best_floor(powers, levels);
    d_fitted_at = d_age;
    // No strong carrier may outweigh the rest of the band.
    d_weights = has_floor() ? d_floor.noise : std::move(powers);
    const double mean = mean_of(d_weights);
    for (double& each : d_weights)
        each = std::min(each, mean);
}

floor_fit floor_estimator::fit_to(floor_evidence seen,
                                  bool with_models,
                                  const level_history& levels) const
{
    const floor_fit found = fit_floor(seen, with_models);
    // A far higher floor erases all that stood there, so it must not be a fading signal.
    const double rise = sum_of(found.noise) / sum_of(d_floor.noise);
    const bool needs_check = found.steadiness == floor_fit::check::always ||
                             (found.steadiness == floor_fit::check::if_risen &&
                              rise > from_decibels(least_peak));
    const bool replaces_floor = has_floor() && rise > from_decibels(pass_band_edge);
    if (!needs_check ||
        !levels.may_be_fading(found.noise, seen.background, replaces_floor))
        return found;
    if (sum_of(std::exchange(seen.bursts, {})) > 0)
        return fit_to(std::move(seen), with_models, levels);
    return {};
}

floor_fit floor_estimator::best_floor(const spectrum& powers, const level_history& levels)
{
    d_was_bare |= d_age > d_options.memory / 4 &&
                  sum_of(d_floor.noise) > bare_share * sum_of(powers);
    // The models are slow, so they wait until the mean holds half as much again.
    const index_t interval = std::min(d_age / 3, long_memory * d_options.memory);
    const bool with_models = !d_was_bare && d_age - d_modelled_at >= interval;
    d_modelled_at = with_models ? d_age : d_modelled_at;

    discount_bursts(powers);
    const measured_spectrum mean = d_mean.mean();
    keying.tune(highest_bin(mean.power));
    floor_fit found = fit_to(
        { mean, powers, d_is_real, d_bursts, keying.carrier(mean.power), d_floor.noise },
        with_models,
        levels);
    const bool has_bursts = sum_of(d_bursts) > 0;
    scale(d_bursts, 0.5);

    // Noise that has been seen bare stays noise, when its signal goes or a new one
    // covers it. Any other floor lasts until the models have twice not found it.
    if (d_was_bare &&
        sum_of(found.noise) < sum_of(d_held.noise) / from_decibels(stop_band)) {
        align(d_held.noise, powers);
    } else if (!found.noise.empty() || d_age - d_found_at > 2 * interval) {
        d_held = std::move(found);
        d_found_at = d_age;
    }
    found = d_held;
    for (std::size_t k = 0; k < found.noise.size(); ++k)
        found.noise[k] = std::min(found.noise[k], powers[k]);
    found = bounds.applied_to(std::move(found), powers, d_is_real);
    if (const double level = bounds.noise_in_envelope(mean.power);
        found.noise.empty() && has_bursts && !d_is_real && level > 0)
        return { white_floor(level, powers), true };
    return found;
}

void floor_estimator::distrust_bursts()
{
    d_distrusted_until = d_age + 2 * d_options.memory;
}

void floor_estimator::discount_bursts(const spectrum& powers)
{
    const spectrum earlier = std::exchange(d_fitted_background, powers);
    // Behind an FM detector the packets are the quiet part, and the hiss the bursts.
    if (d_is_real && bounds.gaussian_share(powers, d_is_real) < 1)
        distrust_bursts();
    // A burst that has become steady proves nothing about itself, and nor does the
    // leading edge of a signal that drifts in frequency.
    if (d_age < d_distrusted_until ||
        sum_of(powers) > sum_of(earlier) * from_decibels(ripple))
        scale(d_bursts, 0);
    const double rise = from_decibels(least_peak);
    for (std::size_t k = 0; k < earlier.size(); ++k)
        d_bursts[k] = powers[k] > earlier[k] * rise ? 0 : d_bursts[k];
}

} // namespace gr::estimation::kernel
