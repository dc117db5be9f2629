// SPDX-License-Identifier: GPL-3.0-or-later
#include "keying_meter.h"

#include "tuning.h"

namespace gr::estimation::kernel
{

using namespace noise_tuning;

keying_meter::keying_meter(int width, index_t bins)
    : d_width(width),
      d_bins(bins),
      d_cell(std::min(bins / 4, keying_cell)),
      d_powers(keying_memory)
{
}

void keying_meter::tune(index_t bin)
{
    bin = d_width == 1 ? std::min(bin, d_bins - bin) : bin;
    if (!d_to_real.empty() &&
        std::abs(std::remainder(bin - d_bin, d_bins)) * d_cell < d_bins / 2)
        return;
    d_bin = bin;
    d_count = 0;
    d_to_real.clear();
    d_to_imag.clear();
    for (index_t i = 0; i < d_cell; ++i) {
        const double taper = std::pow(std::sin(M_PI * (i + 0.5) / d_cell), 2);
        const cplx weight =
            std::polar(taper / std::sqrt(0.375 * d_cell), -2 * M_PI * bin * i / d_bins);
        d_to_real.push_back(weight.real());
        d_to_imag.push_back(weight.imag());
        if (d_width == 2) {
            d_to_real.push_back(-weight.imag());
            d_to_imag.push_back(weight.real());
        }
    }
}

void keying_meter::add(const float* parts, index_t count)
{
    const index_t size = d_to_real.size();
    for (index_t at = 0; size > 0 && at + size <= count * d_width; at += size)
        d_powers[d_count++ % d_powers.size()] = simd::vectorised(
            [=, x = parts + at, to_real = d_to_real.data(), to_imag = d_to_imag.data()] {
                float real = 0, imag = 0;
#pragma omp simd reduction(+ : real, imag)
                for (index_t i = 0; i < size; ++i) {
                    real += x[i] * to_real[i];
                    imag += x[i] * to_imag[i];
                }
                return std::norm(cplx(real, imag));
            });
}

std::optional<keyed_carrier> keying_meter::carrier(const spectrum& mean) const
{
    if (d_count < d_powers.size() / 2)
        return std::nullopt;
    std::vector<double> off(d_powers.begin(),
                            d_powers.begin() + std::min(d_count, d_powers.size()));
    // A real wave near 0 Hz, or near half the rate, passes through zero by itself.
    const index_t reach = 2 * d_bins / d_cell;
    if (d_width == 1 && std::min(d_bin, d_bins / 2 - d_bin) < reach / 2)
        return std::nullopt;
    const double low = power_quantile(off, 0.25), high = power_quantile(off, 0.85);
    // A carrier is steady while it is on.
    if (!(high > low * keying_depth && power_quantile(off, 0.97) < high * keyed_spread &&
          power_quantile(off, 0.75) * keyed_spread > high))
        return std::nullopt;
    const double between = std::sqrt(3 * low * high);
    off.erase(
        std::remove_if(off.begin(), off.end(), [=](double x) { return x > between; }),
        off.end());
    // Of two independent powers, one is on average 0.39 times the other. In a slow
    // signal's troughs, they are alike.
    double likeness = 0;
    for (std::size_t i = 1; i < off.size(); ++i)
        likeness +=
            std::min(off[i - 1], off[i]) / std::max(off[i - 1], off[i]) / off.size();
    const double noise = mean_without_pulses(off);
    const double tail = power_quantile(off, 0.2) / -std::log(0.8) / noise;
    if (!(tail > least_tail && likeness < greatest_likeness))
        return std::nullopt;

    // A cell's main lobe may reach past the edges of a narrow filter.
    double level = noise;
    for (int round = 0; round < 3; ++round) {
        double seen = 0;
        for (index_t k = -reach; k <= reach; ++k)
            seen += std::pow(std::cos(M_PI * k / (2 * reach)), 4) / (0.75 * reach) *
                    std::min(mean[(d_bin + k) & (d_bins - 1)], level);
        level = std::min(level * noise / seen, noise * from_decibels(least_peak));
    }
    // The same noise must show beside the carrier, or the pauses are a signal's troughs.
    const double slack = from_decibels(least_peak);
    index_t beside = 0, above = 0, main_lobe = 0;
    const auto near = values_in(mean, { d_bin - 2 * reach, d_bin + 2 * reach });
    const double top = near[highest_bin(near)] / from_decibels(pass_band_edge);
    for (const double each : near) {
        main_lobe += each > top;
        above += each >= level * slack;
        beside += each < level * slack && each * slack > level;
    }
    if (beside < least_bare * (above + 2 * line_bins) ||
        main_lobe > std::max(reach / 2, line_bins))
        return std::nullopt;
    return keyed_carrier{ d_bin, level };
}

} // namespace gr::estimation::kernel
