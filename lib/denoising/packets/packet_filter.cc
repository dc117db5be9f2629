// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_filter.h"

#include "tuning.h"

namespace gr::estimation::kernel
{

namespace
{
using namespace packet_tuning;

// The powers of sine-tapered frames that overlap by half, and of neighbouring bins.
constexpr double sine_frame_redundancy = 1.2, sine_bin_redundancy = 1.5;
constexpr index_t margin = half_widths[std::size(half_widths) - 1];
constexpr double greatest_ratio = 1e12;

void wrap_round(float* bins, index_t size)
{
    std::copy_n(bins + size - margin, margin, bins - margin);
    std::copy_n(bins, margin, bins + size);
}
} // namespace

packet_filter::packet_filter(index_t frame, index_t reach, bool is_real)
    : d_frame(frame),
      d_reach(reach),
      d_is_real(is_real),
      d_stft(frame, frames_in_step),
      d_colour(frame, 1.0f),
      d_gains(frame),
      d_powers(frame),
      d_means(frame + 2 * margin),
      d_found(d_means.size()),
      d_sums(frame),
      d_ratios((2 * reach + 1) * frame),
      d_variances(reach + 1)
{
}

void packet_filter::set_colour(const std::vector<float>& colour)
{
    d_stft.powers_of(colour, d_colour.data());
}

void packet_filter::measure(index_t step,
                            const ring<cfloat>& input,
                            double noise_variance)
{
    d_variances[step] = noise_variance;
    float* ratios = d_ratios.at(step * d_frame);
    std::fill_n(ratios, d_frame, 0);
    if (noise_variance == 0)
        return;
    d_stft.analyse(input, step * frames_in_step);
    std::fill(d_powers.begin(), d_powers.end(), 0);
    for (index_t f = 0; f < frames_in_step; ++f)
        simd::add_power(d_stft.spectra() + f * d_frame, d_powers.data(), d_frame);
    const double per_noise = 1 / (frames_in_step * noise_variance);
    simd::vectorised(
        [=, size = d_frame, powers = d_powers.data(), colour = d_colour.data()] {
#pragma omp simd
            for (index_t bin = 0; bin < size; ++bin)
                ratios[bin] =
                    simd::lesser(powers[bin] * per_noise / colour[bin], greatest_ratio);
        });
}

void packet_filter::search_bins(index_t step, index_t reach)
{
    const index_t size = d_frame, steps = 2 * reach + 1;
    float *means = &d_means[margin], *found = &d_found[margin], *sums = d_sums.data();
    simd::vectorised([=] {
        std::fill_n(means, size, 0);
        for (index_t each = step - reach; each <= step + reach; ++each) {
            const float *ratios = d_ratios.at(each * size), share = 1.0f / steps;
#pragma omp simd
            for (index_t bin = 0; bin < size; ++bin)
                means[bin] += share * ratios[bin];
        }
        wrap_round(means, size);
        std::copy_n(means, size, sums);
        index_t summed = 0; // bins to either side
        for (const index_t half : half_widths) {
            for (; summed < half; ++summed) {
#pragma omp simd
                for (index_t bin = 0; bin < size; ++bin)
                    sums[bin] += means[bin - summed - 1] + means[bin + summed + 1];
            }
            const double bins = 2 * half + 1;
            const float limit =
                chance_limit(steps * frames_in_step / sine_frame_redundancy *
                                 std::max(bins / sine_bin_redundancy, 1.0),
                             packet_deviations);
#pragma omp simd
            for (index_t bin = 0; bin < size; ++bin) {
                const float ratio = sums[bin] * float(1 / bins);
                found[bin] = simd::greater(found[bin], ratio < limit ? 0 : ratio);
            }
        }
    });
}

// Each bin gets the Wiener gain of the most that was found in it or beside it.
float packet_filter::set_gains()
{
    float* found = &d_found[margin];
    wrap_round(found, d_frame);
    const index_t used = d_is_real ? d_frame / 2 : d_frame;
    return simd::vectorised([=, gains = d_gains.data()] {
        using simd::greater;
        float highest = 0;
#pragma omp simd reduction(max : highest)
        for (index_t bin = 0; bin < used; ++bin) {
            const float ratio =
                greater(greater(found[bin - 1], found[bin + 1]), found[bin]);
            gains[bin] = 1 - 1 / greater(ratio, 1.0f);
            highest = greater(highest, gains[bin]);
        }
        return highest;
    });
}

filtered_noise packet_filter::apply(index_t step, const ring<cfloat>& input, cfloat* out)
{
    std::fill(d_found.begin(), d_found.end(), 0);
    if (d_variances[step] > 0) {
        search_bins(step, d_reach);
        search_bins(step, 1); // A long mean would dilute a short burst.
    }
    const float highest = set_gains();
    if (highest == 0) {
        std::fill_n(out, frames_in_step * d_frame / 2, 0);
        d_stft.forget_earlier_frames();
        return {};
    }

    double bins = 0, power = 0;
    const float scale = std::min(1 / std::sqrt(d_variances[step]), 1e30);
    for (index_t bin = 0; bin < d_frame; ++bin) {
        const float gain = d_gains[bin] / highest;
        bins += gain * gain;
        power += gain * gain * d_colour[bin];
        d_gains[bin] = gain * scale;
    }
    d_stft.analyse(input, step * frames_in_step);
    simd::vectorised([size = d_frame, gains = d_gains.data(), first = d_stft.spectra()] {
        for (index_t f = 0; f < frames_in_step; ++f) {
            float* parts = floats(first + f * size);
#pragma omp simd
            for (index_t bin = 0; bin < size; ++bin) {
                parts[2 * bin] *= gains[bin];
                parts[2 * bin + 1] *= gains[bin];
            }
        }
    });
    d_stft.synthesise(out);
    // A spike far above the noise must not overflow the moments.
    float* parts = floats(out);
    const index_t size = frames_in_step * d_frame;
    for (index_t i = simd::first_beyond(parts, size, 1e6f); i < size; ++i)
        parts[i] = std::abs(parts[i]) < 1e6f ? parts[i] : std::copysign(1e6f, parts[i]);
    return { float(power / d_frame), float(power / bins) };
}

} // namespace gr::estimation::kernel
