// SPDX-License-Identifier: GPL-3.0-or-later
#include "keying_model.h"

#include "common/simd/vectorised.h"

namespace gr::estimation::kernel
{

namespace
{
using namespace packet_tuning;

//! Samples whose evidence is scored together: the shortest pulse has about as many.
constexpr index_t scored_together = 8;
//! Of Rayleigh's distribution, over the root of its mean square.
constexpr double mean_magnitude = 0.886;

//! The means of a signal's power and of its square, with those of the noise taken off.
//! For any share of the time that a carrier is on, their ratio is its power.
struct moments {
    double second = 0, fourth = 0;

    void operator+=(moments other)
    {
        second += other.second;
        fourth += other.fourth;
    }
};

moments moments_of(const cfloat* samples, index_t size, double noise, double& peak)
{
    const auto [squares, fourths, highest] =
        simd::vectorised([=, parts = floats(samples)] {
            float squares = 0, fourths = 0, highest = 0;
#pragma omp simd reduction(+ : squares, fourths) reduction(max : highest)
            for (index_t i = 0; i < size; ++i) {
                const float power =
                    parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1];
                squares += power;
                fourths += power * power;
                highest = simd::greater(highest, power);
            }
            return std::array<double, 3>{ squares / size, fourths / size, highest };
        });
    peak = std::max(peak, highest);
    return { squares - noise, fourths - 4 * noise * squares + 2 * noise * noise };
}

//! The statistic is of_sum |s + z| - of_rest |s|, where s + z = per_tap y.
struct evidence_line {
    float per_tap, of_sum, of_rest;
    float slope, middle;
};

//! Returns the sum of what is positive.
float weigh_samples(const cfloat* unfiltered,
                    const cfloat* filtered,
                    index_t size,
                    evidence_line line,
                    float* evidence)
{
    return simd::vectorised([=, z = floats(unfiltered), y = floats(filtered)] {
        const auto magnitude = [](float real, float imag) {
            return std::sqrt(real * real + imag * imag);
        };
        const float most = 2 * greatest_snr; // An impulse must not make a pulse.
#pragma omp simd
        for (index_t i = 0; i < size; ++i) {
            const float real = line.per_tap * y[2 * i],
                        imag = line.per_tap * y[2 * i + 1];
            const float statistic =
                line.of_sum * magnitude(real, imag) -
                line.of_rest * magnitude(real - z[2 * i], imag - z[2 * i + 1]);
            evidence[i] = simd::lesser(
                simd::greater(line.slope * (statistic - line.middle), -most), most);
        }
        float positive = 0;
#pragma omp simd reduction(+ : positive)
        for (index_t i = 0; i < size; i += scored_together) {
            float sum = 0;
            for (index_t k = 0; k < scored_together; ++k)
                sum += evidence[i + k];
            positive += simd::greater(sum, 0.0f);
        }
        return positive;
    });
}
} // namespace

keying_model::keying_model(const packet_grid& grid)
    : d_grid(grid), d_evidence(grid.window)
{
}

void keying_model::fit(const filtered_burst& filtered,
                       const burst_place& place,
                       span slices)
{
    d_filtered = filtered;
    d_slices = slices.size();
    const double noise = filtered.noise, least = least_pulse_snr * noise;
    std::array<moments, packet_grid::slices + 2> own; // with none before and after
    moments whole;
    double peak = 0;
    for (index_t i = 0; i < d_slices; ++i) {
        const index_t slice = slices.first + i;
        if (place.members[slice])
            own[i + 1] = moments_of(
                filtered.samples + i * d_grid.slice, d_grid.slice, noise, peak);
        if (place.box.meets({ slice, slice + 1 }))
            whole += own[i + 1];
    }
    d_power = std::max(whole.second > 0 ? std::min(whole.fourth / whole.second, peak) : 0,
                       least);
    // The stronger a burst is, the closer its level follows a fade or a gain control.
    const double weight = level_energy / d_grid.slice;
    for (index_t i = 0; i < d_slices; ++i) {
        moments near = own[i];
        near += own[i + 1];
        near += own[i + 2];
        const double power =
            (near.fourth + weight * d_power) / (std::max(near.second, 0.0) + weight);
        d_magnitudes[i] = std::sqrt(std::max(power, least));
    }
}

double keying_model::weigh(const filtered_burst& unfiltered)
{
    const double own_noise = unfiltered.noise, tap = d_filtered.centre_tap;
    const double of_rest = 1 / (1 + filtered_snr() / clear_snr);
    const double of_sum = of_rest + (1 - of_rest) * tap;
    const double sum_noise = d_filtered.noise / (tap * tap);
    const double rest_noise = std::max(sum_noise - own_noise, 0.0);
    const double in_noise = mean_magnitude * (of_sum * std::sqrt(sum_noise) -
                                              of_rest * std::sqrt(rest_noise));
    // The statistic's means in a pulse and in a gap.
    const auto means_at = [&](double magnitude) {
        const double off =
            std::max(in_noise, gap_level * (magnitude - std::sqrt(own_noise)));
        const double on = std::hypot(magnitude, in_noise / mean_magnitude / M_SQRT2);
        return std::pair{ std::max(on, off), off };
    };
    const auto [usual_on, usual_off] = means_at(std::sqrt(d_power));
    d_snr = std::min(std::pow(usual_on - usual_off, 2), greatest_snr);

    double score = 0;
    for (index_t slice = 0; slice < d_slices; ++slice) {
        const auto [on, off] = means_at(d_magnitudes[slice]);
        const double trust = std::min(greatest_snr / std::pow(on - off, 2), 1.0);
        const evidence_line line{ float(1 / tap),
                                  float(of_sum),
                                  float(of_rest),
                                  float(2 * (on - off) * trust),
                                  float((on + off) / 2) };
        const index_t first = slice * d_grid.slice;
        score += weigh_samples(unfiltered.samples + first,
                               d_filtered.samples + first,
                               d_grid.slice,
                               line,
                               &d_evidence[first]) /
                 trust;
    }
    return score;
}

} // namespace gr::estimation::kernel
