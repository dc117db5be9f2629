// SPDX-License-Identifier: GPL-3.0-or-later
#include "floor_search.h"

#include "tuning.h"

#include <optional>

namespace gr::estimation::kernel
{

namespace
{
using namespace noise_tuning;

//! The bins from `first` to `last`, which may run on round the band.
struct stretch {
    index_t first, last;
    index_t size() const { return last - first + 1; }
};

//! A flat stretch at the foot of something higher.
struct plateau {
    double level;   //!< dB
    stretch signal; //!< the bins that stand on it
    stretch pass_band;
    bool is_noise; //!< What stands on it is signal enough to prove that.
};

//! A spectrum of mean 1, in dB. Its bins wrap round.
class landscape
{
public:
    explicit landscape(const spectrum& powers)
        : bins(powers.size()), d_powers(powers), d_levels(bins)
    {
        simd::vectorised([power = powers.data(), level = d_levels.data(), size = bins] {
#pragma omp simd
            for (index_t k = 0; k < size; ++k)
                level[k] = float(10 / M_LN10) * simd::logarithm(float(power[k]) + 1e-30f);
        });
    }

    const index_t bins;

    float level(index_t k) const { return d_levels[k & (bins - 1)]; }
    bool holds(stretch part, index_t k) const
    {
        return ((k - part.first) & (bins - 1)) < part.size();
    }

    //! How many bins in a row lie between two levels, from one bin on in one direction.
    index_t
    run(index_t from, index_t direction, float low, float high, index_t most) const
    {
        index_t count = 0;
        for (index_t k = from; count < most && level(k) > low && level(k) < high;
             k += direction)
            ++count;
        return count;
    }

    //! The bins around one that lie above a level.
    stretch around(index_t k, float low) const
    {
        const index_t before = run(k - 1, -1, low, INFINITY, bins - 1);
        return { k - before, k + run(k + 1, 1, low, INFINITY, bins - 1 - before) };
    }

    std::vector<double> levels(index_t from, index_t direction, index_t count) const
    {
        std::vector<double> found(count);
        for (index_t i = 0; i < count; ++i)
            found[i] = level(from + i * direction);
        return found;
    }

    //! The bin of median level among those near one: a line there does not count.
    index_t median_near(index_t k) const
    {
        const auto near = levels(k - plateau_bins, 1, 2 * plateau_bins + 1);
        return k - plateau_bins +
               (std::find(near.begin(), near.end(), quantile(near, 0.5)) - near.begin());
    }

    index_t peak_of(stretch part) const
    {
        return part.first + highest_bin(levels(part.first, 1, part.size()));
    }

