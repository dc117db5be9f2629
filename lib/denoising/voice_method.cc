#include "voice_method.h"

#include "tuning.h"

namespace gr::estimation::kernel
{

namespace
{
using namespace denoising_tuning;

constexpr double greatest_ratio = 1e12;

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
      d_ratios(d_fft.bins),
      d_kept(d_fft.bins),
      d_pooled(d_fft.bins + 2),
      d_sum(d_plan.frame())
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
    d_taper.see(colour, d_colour.data());
    d_sorted = d_colour;
    const index_t size = d_plan.frame();
    const auto level = d_sorted.end() -
                       std::clamp<index_t>(widest_whistle * size / d_plan.rate, 1, size);
    std::nth_element(d_sorted.begin(), level, d_sorted.end());
    d_pass_band.clear();
    for (index_t bin = 0; bin < d_fft.bins; ++bin)
        if (d_colour[bin] > *level * voice_stop_band)
            d_pass_band.push_back(bin);
}

void voice_method::analyse(frame& newest, double noise_factor)
{
    const index_t size = d_plan.frame(), start = (d_step + 1) * d_plan.hop - size;
    for (index_t i = 0; i < size; ++i) {
        const cfloat sample = d_input.samples()[start + i] * d_taper.analysis[2 * i];
        std::copy_n(floats(&sample), d_width, &d_fft.samples[i * d_width]);
    }
    d_fft.forward();
    newest.spectrum = d_fft.spectra;
    newest.variance = d_input.floor().variance;
    if (newest.variance == 0) {
        std::fill(newest.snr.begin(), newest.snr.end(), 0);
        return;
    }
    for (index_t bin = 0; bin < d_fft.bins; ++bin)
        d_ratios[bin] = std::min(std::norm(cplx(newest.spectrum[bin])) /
                                     (newest.variance * d_colour[bin]),
                                 greatest_ratio);
    const float noise = noise_level() * noise_factor;
    for (index_t bin = 0; bin < d_fft.bins; ++bin) {
        const float excess = std::max(d_ratios[bin] / noise - 1, 0.0f);
        const float snr = d_smoothing * d_kept[bin] / noise + (1 - d_smoothing) * excess;
        const float gain = snr / (1 + snr);
        d_kept[bin] = gain * gain * d_ratios[bin];
        newest.snr[bin] = d_kept[bin] / noise;
    }
}

// A static crash, or an AGC, moves the whole pass band at once, faster than any tracker
// can follow. Speech lifts the median too, but it is far from flat.
float voice_method::noise_level()
{
    d_sorted.clear();
    double mean = 0;
    for (const index_t bin : d_pass_band) {
        d_sorted.push_back(d_ratios[bin]);
        mean += double(d_ratios[bin]) / d_pass_band.size();
    }
    if (!(mean > 0))
        return 1;
    const auto middle = d_sorted.begin() + d_sorted.size() / 2;
    std::nth_element(d_sorted.begin(), middle, d_sorted.end());
    const double level = *middle / M_LN2; // The powers of noise are exponential.
    if (level < 1)
        return std::clamp(level * level_scatter, 1e-6, 1.0);
    const double flatness = std::clamp(
        (level / mean - speech_flatness) / (noise_flatness - speech_flatness), 0.0, 1.0);
    return 1 + flatness * (level * crash_margin - 1) *
                   std::min((level - 1) / level_scatter, 1.0);
}

void voice_method::synthesise(double noise_factor)
{
    const index_t step = d_step - frames_ahead, bins = d_fft.bins, size = d_plan.frame();
    const frame& oldest = frame_at(step);
    float* pooled = &d_pooled[1];
    std::fill(d_pooled.begin(), d_pooled.end(), 0);
    for (index_t each = step - 1; each <= d_step; ++each)
        for (index_t bin = 0; bin < bins; ++bin)
            pooled[bin] +=
                frame_at(each).snr[bin] * (voice_snr_boost / (frames_ahead + 2));
    pooled[-1] = pooled[d_width == 1 ? 1 : bins - 1];
    pooled[bins] = pooled[d_width == 1 ? bins - 2 : 0];

    // Specks of noise come alone. While the band as a whole holds no more than they give,
    // all gains stay at the least, and the hiss stays even.
    double mean_snr = 0;
    for (const index_t bin : d_pass_band)
        mean_snr += double(pooled[bin]) / d_pass_band.size();
    const float presence = std::clamp(mean_snr / idle_snr - 1, 0.0, 1.0);
    const float least = oldest.variance > 0 ? least_voice_gain / noise_factor : 1;
    double kept = 0, error = 0, total = 0;
    for (index_t bin = 0; bin < bins; ++bin) {
        const float snr =
            presence * ((1 - 2 * neighbour_weight) * pooled[bin] +
                        neighbour_weight * (pooled[bin - 1] + pooled[bin + 1]));
        const float gain = std::max(snr / (1 + snr), least);
        d_fft.spectra[bin] = gain * oldest.spectrum[bin];
        kept += gain * d_colour[bin];
        error += (gain * gain + (1 - gain) * (1 - gain) * snr) * d_colour[bin];
        total += d_colour[bin];
    }
    d_fft.inverse();

    std::copy(d_sum.begin() + d_plan.hop, d_sum.end(), d_sum.begin());
    std::fill(d_sum.end() - d_plan.hop, d_sum.end(), 0);
    const float overlap = 2.0f / d_plan.hops_in_frame;
    for (index_t i = 0; i < size; ++i) {
        const float* parts = &d_fft.samples[i * d_width];
        d_sum[i] += cfloat(parts[0], d_width == 2 ? parts[1] : 0) *
                    (overlap * d_taper.synthesis[2 * i]);
    }
    d_result.variance = oldest.variance;
    d_result.shares = { float(kept / total), float(error / total) };
}

estimated_block voice_method::result(index_t block) const
{
    estimated_block found = d_result;
    found.estimates = d_sum.data();
    found.input = d_input.samples().at(block * d_plan.hop);
    return found;
}

} // namespace gr::estimation::kernel
