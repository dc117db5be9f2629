// SPDX-License-Identifier: GPL-3.0-or-later
#include "stft.h"

#include "simd/vectorised.h"

namespace gr::estimation::kernel
{

stft::stft(index_t frame, index_t hop, index_t batch, int width)
    : d_frame(frame),
      d_hop(hop),
      d_batch(batch),
      d_width(width),
      d_fft(frame, batch, width, fft_batch::layout::consecutive),
      d_analysis(width * frame),
      d_synthesis(width * frame),
      d_tail(width * (frame + hop)),
      d_autocorrelation(frame),
      d_to_bins(frame),
      d_bins(frame)
{
    for (index_t i = 0; i < width * frame; ++i) {
        const double sine = std::sin(M_PI * (i / width + 0.5) / frame);
        d_analysis[i] = sine / std::sqrt(frame / 2);
        d_synthesis[i] = sine * std::sqrt(frame / 2) / frame * (2.0 * hop / frame);
    }
    for (index_t lag = 0; lag < frame; ++lag) {
        const double angle = M_PI * lag / frame;
        d_autocorrelation[lag] = (1 - angle / M_PI) * std::cos(angle) +
                                 std::sin(angle) / (frame * std::sin(M_PI / frame));
    }
}

void stft::analyse(const ring<cfloat>& input, index_t first_frame)
{
    const index_t start = first_frame * d_hop;
    float* frames = d_fft.samples.data();
    if (overlaps_by_half()) {
        simd::cut_frames(floats(input.at(0)),
                         2 * input.size() - 1,
                         2 * start,
                         d_analysis.data(),
                         2 * d_frame,
                         d_batch,
                         frames);
    } else {
        for (index_t f = 0; f < d_batch; ++f, frames += d_analysis.size()) {
            for (index_t at = 0; at < d_frame; at += d_hop)
                copy_as_parts(input.at(start + f * d_hop + at),
                              d_width,
                              d_hop,
                              &frames[at * d_width]);
            simd::vectorised([=, taper = d_analysis.data(), size = d_frame * d_width] {
#pragma omp simd
                for (index_t i = 0; i < size; ++i)
                    frames[i] *= taper[i];
            });
        }
    }
    d_fft.forward();
}

void stft::synthesise(cfloat* out)
{
    d_fft.inverse();
    const float *frames = d_fft.samples.data(), *taper = d_synthesis.data();
    const index_t part = d_hop * d_width, size = d_synthesis.size();
    if (overlaps_by_half())
        return simd::join_frames(
            frames, taper, size, d_batch, d_tail.data(), floats(out));
    for (index_t f = 0; f < d_batch; ++f, frames += size) {
        // The sum moves on by a hop, and its last hop stays zero.
        simd::vectorised([=, sum = d_tail.data()] {
            for (index_t first = 0; first < size; first += part) {
#pragma omp simd
                for (index_t i = first; i < first + part; ++i)
                    sum[i] = sum[i + part] + frames[i] * taper[i];
            }
        });
        copy_as_complex(d_tail.data(), d_width, d_hop, out + f * d_hop);
    }
}

// The noise's lags are weighed by the taper's autocorrelation.
void stft::powers_of(const std::vector<float>& colour, float* powers)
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
