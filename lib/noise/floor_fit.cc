// SPDX-License-Identifier: GPL-3.0-or-later
#include "floor_fit.h"

#include "model_choice.h"
#include "plateau.h"
#include "tuning.h"

namespace gr::estimation::kernel
{

namespace
{
using namespace noise_tuning;
using evidence = plateau::evidence;
using plateaus = std::vector<plateau>;

bool has_any(const plateaus& bases, evidence least)
{
    return std::any_of(bases.begin(), bases.end(), [=](const auto& base) {
        return base.seen_by >= least;
    });
}

// A receiver adds a spike at 0 Hz to noise and signal alike, so it proves nothing. A
// sensor's reading is there too, but it is real and outweighs the rest.
measured_spectrum without_offset(measured_spectrum mean, bool is_real)
{
    spectrum& power = mean.power;
    const index_t mask = power.size() - 1, reach = line_bins / 2;
    if (is_real && 2 * sum_of(values_in(power, { 1 - reach, reach - 1 })) > sum_of(power))
        return mean;
    for (index_t k = 1 - reach; k < reach; ++k)
        power[k & mask] = power[(k < 0 ? -2 * reach - k : 2 * reach - k - 1) & mask];
    return mean;
}

//! The power of all that is wider than a carrier.
double power_without_lines(const spectrum& powers)
{
    const index_t mask = powers.size() - 1, reach = line_bins / 2;
    double sum = 0;
    for (index_t k = 0; k <= mask; ++k)
        sum += std::min(
            { powers[(k - reach) & mask], powers[k], powers[(k + reach) & mask] });
    return sum;
}

//! Keeps those that can be the floor, with the lowest first.
plateaus floors_among(plateaus bases, const spectrum& smooth, const spectrum& background)
{
    const auto drop = [&](auto is_unfit) {
        bases.erase(std::remove_if(bases.begin(), bases.end(), is_unfit), bases.end());
    };
    // Bursts may stand on a steady signal, but that is seldom far above the floor.
    const double least = !bases.empty() && bases[0].is_in_time()
                             ? bases[0].level / from_decibels(stop_band)
                             : 0;
    // No signal arrives so far above its noise, as noise stands above a stop band.
    const double least_power =
        power_without_lines(background) / from_decibels(greatest_snr);
    drop([&](const plateau& base) {
        return !(base.is_in_time() ||
                 (base.level > least && can_be_noise(base, smooth))) ||
               sum_of(white_floor(base.level, background)) < least_power;
    });
    std::stable_sort(bases.begin(), bases.end(), [](const auto& a, const auto& b) {
        return a.level < b.level;
    });
    // What may be a skirt is no floor, but nor is the foot of a pilot above it.
    const double highest = bases.empty() ? 0 : bases[0].level * from_decibels(least_peak);
    drop([&](const plateau& base) { return may_be_skirt(base, background); });
    if (!bases.empty() && bases[0].level > highest &&
        bases[0].signal.size() < 2 * smoothed_bins(smooth.size()))
        bases.clear();
    return bases;
}

//! Raises the noise to the background, from a plateau on both ways. It climbs no steep
//! edge, but keeps its level until the background has come down again.
void follow(const plateau& base, const spectrum& background, spectrum& noise)
{
    const index_t bins = background.size();
    const auto at = [&](index_t k) { return background[k & (bins - 1)]; };
    const double tilt =
        steepest_tilt /
        bins_above(background, base.level / from_decibels(pass_band_edge));
    const double climb = from_decibels(tilt), unseen_climb = from_decibels(tilt / 4);
    const double slack = from_decibels(base.is_in_time() ? ripple : steady_ripple);
    const double hill = from_decibels(least_hill);
    for (const index_t direction : { 1, -1 }) {
        const index_t near = direction * line_bins;
        double level = base.level, highest = level, signal_top = 0;
        for (index_t i = 0, k = base.middle(); i < bins; ++i, k += direction) {
            const double power = at(k);
            // On a tilt, the far foot of a signal is higher than the near one.
            if (power < highest && hill * power * power < signal_top * level &&
                power < std::min(at(k + near), at(k + 4 * near)) *
                            from_decibels(2 * whiteness))
                level = std::max(level, power);
            const bool is_noise = power < level * slack;
            double& found = noise[k & (bins - 1)];
            found = std::max(found, is_noise ? power : level);
            // A narrow dip must not hold all that follows down.
            if (is_noise)
                level = std::min(std::max(power, std::min(at(k + near), at(k - near))),
                                 level * climb);
            highest =
                is_noise ? level * slack : std::min(highest * unseen_climb, level * hill);
            signal_top = is_noise ? 0 : std::max(signal_top, power);
        }
    }
}

floor_fit
floor_at(const plateaus& bases, const spectrum& smooth, const spectrum& background)
{
    // Chance leaves a short stretch too low, so the longest at that level gives it.
    const plateau &lowest = bases.front(), *longest = &lowest;
    for (const auto& base : bases)
        if (base.level < lowest.level * from_decibels(2 * whiteness) &&
            base.flat.size() > longest->flat.size())
            longest = &base;
    floor_fit fit{ white_floor(longest->level, background) };

    const bool is_uneven = !is_white(*longest, smooth);
    spectrum reached(smooth.size(), lowest.level);
    if (is_uneven || has_any(bases, evidence::bursts))
        follow(lowest, background, reached);
    for (const auto& base : bases)
        if (base.level <
                reached[base.middle() & (reached.size() - 1)] * from_decibels(ripple) &&
            base.seen_by >= (is_uneven ? evidence::sharp_knee : evidence::bursts))
            follow(base, background, fit.noise);

    // A fading signal has swells for bursts, and its skirts fade with it.
    const bool has_lower =
        longest->level > power_quantile(smooth, 0.1) * from_decibels(least_hill);
    if (has_any(bases, evidence::keying))
        fit.steadiness = floor_fit::check::never;
    else if (is_crowded(*longest, background))
        fit.steadiness = floor_fit::check::always;
    else if (longest->is_in_time() || has_lower)
        fit.steadiness = floor_fit::check::if_risen;
    return fit;
}
} // namespace

floor_fit fit_floor(const floor_evidence& seen, bool with_models)
{
    plateaus found;
    if (const auto& keyed = seen.keyed)
        found.push_back({ evidence::keying, keyed->level, { keyed->bin, keyed->bin } });
    if (const auto base = plateau_under(seen.bursts, seen.background, seen.is_real))
        found.push_back(*base);
    const measured_spectrum mean = without_offset(seen.mean, seen.is_real);
    const auto knees = find_knees(mean);
    if (found.empty() && knees.empty() && !with_models)
        return {};
    const spectrum smooth = smoothed(mean.power, mean.frames);
    for (const knee& each : knees)
        found.push_back(plateau_at(each, smooth));
    const plateaus bases = floors_among(found, smooth, seen.background);
    floor_fit fit =
        bases.empty() ? floor_fit() : floor_at(bases, smooth, seen.background);

    // A smooth signal may have a shelf of its own, so a new floor at a round knee is left
    // to the models, if one of them explains the spectrum.
    const bool is_known = !bases.empty() && sum_of(fit.noise) < sum_of(seen.earlier) *
                                                                    from_decibels(ripple);
    if (!is_known && !has_any(bases, evidence::sharp_knee)) {
        if (!with_models)
            return {};
        const auto modelled =
            floor_by_likelihood(mean, smooth, seen.is_real, !bases.empty());
        if (modelled == 0.0)
            return {};
        // The noise is seen nowhere alone, so a part of it may yet be signal.
        if (modelled)
            fit = { white_floor(*modelled, seen.background), true };
    }
    const index_t bins = fit.noise.size();
    for (index_t k = 1; seen.is_real && k < bins; ++k)
        fit.noise[k] = std::max(fit.noise[k], fit.noise[bins - k]);
    // A strong, wide signal may as well be hiss behind a filter.
    fit.is_bound |= bins > 0 && !has_any(bases, evidence::bursts) &&
                    power_without_lines(seen.background) >
                        sum_of(fit.noise) * from_decibels(stop_band);
    for (const plateau& base : found)
        fit.is_bound |= bins > 0 && base.seen_by != evidence::round_knee &&
                        base.level > fit.noise[base.middle() & (bins - 1)] *
                                         from_decibels(least_peak);
    return fit;
}

} // namespace gr::estimation::kernel
