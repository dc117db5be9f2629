// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_spectrogram.h"

#include "common/ranks.h"
#include "common/simd/vectorised.h"

#include <numeric>

namespace gr::estimation::kernel
{

namespace
{
using namespace packet_tuning;
using simd::greater;
using simd::lesser;

//! Of a slice's power in a bin of noise, as a share of its mean.
constexpr double median_power = 0.9;
//! Of a slice's greatest sample, squared. Single precision rounds off what is less.
constexpr double least_power = 1e-10;

float median_of(const float* powers, index_t size)
{
    return power_at_rank(powers, size, size / 2);
}

double mean_of(const aligned_vector<float>& values)
{
    return std::reduce(values.begin(), values.end(), 0.0) / values.size();
}

float greatest_part(const cfloat* samples, index_t count)
{
    return simd::vectorised([=, parts = floats(samples)] {
        float greatest = 0;
#pragma omp simd reduction(max : greatest)
        for (index_t i = 0; i < 2 * count; ++i)
            greatest = greater(greatest, std::abs(parts[i]));
        return greatest;
    });
}
} // namespace

packet_spectrogram::packet_spectrogram(const packet_grid& grid)
    : d_grid(grid),
      d_cells_in_slice(grid.slice / envelope_cell),
      d_spur_age(grid.count_in(longest_packet, grid.core)),
      d_stft(grid.frame, grid.frames_in_slice),
      d_slices(grid.slices),
      d_powers(grid.slices * grid.frame),
      d_cells(grid.slices * d_cells_in_slice),
      d_colour(grid.frame),
      d_ratios(grid.slices * grid.frame),
      d_weights(grid.frame),
      d_lines(grid.frame),
      d_row(grid.frame + 2 * spur_bins),
      d_tracked_lines(grid.frame),
      d_ages(grid.frame, d_spur_age), // What is there from the start may be old.
      d_earlier_ages(grid.frame)
{
}

void packet_spectrogram::measure(index_t slice, const ring<cfloat>& input)
{
    const cfloat* samples = input.at(slice * d_grid.slice);
    const float greatest =
        std::max(greatest_part(samples, d_grid.slice),
                 greatest_part(input.at((slice + 1) * d_grid.slice), d_grid.frame / 2));
    d_slices[slice] = {};
    if (greatest == 0)
        return;
    d_stft.analyse(input, slice * d_grid.frames_in_slice);
    float* cells = d_cells.at(slice * d_cells_in_slice);
    simd::vectorised([=,
                      scale = 1 / greatest,
                      bins = d_grid.frame,
                      count = d_cells_in_slice,
                      parts = floats(samples),
                      spectra = floats(d_stft.spectra()),
                      powers = d_powers.at(slice * d_grid.frame)] {
        const auto square = [=](float part) { return (scale * part) * (scale * part); };
        std::fill_n(powers, bins, 0);
        for (index_t f = 0; f < packet_grid::frames_in_slice; ++f) {
            const float* frame = spectra + 2 * f * bins;
#pragma omp simd
            for (index_t bin = 0; bin < bins; ++bin)
                powers[bin] += (square(frame[2 * bin]) + square(frame[2 * bin + 1])) /
                               packet_grid::frames_in_slice;
        }
        for (index_t cell = 0; cell < count; ++cell) {
            float sum = 0;
#pragma omp simd reduction(+ : sum)
            for (index_t i = 0; i < 2 * envelope_cell; ++i)
                sum += square(parts[2 * envelope_cell * cell + i]);
            cells[cell] = sum / envelope_cell;
        }
    });
    const double unit = double(greatest) * greatest;
    const index_t rank = d_cells_in_slice - 1 - impulse_cells;
    d_slices[slice] = { unit, unit * power_at_rank(cells, d_cells_in_slice, rank) };
}

void packet_spectrogram::move_to(index_t first,
                                 const noise_floor& floor,
                                 bool is_given,
                                 double noise_factor)
{
    d_first = first;
    d_noise_factor = noise_factor;
    const float white = take_colour(floor);
    d_least_noise = is_given ? floor.variance * white : 0;
    d_greatest_noise =
        floor.variance > 0 ? greatest_noise_rise * floor.variance * white : INFINITY;
    normalise();
    if (is_given)
        return;
    // The tracker takes a packet for noise if the stream opens with it, or if it lasts.
    if (mean_of(d_colour) > 2 && has_pauses_at(1)) {
        std::fill(d_colour.begin(), d_colour.end(), 1);
        d_tracked_lines = d_colour;
        normalise();
    }
    update_ages();
    add_spurs();
}

float packet_spectrogram::take_colour(const noise_floor& floor)
{
    const index_t bins = d_grid.frame;
    d_stft.powers_of(floor.colour, d_colour.data());
    const float white = median_of(d_colour.data(), bins);
    // The tracker leaves out a line's strongest moments.
    for (index_t bin = 0; bin < bins; ++bin) {
        const float beside = std::max(d_colour[(bin - spur_bins - 1) & (bins - 1)],
                                      d_colour[(bin + spur_bins + 1) & (bins - 1)]);
        const float line = std::max(d_colour[bin] / beside, 1.0f);
        d_tracked_lines[bin] = 1 + spur_headroom * (line - 1);
        d_weights[bin] = d_tracked_lines[bin] / (line * white);
    }
    simd::taper(d_colour.data(), d_weights.data(), d_colour.data(), bins);
    return white;
}

void packet_spectrogram::normalise()
{
    const index_t bins = d_grid.frame;
    for (index_t bin = 0; bin < bins; ++bin)
        d_weights[bin] = 1 / d_colour[bin];
    for (index_t slice = 0; slice < d_grid.slices; ++slice) {
        float* ratios = &d_ratios[slice * bins];
        const double unit = d_slices[d_first + slice].unit;
        d_noise[slice] = 0;
        if (unit == 0) {
            std::fill_n(ratios, bins, 0);
            continue;
        }
        simd::taper(
            d_powers.at((d_first + slice) * bins), d_weights.data(), ratios, bins);
        const double level =
            std::max(median_of(ratios, bins) / median_power, least_power);
        d_noise[slice] = std::max(level * unit, d_least_noise);
        simd::vectorised([=, scale = float(unit / (d_noise[slice] * d_noise_factor))] {
#pragma omp simd
            for (index_t bin = 0; bin < bins; ++bin)
                ratios[bin] *= scale;
        });
    }
}

bool packet_spectrogram::has_pauses_at(double level) const
{
    index_t quiet = 0, all = 0;
    for (index_t slice = 0; slice < d_grid.slices; ++slice) {
        if (d_noise[slice] == 0)
            continue;
        const float* cells = d_cells.at((d_first + slice) * d_cells_in_slice);
        const double limit = level * d_noise[slice] / d_slices[d_first + slice].unit;
        quiet += std::count_if(
            cells, cells + d_cells_in_slice, [=](float each) { return each < limit; });
        all += d_cells_in_slice;
    }
    return quiet > least_pauses * all;
}

bool packet_spectrogram::find_lines(const aligned_vector<float>& weights)
{
    const index_t bins = d_grid.frame;
    std::fill(d_lines.begin(), d_lines.end(), INFINITY);
    for (index_t first = 0; first < d_grid.slices; first += spur_slices) {
        if (*std::min_element(&d_noise[first], &d_noise[first] + spur_slices) == 0)
            continue;
        simd::vectorised([=,
                          rows = ratios(first),
                          weights = weights.data(),
                          lines = d_lines.data(),
                          means = &d_row[spur_bins]] {
#pragma omp simd
            for (index_t bin = 0; bin < bins; ++bin) {
                float sum = 0;
                for (index_t slice = 0; slice < spur_slices; ++slice)
                    sum += rows[slice * bins + bin];
                means[bin] = weights[bin] * sum / spur_slices;
            }
            std::copy_n(means + bins - spur_bins, spur_bins, means - spur_bins);
            std::copy_n(means, spur_bins, means + bins);
#pragma omp simd
            for (index_t bin = 0; bin < bins; ++bin) {
                float nearby = 0;
#pragma GCC unroll 8
                for (index_t shift = -spur_bins; shift <= spur_bins; ++shift)
                    nearby = greater(nearby, means[bin + shift]);
                lines[bin] = lesser(lines[bin], nearby);
            }
        });
    }
    return std::isfinite(d_lines[0]);
}

// A line that the tracker knows counts too. An age falls only slowly, since a strong
// packet may hide the line.
void packet_spectrogram::update_ages()
{
    if (!find_lines(d_tracked_lines))
        return;
    std::swap(d_ages, d_earlier_ages);
    const index_t mask = d_grid.frame - 1;
    for (index_t bin = 0; bin <= mask; ++bin) {
        const index_t age = std::max({ d_earlier_ages[(bin - 1) & mask],
                                       d_earlier_ages[bin],
                                       d_earlier_ages[(bin + 1) & mask] });
        if (d_lines[bin] > least_spur)
            d_ages[bin] = age < d_spur_age ? age + 1 : 2 * d_spur_age;
        else
            d_ages[bin] = age > d_spur_age + 1 ? age - 1 : 0;
    }
}

// They are added to the colour, unless the envelope has pauses that could not hold them.
void packet_spectrogram::add_spurs()
{
    const index_t bins = d_grid.frame;
    std::fill(d_weights.begin(), d_weights.end(), 1);
    if (*std::max_element(d_ages.begin(), d_ages.end()) <= d_spur_age ||
        !find_lines(d_weights))
        return;
    double power = 0;
    for (index_t bin = 0; bin < bins; ++bin) {
        if (has_spur(bin) && d_lines[bin] > least_spur) {
            d_weights[bin] = 1 / (spur_headroom * d_lines[bin]);
            power += (d_lines[bin] - 1) * d_colour[bin] / (2 * spur_bins + 1);
        }
    }
    const double rest = mean_of(d_colour);
    if (power == 0 || (power / bins > rest / 2 && has_pauses_at(rest)))
        return;
    for (index_t bin = 0; bin < bins; ++bin)
        d_colour[bin] /= d_weights[bin];
    for (index_t slice = 0; slice < d_grid.slices; ++slice)
        simd::taper(ratios(slice), d_weights.data(), &d_ratios[slice * bins], bins);
}

// A slice at the edge of a silence holds too little, so the window's median is the least.
double packet_spectrogram::noise(span slices) const
{
    auto sounding = d_noise;
    const index_t count =
        std::remove(sounding.begin(), sounding.end(), 0) - sounding.begin();
    const double usual = power_at_rank(sounding.data(), count, count / 2);
    const auto first = d_noise.begin() + slices.first;
    const double own = std::reduce(first, first + slices.size()) / slices.size();
    return std::min(std::max(own, usual), d_greatest_noise) * d_noise_factor;
}

} // namespace gr::estimation::kernel
