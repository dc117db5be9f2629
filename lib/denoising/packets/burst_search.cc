// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_search.h"

#include "common/simd/vectorised.h"
#include "noise/spectrum.h"

namespace gr::estimation::kernel
{

namespace
{
using namespace packet_tuning;

//! The independent powers in so many slices and bins, under a sine taper.
double independent_powers(index_t slices, index_t bins)
{
    return slices * packet_grid::frames_in_slice / 1.2 * std::max(bins / 1.5, 1.0);
}

//! The most evidence for a band of 1, 2, 4, ... bins, given their sums over some slices.
//! It needs room for as many again behind those.
double band_evidence(float* sums, index_t bins, index_t slices)
{
    double most = 0;
    for (index_t width = 1; bins >= 4; width *= 2, sums += bins, bins /= 2) {
        float highest = 0;
#pragma omp simd reduction(max : highest)
        for (index_t i = 0; i < bins / 2; ++i) {
            highest = simd::greater(highest, simd::greater(sums[2 * i], sums[2 * i + 1]));
            sums[bins + i] = sums[2 * i] + sums[2 * i + 1];
        }
        const float mean = std::max<float>(highest / (slices * width * colour_error), 1);
        most = std::max(
            most, independent_powers(slices, width) * (mean - 1 - simd::logarithm(mean)));
    }
    return most;
}

//! Visits each bin with the mean of so many to either side.
template <class Visitor>
void for_each_mean(const std::vector<double>& values, index_t half, Visitor visit)
{
    const index_t mask = values.size() - 1;
    double sum = 0;
    for (index_t bin = -half; bin <= half; ++bin)
        sum += values[bin & mask];
    for (index_t bin = 0; bin <= mask; ++bin) {
        visit(bin, sum / (2 * half + 1));
        sum += values[(bin + half + 1) & mask] - values[(bin - half) & mask];
    }
}
} // namespace

burst_search::burst_search(const packet_grid& grid, const packet_spectrogram& spectrogram)
    : d_grid(grid),
      d_spectrogram(spectrogram),
      d_sums((grid.slices + 1) * grid.frame),
      d_bands(2 * grid.frame),
      d_signal(grid.frame),
      d_rest(grid.frame)
{
}

std::optional<burst_place> burst_search::strongest(const slice_set& free,
                                                   const slice_set& anchors)
{
    const auto peak = [&](index_t slice) {
        return (free[slice] && anchors[slice]) * d_spectrogram.peak(slice);
    };
    index_t anchor = 0;
    for (index_t slice = 1; slice < d_grid.slices; ++slice)
        anchor = peak(slice) > peak(anchor) ? slice : anchor;
    if (peak(anchor) == 0)
        return std::nullopt;
    burst_place place = follow_level(anchor, free);
    place.box = likeliest_box(place.extent);
    return place;
}

burst_place burst_search::follow_level(index_t anchor, const slice_set& free) const
{
    burst_place place;
    place.members.set(anchor);
    place.level = d_spectrogram.peak(anchor);
    const index_t reach = ceil_div(d_grid.burst_pause, d_grid.slice) + 1;
    const auto farthest_member = [&](index_t step) {
        double level = d_spectrogram.peak(anchor);
        index_t last = anchor;
        for (index_t at = anchor + step;
             at >= 0 && at < d_grid.slices && free[at] && std::abs(at - last) <= reach;
             at += step) {
            if (const double peak = d_spectrogram.peak(at); peak > same_level * level) {
                level = std::max(peak, fastest_fall * level);
                place.members.set(last = at);
            }
        }
        return last;
    };
    place.extent = { farthest_member(-1), farthest_member(1) + 1 };
    return place;
}

void burst_search::sum_up(span slices)
{
    simd::vectorised([=,
                      bins = d_grid.frame,
                      sums = d_sums.data(),
                      ratios = d_spectrogram.ratios(slices.first)] {
        for (index_t first = 0; first < slices.size() * bins; first += bins) {
#pragma omp simd
            for (index_t i = first; i < first + bins; ++i)
                sums[i + bins] = sums[i] + ratios[i];
        }
    });
}

// The boxes are 1, 2, 4, ... slices long, and overlap by half.
span burst_search::likeliest_box(span extent)
{
    sum_up(extent);
    return simd::vectorised([=,
                             size = extent.size(),
                             bins = d_grid.frame,
                             sums = d_sums.data(),
                             bands = d_bands.data()] {
        span best;
        double most = least_burst_evidence;
        for (index_t power = 1; power < 2 * size; power *= 2) {
            const index_t length = std::min(power, size), hop = ceil_div(length, 2);
            for (index_t at = 0; at < size - length + hop; at += hop) {
                const index_t first = std::min(at, size - length);
                const float *before = sums + first * bins,
                            *after = before + length * bins;
#pragma omp simd
                for (index_t bin = 0; bin < bins; ++bin)
                    bands[bin] = after[bin] - before[bin];
                if (const double found = band_evidence(bands, bins, length);
                    found > most) {
                    most = found;
                    best = { extent.first + first, extent.first + first + length };
                }
            }
        }
        return best;
    });
}

// Single bins are taken first, and then ever wider bands of what is left.
const aligned_vector<float>& burst_search::signal_spectrum(span slices)
{
    sum_up(slices);
    const index_t bins = d_grid.frame;
    const float* sums = &d_sums[slices.size() * bins];
    std::fill(d_signal.begin(), d_signal.end(), 0);
    for (index_t width = 1; width <= bins / 8; width *= 3) {
        for (index_t bin = 0; bin < bins; ++bin)
            d_rest[bin] = sums[bin] / slices.size() - d_signal[bin];
        const double limit = std::max(
            colour_error,
            chance_limit(independent_powers(slices.size(), width), signal_deviations));
        for_each_mean(d_rest, width / 2, [&](index_t bin, double mean) {
            d_signal[bin] += mean > limit ? mean - 1 : 0;
        });
    }
    // A filter with narrow lines would ring, and blur a short burst's symbols. It must
    // not widen over a spur.
    const auto& colour = d_spectrogram.colour();
    std::copy(d_signal.begin(), d_signal.end(), d_rest.begin());
    const index_t half = std::min(message_bins / slices.size(), bins / 8);
    for_each_mean(d_rest, half, [&](index_t bin, double mean) {
        d_signal[bin] =
            std::max<float>(d_signal[bin], mean / std::max(colour[bin], 1.0f));
    });
    return d_signal;
}

} // namespace gr::estimation::kernel
