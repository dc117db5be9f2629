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
      d_spur_age(grid.count_in(longest_packet, grid.core)),
      d_stft(grid.frame, grid.frames_in_slice),
      d_slices(grid.slices),
      d_powers(grid.slices * grid.frame),
      d_cells(grid.slice / envelope_cell),
      d_colour(grid.frame),
      d_ratios(grid.slices * grid.frame),
      d_weights(grid.frame),
      d_lines(grid.frame),
      d_row(grid.frame + 2 * spur_bins),
      d_other_colour(grid.frame, 1.0f),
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
    float* cells = d_cells.data();
    simd::vectorised([=,
                      scale = 1 / greatest,
                      bins = d_grid.frame,
                      count = index_t(d_cells.size()),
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
    const auto cell_at = [&](index_t rank) {
        return unit * power_at_rank(cells, d_cells.size(), rank);
    };
    d_slices[slice] = { unit,
                        cell_at(d_cells.size() - 1 - impulse_cells),
                        cell_at(quiet_cells * d_cells.size()) };
}

void packet_spectrogram::move_to(index_t first,
                                 const noise_floor& floor,
                                 bool is_given,
                                 double noise_factor)
{
    d_first = first;
    d_noise_factor = noise_factor;
    const double white = floor.variance * take_colour(floor);
    d_least_noise = is_given ? white : 0;
    d_greatest_noise = white > 0 ? greatest_noise_rise * white : INFINITY;
    normalise();
    if (is_given)
        return;
    update_ages();
    add_spurs();
}

double packet_spectrogram::pause_power() const
{
    std::array<double, packet_grid::slices> quiet;
    index_t count = 0;
    for (index_t slice = 0; slice < d_grid.slices; ++slice)
        if (d_noise[slice] > 0)
            quiet[count++] = d_slices[d_first + slice].quiet;
    return count > 0 ? power_at_rank(quiet.data(), count, quiet_slices * count) : 0;
}

slice_set packet_spectrogram::visible_slices() const
{
    const double pauses = pause_power();
    slice_set visible;
    for (index_t slice = 0; slice < d_grid.slices; ++slice)
        visible[slice] = pauses < greatest_pause * d_noise[slice] &&
                         peak(slice) > std::max(visible_over_pauses * pauses,
                                                visible_over_noise * d_noise[slice]);
    return visible;
}

slice_set packet_spectrogram::hidden_bursts()
{
    const slice_set visible = d_least_noise > 0 ? slice_set() : visible_slices();
    double prominence = 0;
    for (index_t slice = 0; slice < d_grid.slices; ++slice)
        prominence += visible[slice] ? peak(slice) / d_noise[slice] : 0;
    if (prominence < least_prominence)
        return {};
    float* sums = d_weights.data();
    std::fill_n(sums, d_grid.frame, 0);
    for (index_t slice = 0; slice < d_grid.slices; ++slice)
        if (visible[slice])
            std::transform(sums, sums + d_grid.frame, ratios(slice), sums, std::plus());
    simd::taper(sums, d_colour.data(), sums, d_grid.frame);
    double all = 0, hidden = 0;
    for (index_t bin = 0; bin < d_grid.frame; ++bin) {
        const double power = sums[bin] / visible.count();
        all += power - 1;
        hidden += d_colour[bin] > least_spur + held_share * power ? power - 1 : 0;
    }
    // A spur is there in the pauses too.
    const bool exceeds_pauses = hidden / d_grid.frame * noise({ 0, d_grid.slices }) >
                                visible_over_noise * pause_power();
    return exceeds_pauses || hidden > hidden_share * all ? visible : slice_set();
}

void packet_spectrogram::swap_colours()
{
    std::swap(d_colour, d_other_colour);
    normalise();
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

void packet_spectrogram::add_spurs()
{
    const index_t bins = d_grid.frame;
    std::fill(d_weights.begin(), d_weights.end(), 1);
    if (*std::max_element(d_ages.begin(), d_ages.end()) <= d_spur_age ||
        !find_lines(d_weights))
        return;
    for (index_t bin = 0; bin < bins; ++bin) {
        if (has_spur(bin) && d_lines[bin] > least_spur)
            d_weights[bin] = 1 / (spur_headroom * d_lines[bin]);
        d_colour[bin] /= d_weights[bin];
    }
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
