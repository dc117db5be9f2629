// SPDX-License-Identifier: GPL-3.0-or-later
#include "sine_taper.h"

namespace gr::estimation::kernel
{

sine_taper::sine_taper(index_t frame)
    : analysis(2 * frame),
      synthesis(2 * frame),
      d_frame(frame),
      d_autocorrelation(frame),
      d_to_bins(frame),
      d_bins(frame)
{
    for (index_t i = 0; i < 2 * frame; ++i) {
        const double sine = std::sin(M_PI * (i / 2 + 0.5) / frame);
        analysis[i] = sine / std::sqrt(frame / 2);
        synthesis[i] = sine * std::sqrt(frame / 2) / frame;
    }
    for (index_t lag = 0; lag < frame; ++lag) {
        const double angle = M_PI * lag / frame;
        d_autocorrelation[lag] = (1 - angle / M_PI) * std::cos(angle) +
                                 std::sin(angle) / (frame * std::sin(M_PI / frame));
    }
}

// The noise's lags are weighed by the taper's autocorrelation.
void sine_taper::see(const std::vector<float>& colour, float* powers)
{
    if (colour.empty()) {
        std::fill_n(powers, d_frame, 1.0f);
        return;
    }
    // A colour with fewer bins than the lags need is drawn as straight lines between
    // them.
    const index_t given = colour.size(),
                  size = std::max(given, next_power_of_two(2 * d_frame));
    if (index_t(d_lags.size()) != size) {
        d_lags.resize(size);
        d_to_lags.emplace(size);
    }
    const index_t finer = size / given;
    for (index_t bin = 0; bin < given; ++bin) {
        const double change = (colour[(bin + 1) & (given - 1)] - colour[bin]) / finer;
        for (index_t i = 0; i < finer; ++i)
            d_lags[bin * finer + i] = colour[bin] + change * i;
    }
    d_to_lags->inverse(d_lags.data(), d_lags.data());
    d_bins[0] = d_lags[0];
    for (index_t lag = 1; lag < d_frame; ++lag)
        d_bins[lag] = d_lags[lag] * d_autocorrelation[lag] +
                      d_lags[size - d_frame + lag] * d_autocorrelation[d_frame - lag];
    d_to_bins.forward(d_bins.data(), d_bins.data());
    const double scale = std::sqrt(double(d_frame) / size);
    for (index_t bin = 0; bin < d_frame; ++bin)
        powers[bin] = std::max(d_bins[bin].real() * scale, 1e-12);
}

} // namespace gr::estimation::kernel
