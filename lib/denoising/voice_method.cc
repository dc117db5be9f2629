// SPDX-License-Identifier: GPL-3.0-or-later
#include "voice_method.h"

#include "common/simd/vectorised.h"
#include "tuning.h"

namespace gr::estimation::kernel
{

namespace
{
using namespace denoising_tuning;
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
      d_taper(d_plan.frame()),
      d_fft(d_plan.frame(), 1, d_width, fft_batch::layout::consecutive),
      d_smoothing(std::exp(-d_plan.hop / (d_plan.rate * voice_snr_memory))),
      d_frames(next_power_of_two(frames_ahead + 2),
               { d_fft.spectra, std::vector<float>(d_fft.bins) }),
      d_colour(d_plan.frame(), 1.0f),
      d_whitening(d_fft.bins, 1.0f),
      d_in_band(d_fft.bins),
      d_ratios(d_fft.bins),
      d_kept(d_fft.bins),
      d_band_ratios(d_fft.bins),
      d_pooled(d_fft.bins + 2),
      d_latest(d_plan.frame() * d_width),
      d_analysis(d_latest.size()),
      d_synthesis(d_latest.size()),
      d_sum(d_latest.size() + d_plan.hop * d_width),
      d_output(d_plan.hop)
{
    for (std::size_t i = 0; i < d_latest.size(); ++i) {
        d_analysis[i] = d_taper.analysis[2 * (i / d_width)];
        d_synthesis[i] = d_taper.synthesis[2 * (i / d_width)] * 2 / d_plan.hops_in_frame;
    }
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
    d_taper.see(colour, d_colour.data());
    const index_t size = d_plan.frame();
    const float level = power_at_rank(
        d_colour.data(),
        size,
        size - std::clamp<index_t>(widest_whistle * size / d_plan.rate, 1, size));
    for (index_t bin = 0; bin < d_fft.bins; ++bin) {
        d_whitening[bin] = 1 / d_colour[bin];
        d_in_band[bin] = d_colour[bin] > level * float(voice_stop_band);
    }
    d_band_bins = std::count(d_in_band.begin(), d_in_band.end(), 1.0f);
}

void voice_method::transform(frame& newest)
{
    const index_t hop = d_plan.hop * d_width, size = d_latest.size();
    // d_latest is a ring of hops, in which the oldest follows the newest.
    const index_t oldest = (d_step + 1) % d_plan.hops_in_frame * hop;
    copy_as_parts(d_input.samples().at(d_step * d_plan.hop),
                  d_width,
                  d_plan.hop,
                  &d_latest[(oldest + size - hop) % size]);
    float* tapered = d_fft.samples.data();
    const index_t early = size - oldest;
    simd::taper(&d_latest[oldest], d_analysis.data(), tapered, early);
    simd::taper(d_latest.data(), d_analysis.data() + early, tapered + early, oldest);
    d_fft.forward(tapered, newest.spectrum.data());
}

void voice_method::analyse(frame& newest, double noise_factor)
{
    transform(newest);
    newest.variance = d_input.floor().variance;
    if (newest.variance == 0) {
        std::fill(newest.snr.begin(), newest.snr.end(), 0);
        return;
    }
    const index_t bins = d_fft.bins;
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

    const float per_noise = 1 / (noise_level(band_sum / d_band_bins) * noise_factor);
    simd::vectorised(
        [=, past = d_smoothing, kept = d_kept.data(), first_snr = newest.snr.data()] {
#pragma omp simd
            for (index_t bin = 0; bin < bins; ++bin) {
                const float excess = greater(ratios[bin] * per_noise - 1, 0.0f);
                const float snr = past * kept[bin] * per_noise + (1 - past) * excess;
                const float gain = snr / (1 + snr);
                kept[bin] = gain * gain * ratios[bin];
                first_snr[bin] = kept[bin] * per_noise;
            }
        });
}

// A static crash, or an AGC, moves the whole pass band at once, faster than any tracker
// can follow. Speech lifts the median too, but it is far from flat.
float voice_method::noise_level(double mean) const
{
    if (!(mean > 0))
        return 1;
    const float median = power_at_rank(d_band_ratios.data(), d_fft.bins, d_band_bins / 2);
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
    const index_t bins = d_fft.bins;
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
    const float *pooled = &d_pooled[1], *colour = d_colour.data();
    const float* parts = floats(oldest.spectrum.data());
    d_result.variance = oldest.variance;
    d_result.shares =
        simd::vectorised([=, bins = d_fft.bins, out = floats(d_fft.spectra.data())] {
            float kept = 0, error = 0, total = 0;
#pragma omp simd reduction(+ : kept, error, total)
            for (index_t bin = 0; bin < bins; ++bin) {
                const float snr =
                    presence * ((1 - 2 * neighbour_weight) * pooled[bin] +
                                neighbour_weight * (pooled[bin - 1] + pooled[bin + 1]));
                const float per_total = 1 / (1 + snr),
                            gain = greater(snr * per_total, least);
                const float loss = lesser(per_total, 1 - least);
                out[2 * bin] = gain * parts[2 * bin];
                out[2 * bin + 1] = gain * parts[2 * bin + 1];
                kept += gain * colour[bin];
                error += (gain * gain + loss * loss * snr) * colour[bin];
                total += colour[bin];
            }
            return noise_shares{ kept / total, error / total };
        });
    d_fft.inverse();

    const index_t hop = d_plan.hop * d_width, size = d_synthesis.size();
    const float *samples = d_fft.samples.data(), *taper = d_synthesis.data();
    simd::vectorised([=, sum = d_sum.data()] {
        for (index_t first = 0; first < size; first += hop) {
#pragma omp simd
            for (index_t i = first; i < first + hop; ++i)
                sum[i] = sum[i + hop] + samples[i] * taper[i];
        }
    });
    copy_as_complex(d_sum.data(), d_width, d_plan.hop, d_output.data());
}

estimated_block voice_method::result(index_t block) const
{
    estimated_block found = d_result;
    found.estimates = d_output.data();
    found.input = d_input.samples().at(block * d_plan.hop);
    return found;
}

} // namespace gr::estimation::kernel
