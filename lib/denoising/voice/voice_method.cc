// SPDX-License-Identifier: GPL-3.0-or-later
#include "voice_method.h"

#include "common/simd/vectorised.h"
#include "noise/spectrum.h"
#include "tuning.h"

#include <utility>

namespace gr::estimation::kernel
{

namespace
{
using namespace voice_tuning;
using simd::greater;
using simd::lesser;

constexpr float greatest_ratio = 1e12f;

tracked_input::layout layout_for(double rate, index_t hop, index_t delay)
{
    noise_tracker_options tracker;
    tracker.frame =
        std::clamp<index_t>(next_power_of_two(voice_frame * rate / M_SQRT2), 64, 1 << 16);
    tracker.frames_averaged = 2;
    tracker.memory =
        std::clamp<index_t>(longest_syllable * rate / tracker.frame, 8, 1 << 10);
    tracker.steady_is_noise = true;
    // There is no time to look ahead, nor to see the far side of a gap.
    return { hop, 0, delay + 1, delay + 1, tracker, 0 };
}
} // namespace

voice_method::plan::plan(double sample_rate)
    : rate(sample_rate > 0 ? sample_rate : voice_sample_rate),
      hop(std::clamp<index_t>(
          next_power_of_two(voice_frame * rate / 4 + 1) / 2, 16, 1 << 14)),
      hops_in_frame(std::clamp<index_t>(std::lround(voice_frame * rate / hop), 4, 8))
{
}

voice_method::voice_method(const denoiser_options& options,
                           bool is_real,
                           const noise_controls& controls,
                           std::function<void(measurement)> measured)
    : d_plan(options.sample_rate),
      d_width(is_real ? 1 : 2),
      d_input(options,
              is_real,
              layout_for(d_plan.rate, d_plan.hop, d_plan.delay()),
              controls,
              std::move(measured)),
      d_stft(d_plan.frame(), d_plan.hop, 1, d_width),
      d_smoothing(std::exp(-d_plan.hop / (d_plan.rate * voice_snr_memory))),
      d_station(d_plan.hop / d_plan.rate),
      d_frames(
          next_power_of_two(frames_ahead + 2),
          { aligned_vector<cfloat>(d_stft.bins()), std::vector<float>(d_stft.bins()) }),
      d_colour(d_plan.frame(), 1.0f),
      d_whitening(d_stft.bins(), 1.0f),
      d_in_band(d_stft.bins()),
      d_ratios(d_stft.bins()),
      d_kept(d_stft.bins()),
      d_band_ratios(d_stft.bins()),
      d_pooled(d_stft.bins() + 2),
      d_output(d_plan.hop)
{
}

bool voice_method::advance(const sample_view& raw, double noise_factor)
{
    if (!d_input.read_ahead_of(d_step, raw))
        return false;
    if (d_input.update_floor((d_step + 1) * d_plan.hop - 1))
        set_colour(d_input.floor().colour);
    analyse(frame_at(d_step), noise_factor);
    synthesise(noise_factor);
    ++d_step;
    return true;
}

void voice_method::set_colour(const std::vector<float>& colour)
{
    d_stft.powers_of(colour, d_colour.data());
    const index_t size = d_plan.frame();
    const float level = power_at_rank(
        d_colour.data(),
        size,
        size - std::clamp<index_t>(widest_whistle * size / d_plan.rate, 1, size));
    for (index_t bin = 0; bin < d_stft.bins(); ++bin) {
        d_whitening[bin] = 1 / d_colour[bin];
        d_in_band[bin] = d_colour[bin] > level * float(voice_stop_band);
    }
    d_band_bins = std::count(d_in_band.begin(), d_in_band.end(), 1.0f);
    // A whistle stands less far above its hiss than a filter above its stop band.
    const float top =
        colour.empty() ? 0 : *std::max_element(colour.begin(), colour.end());
    const double passed = std::count_if(colour.begin(), colour.end(), [=](float x) {
        return x > top * narrow_stop_band;
    });
    // Real samples have each frequency twice.
    d_is_tonal = !colour.empty() && effective_bins(colour) / colour.size() * d_plan.rate <
                                        narrowest_hiss * (3 - d_width);
    d_is_narrow = !colour.empty() &&
                  passed / colour.size() * d_plan.rate < narrowest_crash * (3 - d_width);
}

void voice_method::analyse(frame& newest, double noise_factor)
{
    d_stft.analyse(d_input.samples(), d_step + 1 - d_plan.hops_in_frame);
    std::copy_n(d_stft.spectra(), d_stft.bins(), newest.spectrum.data());
    newest.variance = d_input.floor().variance;
    if (newest.variance == 0) {
        std::fill(newest.snr.begin(), newest.snr.end(), 0);
        d_station.add(0, 0, false);
        return;
    }
    // What was kept is in units of the noise.
    const double before = frame_at(d_step - 1).variance;
    const bool has_stepped =
        std::exchange(d_floor_start, d_input.floor().start) != d_input.floor().start;
    if (newest.variance > 2 * before) {
        for (float& each : d_kept)
            each *= before / newest.variance;
        // The frames before a true step were flat, and as loud.
        const double step = newest.variance / before;
        if (has_stepped && !d_is_tonal && step > least_gain_step &&
            step < d_level * level_scatter)
            d_station.forget_latest();
    }
    const index_t bins = d_stft.bins();
    const float scale = std::clamp(1 / std::sqrt(newest.variance), 1e-36, 1e36);
    const float *parts = floats(newest.spectrum.data()), *whitening = d_whitening.data();
    const float* in_band = d_in_band.data();
    float *ratios = d_ratios.data(), *band_ratios = d_band_ratios.data();
    const float band_sum = simd::vectorised([=] {
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (index_t bin = 0; bin < bins; ++bin) {
            const float real = parts[2 * bin] * scale, imag = parts[2 * bin + 1] * scale;
            const float ratio =
                lesser((real * real + imag * imag) * whitening[bin], greatest_ratio);
            ratios[bin] = ratio;
            band_ratios[bin] = in_band[bin] > 0 ? ratio : greatest_ratio;
            sum += in_band[bin] * ratio;
        }
        return sum;
    });

    const float level = d_level = noise_level(band_sum / d_band_bins);
    const float per_noise = 1 / (level * noise_factor);
    const float snr = simd::vectorised([=,
                                        past = d_smoothing,
                                        kept = d_kept.data(),
                                        first_snr = newest.snr.data(),
                                        colour = d_colour.data()] {
        float signal = 0, noise = 0;
#pragma omp simd reduction(+ : signal, noise)
        for (index_t bin = 0; bin < bins; ++bin) {
            const float excess = greater(ratios[bin] * per_noise - 1, 0.0f);
            const float snr = past * kept[bin] * per_noise + (1 - past) * excess;
            const float gain = snr / (1 + snr);
            kept[bin] = gain * gain * ratios[bin];
            first_snr[bin] = kept[bin] * per_noise;
            signal += kept[bin] * colour[bin];
            noise += colour[bin];
        }
        return signal / noise;
    });
    d_station.add(snr / std::max(level, 1.0f), newest.variance, d_is_tonal);
}

// A static crash, or an AGC, moves the whole pass band at once, faster than any tracker
// can follow. Speech lifts the median too, but it is far from flat.
float voice_method::noise_level(double mean) const
{
    if (!(mean > 0) || d_is_narrow)
        return 1;
    const float median =
        power_at_rank(d_band_ratios.data(), d_stft.bins(), d_band_bins / 2);
    const double level = median / M_LN2; // The powers of noise are exponential.
    if (level < 1)
        return std::clamp(level * level_scatter, 1e-6, 1.0);
    const double flatness = std::clamp(
        (level / mean - speech_flatness) / (noise_flatness - speech_flatness), 0.0, 1.0);
    return 1 + flatness * (level * crash_margin - 1) *
                   std::min((level - 1) / level_scatter, 1.0);
}

float voice_method::pool_frames()
{
    static_assert(frames_ahead == 2);
    const index_t bins = d_stft.bins();
    const auto snr = [&](index_t back) { return frame_at(d_step - back).snr.data(); };
    float* pooled = &d_pooled[1];
    const float band_sum = simd::vectorised(
        [=, a = snr(3), b = snr(2), c = snr(1), d = snr(0), in_band = d_in_band.data()] {
            float sum = 0;
#pragma omp simd reduction(+ : sum)
            for (index_t bin = 0; bin < bins; ++bin) {
                pooled[bin] = (a[bin] + b[bin] + c[bin] + d[bin]) * (voice_snr_boost / 4);
                sum += in_band[bin] * pooled[bin];
            }
            return sum;
        });
    pooled[-1] = pooled[d_width == 1 ? 1 : bins - 1];
    pooled[bins] = pooled[d_width == 1 ? bins - 2 : 0];
    return band_sum / std::max<index_t>(d_band_bins, 1);
}

void voice_method::synthesise(double noise_factor)
{
    const frame& oldest = frame_at(d_step - frames_ahead);
    // Specks of noise come alone. While the band as a whole holds no more than they give,
    // all gains stay at the least, and the hiss stays even.
    const float presence = std::clamp(pool_frames() / idle_snr - 1, 0.0, 1.0);
    const float least = oldest.variance > 0 ? least_voice_gain / noise_factor : 1;
    const float wet = 1 - d_station.dry_share(noise_factor);
    const float *pooled = &d_pooled[1], *colour = d_colour.data();
    const float* parts = floats(oldest.spectrum.data());
    d_result.variance = oldest.variance;
    d_result.shares =
        simd::vectorised([=, bins = d_stft.bins(), out = floats(d_stft.spectra())] {
            float kept = 0, error = 0, total = 0;
#pragma omp simd reduction(+ : kept, error, total)
            for (index_t bin = 0; bin < bins; ++bin) {
                const float snr =
                    presence * ((1 - 2 * neighbour_weight) * pooled[bin] +
                                neighbour_weight * (pooled[bin - 1] + pooled[bin + 1]));
                const float loss = wet * lesser(1 / (1 + snr), 1 - least),
                            gain = 1 - loss;
                out[2 * bin] = gain * parts[2 * bin];
                out[2 * bin + 1] = gain * parts[2 * bin + 1];
                kept += gain * colour[bin];
                error += (gain * gain + loss * loss * snr) * colour[bin];
                total += colour[bin];
            }
            return noise_shares{ kept / total, error / total };
        });
    d_stft.synthesise(d_output.data());
}

estimated_block voice_method::result(index_t block) const
{
    estimated_block found = d_result;
    found.estimates = d_output.data();
    found.input = d_input.samples().at(block * d_plan.hop);
    return found;
}

} // namespace gr::estimation::kernel
