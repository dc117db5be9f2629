// SPDX-License-Identifier: GPL-3.0-or-later
#include "periodogram_meter.h"

namespace gr::estimation::kernel
{

periodogram_meter::periodogram_meter(int width, index_t frame, index_t frames)
    : d_width(width),
      d_frame(frame),
      d_frames(frames),
      d_fft(frame, 1, width, fft_batch::layout::consecutive),
      d_taper(frame * width)
{
    for (index_t i = 0; i < frame * width; ++i)
        d_taper[i] = std::pow(std::sin(M_PI * (i / width + 0.5) / frame), 2) /
                     std::sqrt(0.375 * frame * frames);
}

bool periodogram_meter::measure(aligned_vector<float>& samples, spectrum& periodogram)
{
    const index_t hop = d_frame / 2;
    const index_t size = samples.size(), longest_gap = std::max<index_t>(hop / 4, 16);
    for (index_t i = 0;
         (i += simd::first_beyond(&samples[0] + i, size - i, largest_regular)) < size;)
        samples[i] = 0;
    for (index_t i = 0; i + longest_gap * d_width <= size; i += longest_gap * d_width / 2)
        if (std::all_of(&samples[i], &samples[i] + longest_gap * d_width, [](float x) {
                return std::abs(x) < std::numeric_limits<float>::min();
            }))
            return false;
    std::fill(periodogram.begin(), periodogram.end(), 0);
    for (index_t at = 0; at < d_frames * hop; at += hop) {
        simd::taper(
            &samples[at * d_width], d_taper.data(), d_fft.samples.data(), d_taper.size());
        d_fft.forward();
        simd::add_power(d_fft.spectra.data(), periodogram.data(), d_fft.bins);
    }
    for (index_t bin = d_fft.bins; bin < d_frame; ++bin)
        periodogram[bin] = periodogram[d_frame - bin];
    // Rounding in single precision leaves about this much, so no bin need be zero.
    const double rounding = 1e-16 * mean_of(periodogram);
    for (double& each : periodogram)
        each += rounding;
    return rounding > 0;
}

} // namespace gr::estimation::kernel
