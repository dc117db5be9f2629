// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier_search.h"

namespace gr::estimation::kernel
{

using namespace carrier;

namespace
{
constexpr index_t padding = 2;
//! In bins. A tone that moves is some bins wide, and the noise is judged beyond that.
constexpr index_t own_bins = 3, neighbour_bins = 12;
} // namespace

carrier_search::carrier_search()
    : d_samples(longest_search),
      d_tones(longest_search),
      d_powers(padding * longest_search)
{
    for (index_t length = shortest_search; length <= longest_search; length *= 4) {
        d_ffts.push_back(std::make_unique<fft_batch>(
            padding * length, 1, 2, fft_batch::layout::consecutive));
        d_usual_powers.emplace_back(length <= longest_coarse_search ? padding * length
                                                                    : 0);
    }
}

void carrier_search::reset()
{
    restart();
    for (auto& usual : d_usual_powers)
        std::fill(usual.begin(), usual.end(), 0);
}

std::optional<found_tone> carrier_search::look()
{
    if (d_count == 0)
        return std::nullopt;
    index_t length = shortest_search;
    for (std::size_t k = 0; k < d_ffts.size() && d_count % length == 0; ++k, length *= 4)
        if (const auto found = look_at(length, *d_ffts[k], d_usual_powers[k]))
            return found;
    return std::nullopt;
}

std::optional<found_tone>
carrier_search::look_at(index_t length, fft_batch& fft, std::vector<float>& usual)
{
    double energy = 0;
    for (index_t age = 0; age < length; ++age)
        energy += std::norm(tone(age));
    if (!(energy > 0))
        return std::nullopt;
    // At this scale the mean power of a bin is 1.
    const double scale = 1 / std::sqrt(energy);
    auto* padded = reinterpret_cast<std::complex<float>*>(fft.samples.data());
    for (index_t i = 0; i < length; ++i)
        padded[i] = std::complex<float>(tone(length - 1 - i) * scale);
    std::fill(padded + length, padded + fft.bins, 0);
    fft.forward();
    for (index_t bin = 0; bin < fft.bins; ++bin)
        d_powers[bin] = std::norm(fft.spectra[bin]);

    const index_t peak =
        std::max_element(&d_powers[0], &d_powers[0] + fft.bins) - &d_powers[0];
    const auto power = [&](index_t offset) {
        return d_powers[(peak + offset) & (fft.bins - 1)];
    };
    const double before = usual.empty() ? 0 : usual[peak];
    // One strong burst must not hide the next.
    for (std::size_t bin = 0; bin < usual.size(); ++bin)
        usual[bin] += (std::min(d_powers[bin], remembered_searches) - usual[bin]) /
                      remembered_searches;
    if (power(0) <
        std::max(std::log(length) + peak_margin, peak_over_neighbours * before))
        return std::nullopt;
    // The louder side counts, or the edge of a band of noise would pass for a tone.
    double below = 0, above = 0;
    for (index_t k = padding * own_bins; k < padding * (own_bins + neighbour_bins); ++k)
        below += power(-k), above += power(k);
    const double around = std::max(below, above) / (padding * neighbour_bins);
    if (power(0) < peak_over_neighbours * around)
        return std::nullopt;

    const double left = std::sqrt(power(-1)), right = std::sqrt(power(1));
    const double shift =
        (right - left) / (2 * (2 * std::sqrt(power(0)) - left - right) + 1e-30);
    const double frequency = std::remainder(2 * pi * (peak + shift) / fft.bins, 2 * pi);
    const cplx back = std::polar(1.0, frequency);
    cplx sum = 0;
    for (index_t age = length - 1; age >= 0; --age)
        sum = sum * back + tone(age);
    return found_tone{ length,
                       frequency,
                       sum * std::polar(1.0 / length, -frequency * (length - 1)),
                       around * energy / length };
}

} // namespace gr::estimation::kernel
