// SPDX-License-Identifier: GPL-3.0-or-later
#include "amplitude_bounds.h"

#include "tuning.h"

namespace gr::estimation::kernel
{

namespace
{
using namespace noise_tuning;

constexpr index_t short_frame = 8;
constexpr double memory = 16; // measurements

bool fills_band(const spectrum& powers)
{
    return power_quantile(powers, 0.5) > mean_of(powers) / from_decibels(pass_band_edge);
}

//! Of noise powers, which are exponential: up to 3 times the mean, they average 0.843 of
//! it.
double mean_without_pulses(const std::vector<double>& powers)
{
    double level = power_quantile(powers, 0.5) / M_LN2;
    for (int round = 0; round < 3; ++round) {
        double sum = 0, count = 0;
        for (const double each : powers) {
            sum += each <= 3 * level ? each : 0;
            count += each <= 3 * level;
        }
        level = sum / (0.843 * count);
    }
    return level;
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
double pause_meter::measure(const float* parts)
{
    const index_t bins = d_fft.bins, frames = d_frames;
    if (frames < 128)
        return 0;
    simd::taper(parts, d_taper.data(), d_fft.samples.data(), d_taper.size());
    d_fft.forward();
    std::fill(d_powers.begin(), d_powers.end(), 0);
    simd::add_power(d_fft.spectra.data(), d_powers.data(), d_powers.size());

    std::vector<double> around(frames - 2), chosen, levels, depths;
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
        depths.push_back(all > 0 ? levels.back() / all : 1);
    }
    return quantile(depths, 0.75) < pause_depth ? quantile(levels, 0.5) : 0;
}

void amplitude_bounds::add_moments(const sample_view& quiet)
{
    const auto [squares, fourths] = simd::vectorised(
        [&] { return quiet.width == 1 ? power_sums<1>(quiet) : power_sums<2>(quiet); });
    if (squares == 0)
        return;
    const double count = quiet.end - quiet.begin;
    d_count = std::min(d_count + 1, memory / 2);
    d_power += (squares / count - d_power) / d_count;
    d_kurtosis += (count * fourths / (squares * squares) - d_kurtosis) / d_count;
}

void amplitude_bounds::add_pauses(double power_in_pauses)
{
    d_count_with_pauses *= 1 - 1 / memory;
    if (power_in_pauses > 0)
        d_power_in_pauses +=
            (power_in_pauses - d_power_in_pauses) / ++d_count_with_pauses;
}

// A signal with a share p of the power, and a kurtosis of 1 or more, lowers that of
// Gaussian noise (2 if complex, 3 if real) by at most p^2 (complex) or 2 p^2 (real).
double amplitude_bounds::gaussian_share(const spectrum& shape, bool is_real) const
{
    const double shortfall = is_real ? (3 - d_kurtosis) / 2 : 2 - d_kurtosis;
    const double share = std::max(1 - std::sqrt(std::max(shortfall, 0.0)), 0.0);
    const double limit = fills_band(shape) ? least_gaussian_share : least_filtered_share;
    return d_count > 0 && share < limit ? share : 1;
}

spectrum
amplitude_bounds::applied_to(spectrum noise, const spectrum& steady, bool is_real) const
{
    // Behind a narrow filter the noise itself fades in and out.
    if (has_pauses() && fills_band(noise.empty() ? steady : noise) &&
        (noise.empty() ||
         d_power_in_pauses < (1 + pause_depth) / 2 * power_quantile(noise, 0.5))) {
        if (noise.empty())
            noise = steady;
        for (double& each : noise)
            each = std::min(each, d_power_in_pauses);
    }
    const double share = noise.empty() ? 1 : gaussian_share(noise, is_real);
    if (share == 1 || mean_of(noise) < from_decibels(plateau_ripple) * share * d_power)
        return noise;
    // The bound is the noise itself if the magnitude is constant, which a real wave's is
    // not.
    if (is_real || share == 0)
        return {};
    scale(noise, share * d_power / mean_of(noise));
    return noise;
}

} // namespace gr::estimation::kernel
