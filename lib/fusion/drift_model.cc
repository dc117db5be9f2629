// SPDX-License-Identifier: GPL-3.0-or-later

// The block variances are those of clock metrology: see Riley, in docs/references.md.

#include "drift_model.h"

namespace gr::estimation::kernel
{

namespace
{

//! Fewer blocks than this say too little about the shape of the variances.
constexpr double least_blocks = 3;

double length(int n)
{
    return double(index_t(1) << n);
}

double variance_at(const octave_variances& octaves, int n)
{
    return octaves.at[n].density / length(n);
}

//! The factor by which a measured variance is too low once in 10,000 times, by
//! chi-square.
double chance(const octave_variance& octave)
{
    return std::exp(4.5 / std::sqrt(octave.remembered) + 13 / octave.remembered);
}

//! The densities that unit white noise, level walk and slope walk give at an octave.
std::array<double, 3> unit_densities(int n)
{
    const double square = length(n) * length(n);
    return { 1, (square + 1) / 6, square * square * 11 / 120 };
}

bool has_white_floor(const octave_variances& octaves)
{
    return octaves.at[1].density < 1.5 * octaves.at[0].density;
}

/*!
 * Whether the density rises after octave n, and has levelled off by octave `last`. A
 * drift's density grows at least as a random walk's does, so such a rise is noise.
 */
bool rise_levels_off(const octave_variances& octaves, int n, int last)
{
    const auto &low = octaves.at[n], &high = octaves.at[n + 1];
    const double sure_rise =
        high.density / (1 + 5 / std::sqrt(high.remembered)) - low.density;
    const double walk = sure_rise / (unit_densities(n + 1)[1] - unit_densities(n)[1]);
    for (int later = n + 2; later <= std::min(last, octaves.top) && walk > 0; ++later)
        if (const auto& seen = octaves.at[later];
            walk * unit_densities(later)[1] > seen.density * chance(seen))
            return true;
    return false;
}

//! The octave after the last rise of the density that does not go on.
int end_of_correlated_noise(const octave_variances& octaves)
{
    for (int n = octaves.top - 2; n >= 0; --n)
        if (rise_levels_off(octaves, n, octaves.top))
            return n + 1;
    return 0;
}

//! In octaves. With one input, a sway whose variance peaks sooner is noise.
constexpr int quick = 3;

//! Whether longer blocks show a far lower density, as after a tone. Correlated noise and
//! drift keep theirs.
bool falls_after(const octave_variances& octaves, int peak)
{
    for (int n = peak + 1; n <= octaves.top; ++n)
        if (octaves.at[n].density * chance(octaves.at[n]) < octaves.at[peak].density / 2)
            return true;
    return false;
}

//! With one input the signal may sway too. Only a quick sway is noise, or one that lies
//! under a larger and slower signal.
int end_of_noise_under_signal(const octave_variances& octaves)
{
    constexpr int octaves_to_white = 2;
    int peak = 0, n = 1;
    for (; n <= octaves.top; ++n) {
        if (variance_at(octaves, n) > variance_at(octaves, peak))
            peak = n;
        else if (variance_at(octaves, n) * std::sqrt(chance(octaves.at[n])) <
                 variance_at(octaves, peak))
            break;
    }
    bool is_noise = n <= octaves.top &&
                    (peak < quick || (peak == quick && !falls_after(octaves, peak)));
    for (; n <= octaves.top; ++n)
        is_noise |= variance_at(octaves, n) > variance_at(octaves, peak);
    if (is_noise && peak > 0)
        return std::min(peak + octaves_to_white, octaves.top);
    // Noise behind a sensor's own short filter has no such peak, and still is not white.
    return rise_levels_off(octaves, 0, quick) ? std::min(quick, octaves.top) : 0;
}

//! A signal that swings averages out in longer blocks. They would say that it stands
//! still, so the fit ends just past its peak.
int last_octave_of_signal(const octave_variances& octaves, int first)
{
    const auto sure_density = [&](int n) {
        return octaves.at[n].density / chance(octaves.at[n]);
    };
    int peak = first;
    for (int n = first; n <= octaves.top; ++n)
        if (sure_density(n) > sure_density(peak))
            peak = n;
    const bool is_signal = peak > first && peak >= quick;
    return is_signal && falls_after(octaves, peak) ? peak + 1 : octaves.top;
}

/*!
 * Whether the spectrum is level from `from` down to the lowest frequency. A sway's would
 * fall, and a slower drift's would rise. So what rose until there is the slowest error
 * that there is: a stationary drift.
 */
bool is_stationary_drift(const octave_variances& octaves, int from)
{
    double highest = 0;
    for (int n = 0; n <= octaves.top && octaves.at[n].remembered >= least_blocks; ++n) {
        const auto& octave = octaves.at[n];
        if (octave.density * chance(octave) < highest / 2 ||
            (n > from + 1 &&
             octave.density_with_ramp > 4 * std::sqrt(chance(octave)) * highest))
            return false;
        highest = std::max(highest, octave.density);
    }
    return true;
}

//! The first octave at which the noise can be taken as white.
int first_white_octave(const octave_variances& octaves, bool alone)
{
    if (alone)
        return end_of_noise_under_signal(octaves);
    const int first = end_of_correlated_noise(octaves);
    const bool is_drift = octaves.is_steady() && has_white_floor(octaves) &&
                          is_stationary_drift(octaves, first);
    return is_drift ? 0 : first;
}

/*!
 * The readings after which a clear rise is drift. That is soon where steady noise has a
 * floor at longer blocks, as under vibration or behind a sensor's own filter.
 */
double readings_to_believe(const octave_variances& octaves)
{
    // Beyond a floor, the longer blocks have the lesser variance.
    for (int n = 1; n < octaves.top && octaves.is_steady(); ++n)
        if (variance_at(octaves, n + 1) < variance_at(octaves, n))
            return std::min(tuning::least_evidence * length(n),
                            tuning::statistics_memory);
    return tuning::statistics_memory;
}

//! The octave of the least block variance, if the longest blocks rise clearly above it.
std::optional<int> valley_before_rise(const octave_variances& octaves, int first)
{
    std::optional<int> valley;
    for (int n = first; n <= octaves.top && octaves.at[n].remembered >= least_blocks; ++n)
        if (!valley || variance_at(octaves, n) < variance_at(octaves, *valley))
            valley = n;
    double sum = 0, blocks = 0;
    for (int n = std::max(octaves.top - 1, 0); n <= octaves.top; ++n) {
        sum += octaves.at[n].remembered * variance_at(octaves, n);
        blocks += octaves.at[n].remembered;
    }
    // The fewer the readings, the likelier it is that a rise is the start of a sway.
    const double early = std::max(readings_to_believe(octaves) / octaves.readings, 1.0);
    const double needed = tuning::clear_rise * std::pow(early, 4);
    if (valley && sum > blocks * needed * variance_at(octaves, *valley))
        return valley;
    return std::nullopt;
}

drift_model model_for(double time_constant)
{
    drift_model model;
    model.level_walk = tuning::level_walk / std::pow(time_constant, 2);
    model.slope_walk = std::pow(tuning::slope_memory * time_constant, -4);
    model.time_constant = time_constant;
    return model;
}

//! To be safe, the highest density up to a few time constants.
double highest_density(const octave_variances& octaves, double time_constant)
{
    double highest = 0;
    for (int n = 0; n <= octaves.top && (n == 0 || length(n) <= 3 * time_constant); ++n)
        highest = std::max(highest, octaves.at[n].density);
    return highest;
}

//! Over the three longest octaves up to the time constant.
double density_near(const octave_variances& octaves, double time_constant)
{
    const int last = std::clamp(int(std::log2(time_constant)), 0, octaves.top);
    running_mean<double> density;
    for (int n = std::max(last - 2, 0); n <= last; ++n)
        density.add(octaves.at[n].density, 1);
    return density.mean;
}

} // namespace

void drift_model_chooser::fit(const octave_variances& octaves, int first, int last)
{
    std::array<measured_density<3>, octave_variances::size> measured;
    for (int n = first; n <= last; ++n)
        measured[n] = { octaves.at[n].density,
                        double(octaves.at[n].measured),
                        unit_densities(n) };
    d_fit.refine(measured.data(), first, last, unit_densities(last + 1));
}

drift_model drift_model_chooser::choose(const octave_variances& octaves,
                                        std::optional<double> time_constant,
                                        bool alone)
{
    drift_model model = model_for(time_constant.value_or(tuning::default_time_constant));
    if (octaves.top < 1)
        return model;
    int first = first_white_octave(octaves, alone);
    const double readings = octaves.readings;
    const double needed =
        has_white_floor(octaves) ? tuning::least_evidence : tuning::statistics_memory;
    const bool is_steady = alone || (octaves.is_steady() && readings >= needed);
    const auto valley = is_steady ? std::nullopt : valley_before_rise(octaves, first);
    const bool is_white = is_steady && first == 0;

    if (is_steady || valley) {
        fit(octaves,
            std::max(first, valley.value_or(0) - 1),
            alone ? last_octave_of_signal(octaves, first) : octaves.top);
        model.noise_density = d_fit.terms[0];
    } else {
        d_fit.forget();
    }
    if (!time_constant && (is_steady || valley)) {
        drift_model slowest;
        if (!alone && !is_white)
            slowest =
                is_steady ? model_for(tuning::longest_memory_share * readings) : model;
        model.level_walk = std::max(d_fit.terms[1] / d_fit.terms[0], slowest.level_walk);
        model.slope_walk = std::max(d_fit.terms[2] / d_fit.terms[0], slowest.slope_walk);
        model.time_constant = std::min({ 1 / std::sqrt(model.level_walk),
                                         1 / std::sqrt(std::sqrt(model.slope_walk)),
                                         readings });
    } else if (!is_white) {
        model.noise_density = highest_density(octaves, model.time_constant);
    }
    model.passed_density =
        is_white ? model.noise_density : density_near(octaves, model.time_constant);
    model.peak_density = model.noise_density;
    for (int n = 0; n < first; ++n)
        model.peak_density = std::max(model.peak_density, octaves.at[n].density);
    model.noise_is_white = is_white;
    return model;
}

} // namespace gr::estimation::kernel
