// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_dynamics.h"

#include <utility>

namespace gr::estimation::kernel
{

using namespace carrier;

namespace
{

double length(int n)
{
    return double(index_t(1) << n);
}

//! The densities of white noise, and of unit walks of phase, frequency and rate.
std::array<double, 4> unit_densities(int n, double noise)
{
    const double square = length(n) * length(n);
    return { noise,
             square * 2 / 15 + 1.0 / 6,
             square * square / 30,
             square * square * square * 151 / 6300 };
}

} // namespace

void third_differences::add(double* values, double noise)
{
    for (index_t n = 0, count = batch; n < d_octaves; ++n) {
        auto& [means, blocks] = d_histories[n];
        auto [a, b, c] = means;
        double sum = 0;
        index_t measured = 0;
        for (index_t i = 0; i < count; ++i) {
            const double d = values[i], difference = (d - a) - 3 * (c - b);
            if (blocks + i >= 3)
                sum += difference * difference, ++measured;
            a = b, b = c, c = d;
        }
        means = { a, b, c };
        blocks += count;
        if (measured > 0) {
            const double remembered =
                std::max(remembered_samples / length(n), remembered_blocks);
            const double forgetting = 1 - count / remembered;
            d_results[n].density.add(sum / measured * length(n) / 20 + 1e-100,
                                     forgetting);
            d_results[n].expected.add(noise, forgetting);
            d_top = std::max<int>(d_top, n);
        }

        if (count > 1) {
            count /= 2;
            for (index_t i = 0; i < count; ++i)
                values[i] = (values[2 * i] + values[2 * i + 1]) / 2;
            continue;
        }
        d_block_noises[n].add(noise, 1);
        if (blocks % 2 == 1)
            return;
        values[0] = (b + c) / 2;
        noise = std::exchange(d_block_noises[n], {}).mean;
    }
}

void third_differences::interrupt()
{
    d_histories = {};
    d_block_noises = {};
}

void third_differences::lower(double by)
{
    for (auto& each : d_histories)
        for (double& mean : each.means)
            mean -= by;
}

void phase_dynamics::add(double* phases, double* powers, double noise)
{
    d_phases.add(phases, noise);
    // The noise's colour changes seldom, so an eighth of the time tells it.
    if (d_batches % 1024 < 128)
        d_powers.add(powers, 1);
    else if (d_batches % 1024 == 128)
        d_powers.interrupt();
    if (++d_batches < 64 || d_batches % (d_batches < 1024 ? 8 : 32) == 0)
        learn(noise);
}

void phase_dynamics::interrupt()
{
    d_phases.interrupt();
    d_powers.interrupt();
}

// After a filter the noise is correlated, and looks like a walk of the phase. But it
// shows in the tone's power too, which the phase does not.
int phase_dynamics::first_white_octave() const
{
    int first = 0;
    while (first < d_powers.top() &&
           d_powers.at(first + 1).density.mean > 1.5 * d_powers.at(first).density.mean)
        ++first;
    // The power changes twice as fast as the noise that makes it.
    return std::min(first + (first > 0), d_phases.top());
}

void phase_dynamics::learn(double noise)
{
    const int first = first_white_octave(), top = d_phases.top();
    std::array<measured_density<4>, third_differences::most_octaves> measured;
    for (int n = first; n <= top; ++n) {
        const auto& octave = d_phases.at(n);
        measured[n] = { octave.density.mean,
                        4 * length(top - n) - 3,
                        unit_densities(n, octave.expected.mean) };
    }
    d_fit.refine(measured.data(), first, top, unit_densities(top + 1, noise));
    noise_factor = std::clamp(d_fit.terms[0], 0.02, 2 * length(first));
    const double density = noise * noise_factor;
    std::copy_n(d_fit.terms.begin() + 1, 3, walks.begin());
    // Nothing is known of times beyond the longest blocks, so the memory ends there.
    walks[2] = std::max(walks[2], density / unit_densities(top + 1, 1)[3]);

    // A loop that follows narrow noise sees little of it, but the tone's power still
    // does.
    const double in_power = d_powers.at(std::min(first, d_powers.top())).density.mean / 4;
    const double widest =
        most_phase_variance / std::max(density, first > 0 ? in_power : 0);
    // The walks at which loops of the first, second and third order have that gain.
    if (widest < 1)
        walks[0] = std::min(walks[0], density * widest * widest);
    const double gain = std::min(widest, most_higher_order_gain);
    walks[1] = std::min(walks[1], density * std::pow(gain, 4) / 4);
    walks[2] = std::min(walks[2], density * std::pow(gain, 6) / 64);
}

} // namespace gr::estimation::kernel
