#include "packet_filter.h"

#include "denoising/simd/frames.h"
#include "tuning.h"

namespace gr::estimation::kernel
{

namespace
{
// The powers of sine-tapered frames that overlap by half, and of neighbouring bins.
constexpr double sine_frame_redundancy = 1.2, sine_bin_redundancy = 1.5;
//! A carrier, slow keying, and fast keying or FSK: the bins to either side that are
//! averaged.
constexpr index_t half_widths[] = { 0, 2, 8 };
constexpr double greatest_ratio = 1e12;
} // namespace

packet_filter::packet_filter(index_t frame, index_t reach, bool is_real)
    : d_frame(frame),
      d_reach(reach),
      d_is_real(is_real),
      d_taper(frame),
      d_fft(frame, frames_in_step, 2, fft_batch::layout::consecutive),
      d_colour(frame, 1.0f),
      d_gains(frame),
      d_tail(frame),
      d_powers(frame),
      d_sums(3 * frame + 1),
      d_ratios((2 * reach + 1) * frame),
      d_variances(reach + 1)
{
}

void packet_filter::set_colour(const std::vector<float>& colour)
{
    d_taper.see(colour, d_colour.data());
}

void packet_filter::transform(index_t step, const ring<cfloat>& input)
{
    simd::cut_frames(floats(input.at(0)),
                     2 * input.size() - 1,
                     step * frames_in_step * d_frame,
                     d_taper.analysis.data(),
                     2 * d_frame,
                     frames_in_step,
                     d_fft.samples.data());
    d_fft.forward();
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
    transform(step, input);
    std::fill(d_powers.begin(), d_powers.end(), 0);
    for (index_t f = 0; f < frames_in_step; ++f)
        simd::add_power(&d_fft.spectra[f * d_frame], d_powers.data(), d_frame);
    for (index_t bin = 0; bin < d_frame; ++bin)
        ratios[bin] =
            std::min(d_powers[bin] / (frames_in_step * noise_variance * d_colour[bin]),
                     greatest_ratio);
}

//! Raises each gain to the Wiener gain of any mean around its bin that chance cannot
//! explain.
void packet_filter::open_bins(index_t step, index_t reach)
{
    std::fill(d_powers.begin(), d_powers.end(), 0);
    for (index_t each = step - reach; each <= step + reach; ++each) {
        const float* ratios = d_ratios.at(each * d_frame);
        for (index_t bin = 0; bin < d_frame; ++bin)
            d_powers[bin] += ratios[bin];
    }
    for (index_t i = 0; i < 3 * d_frame; ++i)
        d_sums[i + 1] = d_sums[i] + d_powers[i & (d_frame - 1)];

    const double steps = 2 * reach + 1;
    for (const index_t half : half_widths) {
        const double bins = 2 * half + 1;
        const double limit = chance_limit(steps * frames_in_step / sine_frame_redundancy *
                                              std::max(bins / sine_bin_redundancy, 1.0),
                                          denoising_tuning::packet_deviations);
        for (index_t bin = 0; bin < d_frame; ++bin) {
            const double* sums = &d_sums[d_frame + bin];
            const double ratio = (sums[half + 1] - sums[-half]) / (steps * bins);
            if (ratio < limit)
                continue;
            const float gain = 1 - 1 / ratio;
            for (index_t k = bin - 1; k <= bin + 1; ++k)
                d_gains[k & (d_frame - 1)] = std::max(d_gains[k & (d_frame - 1)], gain);
        }
    }
}

filtered_noise packet_filter::apply(index_t step, const ring<cfloat>& input, cfloat* out)
{
    std::fill(d_gains.begin(), d_gains.end(), 0);
    if (d_variances[step] > 0) {
        open_bins(step, d_reach);
        open_bins(step, 1); // A long mean would dilute a short burst.
    }
    if (d_is_real)
        std::fill(d_gains.begin() + d_frame / 2, d_gains.end(), 0);
    const float highest = *std::max_element(d_gains.begin(), d_gains.end());
    if (highest == 0) {
        std::fill_n(out, frames_in_step * d_frame / 2, 0);
        std::fill(d_tail.begin(), d_tail.end(), 0);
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
    transform(step, input);
    for (index_t f = 0; f < frames_in_step; ++f)
        for (index_t bin = 0; bin < d_frame; ++bin)
            d_fft.spectra[f * d_frame + bin] *= d_gains[bin];
    d_fft.inverse();
    simd::join_frames(d_fft.samples.data(),
                      d_taper.synthesis.data(),
                      2 * d_frame,
                      frames_in_step,
                      d_tail.data(),
                      floats(out));
    // A spike far above the noise must not overflow the moments.
    float* parts = floats(out);
    for (index_t i = 0; i < frames_in_step * d_frame; ++i)
        parts[i] = std::abs(parts[i]) < 1e6f ? parts[i] : std::copysign(1e6f, parts[i]);
    return { float(power / d_frame), float(power / bins) };
}

} // namespace gr::estimation::kernel
