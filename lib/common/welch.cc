// SPDX-License-Identifier: GPL-3.0-or-later
#include "welch.h"

namespace gr::estimation::kernel
{

welch_estimator::welch_estimator(index_t frame, int width)
    : d_width(width),
      d_fft(frame, 1, width, fft_batch::layout::consecutive),
      d_taper(frame * width)
{
    for (index_t i = 0; i < frame * width; ++i)
        d_taper[i] = std::pow(std::sin(M_PI * (i / width + 0.5) / frame), 2) /
                     std::sqrt(0.375 * frame);
}

float* welch_estimator::load(const float* parts)
{
    simd::taper(parts, d_taper.data(), d_fft.samples.data(), d_taper.size());
    return d_fft.samples.data();
}

void welch_estimator::add_to(std::vector<double>& sum)
{
    d_fft.forward();
    simd::add_power(d_fft.spectra.data(), sum.data(), d_fft.bins);
}

void welch_estimator::average(std::vector<double>& sum, double frames) const
{
    const index_t size = sum.size();
    const double share = 1 / frames;
    for (index_t bin = 0; bin < d_fft.bins; ++bin)
        sum[bin] *= share;
    for (index_t bin = d_fft.bins; bin < size; ++bin)
        sum[bin] = sum[size - bin];
}

} // namespace gr::estimation::kernel
