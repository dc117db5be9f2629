// SPDX-License-Identifier: GPL-3.0-or-later
#include "amplitude_bounds.h"

#include "tuning.h"

namespace gr::estimation::kernel
{

namespace
{
using namespace noise_tuning;

bool fills_band(const spectrum& powers)
{
    return power_quantile(powers, 0.5) > mean_of(powers) / from_decibels(pass_band_edge);
}

bool is_white(const spectrum& powers)
{
    return power_quantile(powers, 0.9) <
           power_quantile(powers, 0.25) * from_decibels(least_peak);
}

//! Of the samples' powers, and of their squares.
template <int Width>
std::pair<double, double> power_sums(const sample_view& samples)
{
    const float* parts = samples.at(samples.begin);
    double squares = 0, fourths = 0;
#pragma omp simd reduction(+ : squares, fourths)
    for (index_t i = 0; i < samples.end - samples.begin; ++i) {
        const double real = parts[Width * i], imag = Width == 2 ? parts[2 * i + 1] : 0;
        const double power = real * real + imag * imag;
        squares += power;
        fourths += power * power;
    }
    return { squares, fourths };
}
} // namespace

pause_meter::pause_meter(int width, index_t samples)
    : d_frames(samples / short_frame),
      d_fft(short_frame, samples / short_frame, width, fft_batch::layout::consecutive),
      d_taper(samples * width),
      d_powers(d_fft.spectra.size())
{
    for (index_t i = 0; i < samples * width; ++i)
        d_taper[i] = std::sin(M_PI * (i / width % short_frame + 0.5) / short_frame) /
                     std::sqrt(short_frame / 2);
}

// A cell is chosen by how quiet its neighbours in time are, never by its own power. In
// steady noise the chosen cells are then no quieter than the rest.
pause_levels pause_meter::measure(const float* parts)
{
    const index_t bins = d_fft.bins, frames = d_frames;
    if (frames < 128)
        return {};
    simd::taper(parts, d_taper.data(), d_fft.samples.data(), d_taper.size());
    d_fft.forward();
    std::fill(d_powers.begin(), d_powers.end(), 0);
    simd::add_power(d_fft.spectra.data(), d_powers.data(), d_powers.size());

    std::vector<double> around(frames - 2), chosen, quietest, levels, depths;
    // The band's edges may be rolled off, and a receiver has a spike at 0 Hz.
    for (const index_t bin : { 1, 2, 3, 6, 7 }) {
        if (bin >= bins)
            break;
        const auto near = [&](index_t f) {
            const double* row = &d_powers[f * bins];
            return row[bin - 1] + row[bin] + row[(bin + 1) % bins];
        };
        for (index_t f = 1; f + 1 < frames; ++f)
            around[f - 1] = near(f - 1) + near(f + 1);
        const double quiet = power_quantile(around, 0.25);
        double all = 0;
        chosen.clear();
        for (index_t f = 1; f + 1 < frames; ++f) {
            if (around[f - 1] <= quiet)
                chosen.push_back(d_powers[f * bins + bin]);
            all += d_powers[f * bins + bin] / (frames - 2);
        }
        levels.push_back(mean_without_pulses(chosen));
        for (const double each : chosen)
            quietest.push_back(levels.back() > 0 ? each / levels.back() : 0);
        depths.push_back(all > 0 ? levels.back() / all : 1);
    }
    if (quantile(depths, 0.75) >= pause_depth)
        return {};
    return { quantile(levels, 0.5),
             quantile(levels, 0.5) * power_quantile(quietest, 0.1) / -std::log(0.9) };
}

void amplitude_bounds::add_moments(const sample_view& samples, bool is_quiet)
{
    const auto [squares, fourths] = simd::vectorised([&] {
        return samples.width == 1 ? power_sums<1>(samples) : power_sums<2>(samples);
    });
    if (squares == 0)
        return;
    const double count = samples.end - samples.begin;
    d_all_count = std::min(d_all_count + 1, amplitude_memory);
    d_all_squares += (squares / count - d_all_squares) / d_all_count;
    d_all_fourths += (fourths / count - d_all_fourths) / d_all_count;
    if (!is_quiet)
        return;
    d_count = std::min(d_count + 1, amplitude_memory / 2);
    d_power += (squares / count - d_power) / d_count;
    d_kurtosis += (count * fourths / (squares * squares) - d_kurtosis) / d_count;
}

// A coarse converter repeats its values too, but those are few, or near the mean.
void amplitude_bounds::add_saturation(const sample_view& quiet)
{
    std::vector<double> values(std::min(quiet.end - quiet.begin, saturation_samples));
    for (std::size_t i = 0; i < values.size(); ++i)
        values[i] = *quiet.at(quiet.begin + i);
    std::sort(values.begin(), values.end());
    const double mean = mean_of(values);
    const double variance =
        std::inner_product(values.begin(), values.end(), values.begin(), 0.0) /
            values.size() -
        mean * mean;
    index_t distinct = 0;
    bool sticks = false;
    for (auto run = values.begin(); run != values.end(); ++distinct) {
        const auto end = std::upper_bound(run, values.end(), *run);
        sticks |= end - run > saturated_share * values.size() &&
                  2 * std::pow(*run - mean, 2) > variance;
        run = end;
    }
    d_saturated +=
        ((sticks && distinct >= least_codes) - d_saturated) / std::max(d_count, 1.0);
}

void amplitude_bounds::add_pauses(pause_levels found)
{
    d_count_with_pauses *= 1 - 1 / amplitude_memory;
    if (!(found.quiet > 0 && found.quietest > 0))
        return;
    ++d_count_with_pauses;
    const double change = std::log(found.quiet) - d_log_pauses;
    d_log_pauses += change / d_count_with_pauses;
    d_pause_wavering +=
        (change * (std::log(found.quiet) - d_log_pauses) - d_pause_wavering) /
        d_count_with_pauses;
    d_pause_slope +=
        (std::log(found.quiet / found.quietest) - d_pause_slope) / d_count_with_pauses;
}

// A signal with a share p of the power, and a kurtosis of 1 or more, lowers that of
// Gaussian noise (2 if complex, 3 if real) by at most p^2 (complex) or 2 p^2 (real). A
// real wave that passes a band-pass filter has 1.5 or more.
double amplitude_bounds::gaussian_share(const spectrum& shape, bool is_real) const
{
    const bool is_wave = !is_white(shape) && shape[0] < mean_of(shape) &&
                         d_kurtosis > 1.5 - kurtosis_error;
    const double shortfall =
        is_real ? (3 - d_kurtosis - is_wave * kurtosis_error) / (is_wave ? 1.5 : 2)
                : 2 - d_kurtosis;
    const double share = std::max(1 - std::sqrt(std::max(shortfall, 0.0)), 0.0);
    const double limit = is_white(shape) ? least_gaussian_share : least_filtered_share;
    return d_count > 0 && share < limit ? share : 1;
}

double amplitude_bounds::noise_in_envelope(const spectrum& mean) const
{
    const double kurtosis = d_all_fourths / std::pow(d_all_squares, 2);
    const double share = 1 - std::sqrt(std::max(2 - kurtosis, 0.0));
    const bool is_constant =
        d_all_count >= least_steady && share < least_gaussian_share / 2;
    return is_constant && fills_band(mean) ? share * d_all_squares : 0;
}

floor_fit
amplitude_bounds::applied_to(floor_fit fit, const spectrum& steady, bool is_real) const
{
    // What an overloaded receiver adds is part of the signal.
    if (d_saturated > 0.5)
        return {};
    spectrum& noise = fit.noise;
    const double in_pauses = std::exp(d_log_pauses);
    // Behind a narrow filter the noise itself fades in and out.
    const spectrum& shape = noise.empty() ? steady : noise;
    const double most =
        noise.empty() ? from_decibels(steady_ripple) : (1 + pause_depth) / 2;
    if (has_pauses() && fills_band(shape) &&
        in_pauses < most * power_quantile(shape, 0.5)) {
        // Pauses have one level. The troughs of a fading signal have all, and none is
        // noise.
        if (d_pause_slope > std::log(from_decibels(steady_ripple)) ||
            d_pause_wavering > std::pow(std::log(from_decibels(ripple)), 2))
            return {};
        if (noise.empty())
            noise = steady;
        for (double& each : noise)
            each = std::min(each, in_pauses);
    }
    const double share = noise.empty() ? 1 : gaussian_share(noise, is_real);
    const bool is_too_high =
        share < 1 && mean_of(noise) > from_decibels(ripple) * share * d_power;
    return is_too_high ? floor_fit() : fit;
}

} // namespace gr::estimation::kernel
