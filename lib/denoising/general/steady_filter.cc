// SPDX-License-Identifier: GPL-3.0-or-later
#include "steady_filter.h"

#include "denoising/simd/frames.h"
#include "tuning.h"

#include <utility>

namespace gr::estimation::kernel
{

namespace
{
using namespace general_tuning;

//! One carrier's spectrum falls away from its peak, or is the same on both sides of it. A
//! second signal is a peak that does neither. One as strong as the first is left to the
//! blend, since it may be the other tone of FSK.
bool has_second_signal(const spectrum& signal, const float* noise)
{
    constexpr double contrast = second_signal_contrast;
    constexpr index_t lobe = 4; // bins in a carrier's main lobe
    const index_t bins = signal.size(), peak = highest_bin(signal);
    const auto highest = [&](index_t from, index_t to) {
        double found = 0;
        for (index_t k = std::min(from, to); k <= std::max(from, to); ++k)
            found = std::max(found, signal[(peak + k) & (bins - 1)]);
        return found;
    };
    for (index_t k = -bins / 2; k < bins / 2; ++k) {
        const index_t bin = (peak + k) & (bins - 1);
        const double limit = signal[bin] / contrast;
        if (std::abs(k) > 4 * lobe && signal[bin] > std::max(noise[bin], 1.0f) &&
            signal[bin] * contrast < signal[peak] &&
            signal[bin] == highest(k - lobe, k + lobe) &&
            highest(-k - lobe, -k + lobe) < limit &&
            highest(k / 2, k - k / lobe) < std::min<double>(limit, noise[bin]))
            return true;
    }
    return false;
}
} // namespace

steady_filter::steady_filter(time_grid grid, index_t look_ahead)
    : d_frame(grid.longest_frame()),
      d_stft(d_frame, 1),
      d_spectra((look_ahead + 2) * d_frame),
      d_gains(2 * d_frame),
      d_colour(d_frame),
      d_mean{ spectrum(d_frame) },
      d_earlier(d_mean),
      d_sum(d_frame)
{
}

void steady_filter::set_floor(const noise_floor& floor)
{
    // A small change is a drift in gain, which moves the signal with the noise.
    const auto is_near = [&](double variance) {
        return floor.variance > variance / 2 && floor.variance < 2 * variance;
    };
    if (is_near(d_mean.variance)) {
        scale(d_mean.powers, floor.variance / d_mean.variance);
    } else {
        // What held before a mute will hold after it.
        const bool is_back = is_near(d_earlier.variance);
        if (is_back || d_mean.frames > d_earlier.frames / 2)
            std::swap(d_mean, d_earlier);
        if (!is_back)
            d_mean.frames = 0;
        d_starts_afresh = true;
    }
    d_mean.variance = floor.variance;
    d_given_colour = floor.colour;
    d_has_new_colour = true;
}

void steady_filter::advance(index_t step,
                            const ring<cfloat>& input,
                            index_t steps_read,
                            index_t whole_steps,
                            double noise_factor,
                            bool is_frozen,
                            cfloat* out)
{
    if (d_mean.variance == 0) {
        std::copy_n(input.at(step * d_frame / 2), d_frame / 2, out);
        d_shares = { 1, 1 };
        return;
    }
    if (d_starts_afresh) {
        transform(step - 1, input);
        d_next_frame = step;
        d_frames_in_sum = 0;
        std::fill(d_sum.begin(), d_sum.end(), 0);
    }
    const bool is_learning = !is_frozen || d_mean.frames < steady_memory / 2;
    for (; d_next_frame + 1 < steps_read; ++d_next_frame) {
        transform(d_next_frame, input);
        const bool is_first = d_mean.frames + d_frames_in_sum == 0;
        if (is_first ||
            (is_learning && d_next_frame + 1 < whole_steps && !is_unusual())) {
            simd::add_power(d_stft.spectra(), d_sum.data(), d_frame);
            ++d_frames_in_sum;
        }
    }
    // The longer the mean, the less a few frames change it.
    if (std::exchange(d_noise_factor, noise_factor) != noise_factor || d_starts_afresh ||
        3 * d_frames_in_sum > d_mean.frames)
        fit_gains();
    if (std::exchange(d_starts_afresh, false))
        synthesise(step - 1, out);
    synthesise(step, out);
}

void steady_filter::transform(index_t frame, const ring<cfloat>& input)
{
    d_stft.analyse(input, frame);
    std::copy_n(d_stft.spectra(), d_frame, d_spectra.at(frame * d_frame));
}

// Silence says nothing. An impulse lies in two frames, and would stay in the mean for
// long.
bool steady_filter::is_unusual()
{
    const double power =
        simd::scaled_energy(floats(d_stft.spectra()),
                            nullptr,
                            std::min(1 / std::sqrt(d_mean.variance), 1e36),
                            2 * d_frame) /
        d_frame;
    if (power < 1 / impulse_rise)
        return true;
    d_loud_frames = power > impulse_rise * d_usual_power ? d_loud_frames + 1 : 0;
    if (d_loud_frames == 1 || d_loud_frames == 2)
        return true;
    d_loud_frames = 0;
    d_usual_power = std::max(power, 1.0);
    return false;
}

void steady_filter::fit_gains()
{
    if (std::exchange(d_has_new_colour, false))
        d_stft.powers_of(d_given_colour, d_colour.data());
    const double past = std::min(d_mean.frames, steady_memory - d_frames_in_sum);
    spectrum ratios(d_frame);
    if (d_frames_in_sum > 0) {
        // Only the latest frames count here, since a signal may have moved.
        const double chance = chance_limit(d_frames_in_sum, steady_deviations);
        for (index_t bin = 0; bin < d_frame; ++bin)
            ratios[bin] = std::max(d_sum[bin] / (d_frames_in_sum * d_mean.variance) -
                                       chance * d_colour[bin],
                                   0.0);
        d_is_one_signal = !has_second_signal(ratios, d_colour.data());
    }
    const index_t latest_frames = std::exchange(d_frames_in_sum, 0);
    d_mean.frames = past + latest_frames;
    for (index_t bin = 0; bin < d_frame; ++bin) {
        // However strong a glitch was, it is forgotten in a few times the memory.
        if (latest_frames > 0)
            d_mean.powers[bin] =
                std::min(d_mean.powers[bin], deepest_pause * d_sum[bin] / latest_frames);
        d_mean.powers[bin] =
            (past * d_mean.powers[bin] + std::exchange(d_sum[bin], 0)) / d_mean.frames;
        ratios[bin] =
            d_mean.powers[bin] / (d_mean.variance * d_noise_factor * d_colour[bin]);
    }
    // A mean that forgets gradually is as exact as a plain one of twice its memory.
    ratios = smoothed(ratios, std::vector<double>(d_frame, 2 * d_mean.frames));

    const double least =
        chance_limit(d_mean.frames * smoothed_bins(d_frame), steady_deviations);
    double kept = 0;
    for (index_t bin = 0; bin < d_frame; ++bin) {
        const double gain = ratios[bin] > least ? 1 - 1 / ratios[bin] : 0;
        d_gains[2 * bin] = d_gains[2 * bin + 1] = gain;
        kept += gain * d_colour[bin] / d_frame;
    }
    // A Wiener filter's error is the noise that it keeps.
    d_shares = { float(kept), float(kept) };
}

void steady_filter::synthesise(index_t frame, cfloat* out)
{
    simd::taper(floats(d_spectra.at(frame * d_frame)),
                d_gains.data(),
                floats(d_stft.spectra()),
                d_gains.size());
    d_stft.synthesise(out);
}

} // namespace gr::estimation::kernel
