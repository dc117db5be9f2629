// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_filter.h"

#include "common/simd/vectorised.h"

namespace gr::estimation::kernel
{

namespace
{
using namespace packet_tuning;

//! A spike far above the noise must not overflow a fourth power.
void limit(cfloat* samples, index_t count)
{
    constexpr float most = 1e7;
    float* parts = floats(samples);
    for (index_t i = simd::first_beyond(parts, 2 * count, most); i < 2 * count; ++i)
        parts[i] = std::abs(parts[i]) < most ? parts[i] : std::copysign(most, parts[i]);
}
} // namespace

channel_filter::channel_filter(const packet_grid& grid, bool is_real)
    : d_grid(grid),
      d_is_real(is_real),
      d_stft(grid.frame, grid.frames_in_slice),
      d_notch(grid.frame),
      d_wiener(grid.frame),
      d_wide_samples(grid.window),
      d_narrow_samples(grid.window)
{
}

void channel_filter::design(const aligned_vector<float>& signal,
                            const aligned_vector<float>& colour,
                            double noise,
                            double level)
{
    const index_t bins = d_grid.frame, used = d_is_real ? bins / 2 + 1 : bins;
    // The colour under the signal is the unit from here on.
    double weights = 1e-30, density = 1e-30;
    for (index_t bin = 0; bin < used; ++bin) {
        weights += signal[bin];
        density += double(signal[bin]) * colour[bin];
    }
    density /= weights;
    d_scale = std::min(1 / std::sqrt(noise * density), 1e36);

    // The small terms keep the gains finite where no signal was found.
    const float peak = *std::max_element(&signal[0], &signal[0] + used) + 1e-6f;
    double all = 0, notched = 0;
    for (index_t bin = 0; bin < used; ++bin) {
        const double own = colour[bin] / density, ratio = signal[bin] + 1e-6 / bins;
        d_wiener[bin] = ratio / (ratio + 1) * (peak + 1) / peak;
        d_notch[bin] = (ratio + std::min(1 / own, 1.0)) / (ratio + 1);
        all += own;
        notched += d_notch[bin] * d_notch[bin] * own;
    }
    // A real input needs its negative frequencies taken out.
    d_needs_notch = d_is_real || all - notched > std::max(least_notched * all,
                                                          harmless_spur * level /
                                                              (noise * density) * bins);
    if (!d_needs_notch)
        std::fill(d_notch.begin(), d_notch.end(), 1);

    double wide = 0, narrow = 0, shared = 0;
    for (index_t bin = 0; bin < used; ++bin) {
        const double own = colour[bin] / density / bins;
        wide += own * d_notch[bin] * d_notch[bin];
        narrow += own * d_wiener[bin] * d_wiener[bin];
        shared += own * d_notch[bin] * d_wiener[bin];
    }
    d_wide.noise = wide;
    d_narrow.noise = narrow;
    d_narrow.centre_tap = shared / wide;
}

filtered_burst channel_filter::as_it_came(const ring<cfloat>& input, span slices)
{
    if (d_needs_notch) {
        apply(d_notch, input, slices, d_wide_samples.data());
        return d_wide;
    }
    for (index_t slice = 0; slice < slices.size(); ++slice)
        simd::vectorised([size = 2 * d_grid.slice,
                          scale = d_scale,
                          in = floats(input.at((slices.first + slice) * d_grid.slice)),
                          out = floats(&d_wide_samples[slice * d_grid.slice])] {
#pragma omp simd
            for (index_t i = 0; i < size; ++i)
                out[i] = scale * in[i];
        });
    limit(d_wide_samples.data(), slices.size() * d_grid.slice);
    return d_wide;
}

filtered_burst channel_filter::narrowed(const ring<cfloat>& input, span slices)
{
    apply(d_wiener, input, slices, d_narrow_samples.data());
    return d_narrow;
}

void channel_filter::apply(const aligned_vector<float>& gains,
                           const ring<cfloat>& input,
                           span slices,
                           cfloat* out)
{
    // The slice before gives the frame that overlaps the first, and is overwritten.
    for (index_t slice = -1; slice < slices.size(); ++slice) {
        d_stft.analyse(input, (slices.first + slice) * d_grid.frames_in_slice);
        simd::vectorised([bins = d_grid.frame,
                          scale = d_scale,
                          gains = gains.data(),
                          first = d_stft.spectra()] {
            for (index_t f = 0; f < packet_grid::frames_in_slice; ++f) {
                float* parts = floats(first + f * bins);
#pragma omp simd
                for (index_t bin = 0; bin < bins; ++bin) {
                    parts[2 * bin] *= scale * gains[bin];
                    parts[2 * bin + 1] *= scale * gains[bin];
                }
            }
        });
        d_stft.synthesise(out + std::max<index_t>(slice, 0) * d_grid.slice);
    }
    limit(out, slices.size() * d_grid.slice);
}

} // namespace gr::estimation::kernel
