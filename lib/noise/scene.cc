// SPDX-License-Identifier: GPL-3.0-or-later
#include "scene.h"

#include "floor_search.h"
#include "tuning.h"

#include <utility>

namespace gr::estimation::kernel
{

using namespace noise_tuning;

scene::scene(const spectrum& first, bool is_real, const noise_tracker_options& options)
    : steady(first, options.frames_averaged, options.memory),
      bursts(first.size()),
      unfinished_bursts(first.size()),
      d_is_real(is_real),
      d_options(options)
{
}

void scene::search(const level_history& levels)
{
    spectrum powers = steady.smoothed_powers();
    noise = d_options.steady_is_noise ? powers : noise_in(powers, levels);
    // No strong carrier may outweigh the rest of the band.
    weights = noise.empty() ? std::move(powers) : noise;
    const double mean = mean_of(weights);
    for (double& each : weights)
        each = std::min(each, mean);
}

spectrum scene::noise_in(const spectrum& powers, const level_history& levels)
{
    const spectrum earlier = std::exchange(d_searched, powers);
    const double power = sum_of(powers), before = sum_of(earlier);
    // Behind an FM detector the packets are the quiet part, and the hiss the bursts.
    if (d_is_real && bounds.gaussian_share(powers, d_is_real) < 1)
        d_distrusted_until = age + 2 * d_options.memory;
    // And a burst that has become steady proves nothing about itself.
    if (age < d_distrusted_until || power > before * from_decibels(plateau_ripple))
        scale(bursts, 0);
    // Nor does the leading edge of a signal that drifts in frequency.
    const double rise = from_decibels(least_peak);
    for (std::size_t bin = 0; bin < earlier.size(); ++bin)
        bursts[bin] = powers[bin] > earlier[bin] * rise ? 0 : bursts[bin];
    const spectrum carried = carried_floor(noise, powers);
    spectrum found = floor_unless_fading(powers, carried, levels);
    scale(bursts, 0.5);

    // Noise that has been seen bare stays noise, when its signal goes or a new one
    // covers it. What the first few periodograms showed may have been their scatter.
    d_was_bare |=
        2 * sum_of(carried) > power && (age > d_options.memory / 4 || before > 2 * power);
    if (d_was_bare && sum_of(found) < sum_of(carried) / from_decibels(stop_band))
        found = carried;
    return bounds.applied_to(std::move(found), powers, d_is_real);
}

// A far higher floor erases all that stood there, so it must not be a fading signal.
spectrum scene::floor_unless_fading(const spectrum& powers,
                                    const spectrum& earlier,
                                    const level_history& levels) const
{
    const index_t frames = age * d_options.frames_averaged;
    const auto is_safe = [&](const spectrum& found) {
        return sum_of(found) <= sum_of(earlier) * from_decibels(least_peak) ||
               !levels.may_be_fading(found, powers, !earlier.empty());
    };
    spectrum found = find_floor(powers, bursts, frames, d_is_real);
    if (is_safe(found))
        return found;
    if (sum_of(bursts) == 0)
        return earlier;
    found = find_floor(powers, spectrum(powers.size()), frames, d_is_real);
    return is_safe(found) ? found : earlier;
}

} // namespace gr::estimation::kernel
