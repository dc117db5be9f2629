// SPDX-License-Identifier: GPL-3.0-or-later
#include "impulse_response.h"

#include <numeric>

namespace gr::estimation::kernel
{

namespace
{
constexpr double truncation_error = 4e-6;

//! Division that rounds down, and its remainder.
std::pair<index_t, index_t> split(index_t value, index_t step)
{
    const index_t rest = (value % step + step) % step;
    return { (value - rest) / step, rest };
}
} // namespace

double impulse_response::weight(index_t out, index_t in, int width) const
{
    const auto [out_sample, out_part] = split(out, width);
    const auto [in_sample, in_part] = split(in, width);
    const auto [out_hop, out_phase] = split(out_sample, hop);
    const auto [in_hop, in_phase] = split(in_sample, hop);
    return real_element(
        tap(lead + out_hop - in_hop, out_phase, in_phase), out_part, in_part);
}

// Sums of magnitudes bound the error for any input, not only for the model's signal.
void impulse_response::trim(double signal_share)
{
    std::vector<double> sizes(length());
    for (std::size_t i = 0; i < values.size(); ++i)
        sizes[i / (phases * hop)] += std::sqrt(std::norm(values[i])) / phases;
    const double total = std::accumulate(sizes.begin(), sizes.end(), 0.0);
    tolerance = truncation_error * std::min(std::sqrt(signal_share), total);

    double cut = 0;
    for (first = 0; first < lead && (cut += sizes[first]) <= tolerance / 2;)
        ++first;
    cut = 0;
    for (last = length(); last > lead + 1 && (cut += sizes[last - 1]) <= tolerance / 2;)
        --last;
}

} // namespace gr::estimation::kernel