    double power_above(stretch part, double low) const
    {
        const double base = from_decibels(low);
        double sum = 0;
        for (index_t k = part.first; k <= part.last; ++k)
            sum += std::max(d_powers[k & (bins - 1)] - base, 0.0);
        return sum;
    }

private:
    const spectrum& d_powers;
    std::vector<float> d_levels;
};

// AM and keying put a rounded hill under their carrier. A filter has a flat top.
bool is_sidebands(const landscape& land, const plateau& base)
{
    const index_t peak = land.peak_of(base.pass_band);
    const double level = land.level(land.median_near(peak));
    const stretch top = land.around(peak, level - least_peak);
    const stretch hill = land.around(peak, level - pass_band_edge);
    const stretch line = land.around(peak, land.level(peak) - least_peak);
    return line.size() < plateau_bins / 2 && base.level > level - pass_band_edge &&
           hill.size() < land.bins / 2 && hill.size() > rounded_top * top.size() &&
           std::abs(hill.first + hill.last - 2 * peak) < 2 + hill.size() / 8;
}

bool proves_noise(const landscape& land, const plateau& base, double signal_power)
{
    // Where no filter limits the band, the weakest carrier will do.
    return !is_sidebands(land, base) &&
           (base.pass_band.size() > 0.9 * land.bins ||
            signal_power > least_signal * land.power_above(base.pass_band, -INFINITY));
}

// A receiver adds a spike at 0 Hz to noise and signal alike. A sensor's reading is there
// too, but it is real and outweighs the rest.
bool is_offset(const landscape& land, const plateau& base, bool is_real)
{
    return land.holds(base.signal, 0) && base.signal.size() <= plateau_bins &&
           !(is_real && 2 * land.power_above(base.signal, base.level) >
                            land.power_above(base.pass_band, -INFINITY));
}

//! Finds each knee: where a steep fall in this direction ends in a long, flat stretch.
void find_plateaus(const landscape& land,
                   index_t direction,
                   bool is_real,
                   std::vector<plateau>& found)
{
    for (index_t i = 0; i < land.bins; ++i) {
        const index_t k = i * direction;
        const float here = land.level(k);
        if (land.level(k - direction) < here + least_peak * knee_ratio / land.bins)
            continue;
        const index_t flat =
            land.run(k, direction, here - least_peak, here + least_peak, land.bins);
        const index_t steepest = flat / knee_ratio + 1;
        const index_t fall = land.run(
            k, -direction, here - plateau_ripple, here + least_peak, steepest + 1);
        const index_t edge = k - fall * direction;
        if (flat < plateau_bins || fall > steepest || land.level(edge) < here)
            continue;

        // The level beside the signal: its skirt is over within a few times its fall.
        const double level = quantile(
            land.levels(k, direction, std::min(flat, 2 * knee_ratio * (fall + 2))), 0.5);
        plateau base{ level,
                      land.around(edge, level + plateau_ripple),
                      land.around(edge, level - pass_band_edge),
                      false };
        // Smoothing leaves steps in a slope, so a fall from higher up must be steep all
        // along. And the little room that a wide signal leaves may be the bowl between
        // its skirts.
        const bool is_tall =
            land.level(land.peak_of(base.signal)) > here + 3 * least_peak;
        const index_t whole_fall = fall + (is_tall ? land.run(edge,
                                                              -direction,
                                                              here - plateau_ripple,
                                                              here + 3 * least_peak,
                                                              land.bins)
                                                   : 0);
        const auto levels = land.levels(base.pass_band.first, 1, base.pass_band.size());
        const bool is_crowded = quantile(levels, 0.25) > level + least_peak;
        if (whole_fall > (is_crowded ? steepest / 4 : 3 * steepest) ||
            (is_crowded && base.signal.size() < flat) ||
            flat < least_minimum * std::min(base.pass_band.size(), land.bins / 3))
            continue;
        base.is_noise = !is_offset(land, base, is_real) &&
                        proves_noise(land, base, land.power_above(base.signal, level));
        found.push_back(base);
        i += flat - 1;
    }
}

std::optional<plateau>
plateau_under(const spectrum& bursts, const landscape& land, bool is_real)
{
    const index_t peak = highest_bin(bursts);
    if (bursts[peak] == 0)
        return std::nullopt;
    // A little of each burst leaks into the background, so look beside it too.
    const index_t bin = land.median_near(peak);
    const double level = land.level(bin);
    const plateau base{
        level, { bin, bin }, land.around(bin, level - pass_band_edge), true
    };
    double within = 0;
    for (index_t k = 0; k < land.bins; ++k)
        if (land.holds(base.pass_band, k) || (is_real && land.holds(base.pass_band, -k)))
            within += bursts[k];
    // A burst comes through the same filter as the noise. An FM receiver's hiss, which
    // comes and goes between its packets, is wider than they are.
    if (within < sum_of(bursts) / 2 || !proves_noise(land, base, within))
        return std::nullopt;
    // A steady signal's own flanks come and go.
    if (quantile(land.levels(base.pass_band.first, 1, base.pass_band.size()), 0.75) >
        level + pass_band_edge)
        return std::nullopt;
    return base;
}

//! Of two plateaus, one on the other, the lower is the floor unless it is a stop band.
std::vector<plateau> floors_among(const std::vector<plateau>& all, const landscape& land)
{
    const auto depth_under = [&](const plateau& upper, const plateau& lower) {
        return land.holds(lower.signal, upper.signal.first) ? upper.level - lower.level
                                                            : 0;
    };
    std::vector<plateau> upper_floors, floors;
    for (const auto& each : all)
        if (std::none_of(all.begin(), all.end(), [&](const plateau& lower) {
                // On a tilt, a wide signal's two feet lie at different levels.
                const double tilt =
                    steepest_tilt / 4 * each.signal.size() / lower.pass_band.size();
                const double depth = depth_under(each, lower);
                return depth > plateau_ripple + (each.is_noise ? tilt : 0) &&
                       depth < stop_band;
            }))
            upper_floors.push_back(each);
    for (const auto& each : upper_floors)
        if (std::none_of(
                upper_floors.begin(), upper_floors.end(), [&](const auto& upper) {
                    return upper.is_noise && depth_under(upper, each) > plateau_ripple;
                }))
            floors.push_back(each);
    return floors;
}

//! From each plateau of noise, follows the spectrum both ways, but never up a steep edge.
spectrum extended(const std::vector<plateau>& floors, const spectrum& steady)
{
    const index_t bins = steady.size();
    spectrum noise(bins), under_signals(steady);
    std::vector<const plateau*> sources(bins);
    for (const auto& each : floors) {
        const double power = from_decibels(each.level);
        for (index_t k = each.signal.first; k <= each.signal.last; ++k) {
            under_signals[k & (bins - 1)] =
                std::min(under_signals[k & (bins - 1)], power);
            if (each.is_noise)
                sources[k & (bins - 1)] = &each;
        }
    }
    const double ripple = from_decibels(plateau_ripple / 2);
    for (const index_t direction : { 1, -1 }) {
        const plateau* source = nullptr;
        double followed = 0, tilt = 1;
        for (index_t i = 0; i < 2 * bins; ++i) {
            const index_t k = (i * direction) & (bins - 1);
            const double power = under_signals[k];
            if (sources[k] && sources[k] != source) {
                source = sources[k];
                tilt = from_decibels(steepest_tilt / source->pass_band.size());
            }
            const bool is_noise = sources[k] || power < followed * ripple;
            noise[k] = std::max(noise[k], is_noise ? power : followed);
            // A narrow dip must not hold all that follows down.
            const double beyond =
                under_signals[(k + direction * plateau_bins) & (bins - 1)];
            const double before =
                under_signals[(k - direction * plateau_bins) & (bins - 1)];
            if (is_noise)
                followed = sources[k]
                               ? power
                               : std::min(std::max(power, std::min(before, beyond)),
                                          followed * tilt);
        }
    }
    return noise;
}

/*!
 * Where no knee shows, a wide minimum may be white noise: under a weak signal with sharp
 * edges, or under a modest one whose skirts reach round the band.
 */
spectrum wide_minimum(const spectrum& steady, index_t frames)
{
    const double low = power_quantile(steady, least_minimum / 5);
    const double level = power_quantile(steady, least_minimum);
    const double high = power_quantile(steady, 1 - least_minimum / 2);
    const auto share_below = [&](double part) {
        const double limit = level + part * (high - level);
        return std::count_if(
                   steady.begin(), steady.end(), [=](double x) { return x < limit; }) /
               double(steady.size());
    };
    const double chance =
        chance_limit(frames * smoothed_bins(steady.size()), certain_cell);
    const bool is_step =
        high > level * std::max(from_decibels(plateau_ripple / 3), chance) &&
        share_below(0.75) - share_below(0.25) < least_minimum;
    const bool is_rounded = high > level * std::max(from_decibels(least_peak), chance);
    if (!(is_step || is_rounded) || level > low * from_decibels(plateau_ripple / 2) ||
        mean_of(steady) > level * from_decibels(pass_band_edge))
        return {};
    // Where skirts meet, a part of the minimum is theirs.
    const double highest = is_step ? level : low / from_decibels(plateau_ripple / 2);
    spectrum noise(steady);
    for (double& each : noise)
        each = std::min(each, highest);
    return noise;
}

//! The power of all that is wider than a carrier.
double wide_power(const spectrum& powers)
{
    const index_t mask = powers.size() - 1;
    double sum = 0;
    for (index_t k = 0; k <= mask; ++k)
        sum += std::min({ powers[(k - plateau_bins / 2) & mask],
                          powers[k],
                          powers[(k + plateau_bins / 2) & mask] });
    return sum;
}
} // namespace

spectrum find_floor(spectrum steady, spectrum bursts, index_t frames, bool is_real)
{
    const double mean = mean_of(steady);
    scale(steady, 1 / mean);
    scale(bursts, 1 / mean);
    const landscape land(steady);
    std::vector<plateau> found;
    for (const index_t direction : { 1, -1 })
        find_plateaus(land, direction, is_real, found);
    if (const auto base = plateau_under(bursts, land, is_real))
        found.push_back(*base);
    spectrum noise = extended(floors_among(found, land), steady);
    for (index_t k = 1; is_real && k < land.bins; ++k)
        noise[k] = std::max(noise[k], noise[land.bins - k]);
    if (sum_of(noise) == 0)
        noise = wide_minimum(steady, frames);
    if (wide_power(steady) > sum_of(noise) * from_decibels(greatest_wide_snr))
        return {};
    scale(noise, mean);
    return noise;
}

spectrum carried_floor(const spectrum& earlier, const spectrum& steady)
{
    const double ripple = from_decibels(plateau_ripple);
    spectrum noise(earlier);
    for (std::size_t k = 0; k < noise.size(); ++k)
        if (steady[k] < noise[k] * ripple)
            noise[k] = steady[k];
    return noise;
}

} // namespace gr::estimation::kernel
