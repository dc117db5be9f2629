// SPDX-License-Identifier: GPL-3.0-or-later
#include "level_history.h"

#include "tuning.h"

namespace gr::estimation::kernel
{

using namespace noise_tuning;

level_history::level_history(bool is_real, index_t frames, index_t memory)
    : d_is_real(is_real), d_independent(frames / frame_redundancy), d_ring(memory)
{
}

void level_history::add(const spectrum& periodogram)
{
    d_ring[d_count++ % d_ring.size()] = periodogram;
}

bool level_history::may_be_fading(const spectrum& noise,
                                  const spectrum& steady,
                                  bool replaces_floor) const
{
    // The level at which most of the power lies, and how far the spectrum falls from it.
    const double top =
        std::inner_product(noise.begin(), noise.end(), noise.begin(), 0.0) /
        sum_of(noise);
    const double depth = top / power_quantile(steady, 0.1);

    const double edge = top / from_decibels(pass_band_edge);
    const double slack = from_decibels(ripple);
    std::vector<index_t> bare;
    index_t pass_band = 0;
    for (std::size_t k = 0; k < noise.size() / (d_is_real ? 2 : 1); ++k) {
        pass_band += noise[k] > edge;
        if (noise[k] > edge && steady[k] < noise[k] * slack)
            bare.push_back(k);
    }
    // As a signal drifts in frequency, one flank rises and one falls: their median stays.
    const bool is_stop_band = depth > from_decibels(strongest_signal);
    if (bare.size() < std::size_t(line_bins) ||
        (!is_stop_band && depth > from_decibels(least_hill) &&
         bare.size() < least_bare * pass_band))
        return true;

    const auto [at_level, beside] = count_levels(noise, bare);
    const bool is_tilt = depth < from_decibels(stop_band - least_peak);
    const bool is_likely_noise = !replaces_floor && (is_stop_band || is_tilt);
    const steadiness needed = is_likely_noise ? likely_noise : likely_signal;
    // A few periodograms may agree by chance, and with a floor there is time to wait.
    const double total = replaces_floor ? d_ring.size() : held();
    return at_level < std::max(needed.at_level * total, least_steady) ||
           beside > needed.beside * at_level;
}

std::pair<int, int> level_history::count_levels(const spectrum& noise,
                                                const std::vector<index_t>& bins) const
{
    // A median is blind to narrow bursts, and scatters as a mean of half as many does.
    const double independent = bins.size() * d_independent / bin_redundancy / 2;
    const double margin =
        std::max(from_decibels(noise_wavering), chance_limit(independent, 2));
    const double median_of_noise = chance_limit(d_independent, 0);
    const double quartile_of_noise = chance_limit(d_independent, 0.674);
    int at_level = 0, beside = 0;
    std::vector<double> ratios(bins.size());
    for (std::size_t n = 0; n < held(); ++n) {
        for (std::size_t i = 0; i < bins.size(); ++i)
            ratios[i] = d_ring[n][bins[i]] / noise[bins[i]];
        const double level = power_quantile(ratios, 0.5) / median_of_noise;
        if (level > 1 / margin && level < margin)
            ++at_level;
        else if (power_quantile(ratios, 0.75) <
                 quartile_of_noise * from_decibels(least_jump))
            ++beside;
    }
    return { at_level, beside };
}

} // namespace gr::estimation::kernel
