// SPDX-License-Identifier: GPL-3.0-or-later

// Finds the noise under a signal, in three steps:
//
//  1. background.h keeps what is steady in each bin, and sets the bursts aside.
//  2. floor_search.h tells the noise in that from the steady signals, and
//     level_history.h from the fading ones.
//  3. amplitude_bounds.h checks the result against what only the samples show.
//
// scene.h joins those. This file decides what a change of the whole band means.

#include <gnuradio/estimation/kernel/noise_tracker.h>
#include <gnuradio/estimation/limits.h>

#include "common/checks.h"
#include "common/simd/flush_denormals.h"
#include "periodogram_meter.h"
#include "scene.h"
#include "tuning.h"

#include <optional>
#include <utility>

namespace gr::estimation::kernel
{

namespace
{
using namespace noise_tuning;

const noise_tracker_options& checked(const noise_tracker_options& options)
{
    in_range("frame", options.frame, 16, limits::colour_bins);
    if (options.frame != next_power_of_two(options.frame))
        refuse("frame is ", options.frame, ", but must be a power of two");
    in_range("frames_averaged", options.frames_averaged, 1, 256);
    in_range("memory", options.memory, 4, limits::held_samples);
    return options;
}

noise_floor floor_of(const spectrum& noise, index_t start)
{
    noise_floor floor{ start, noise.empty() ? 0 : mean_of(noise), {} };
    floor.colour.reserve(noise.size());
    for (const double each : noise)
        floor.colour.push_back(each / floor.variance);
    return floor;
}

} // namespace

struct noise_tracker::state {
    state(bool is_real, const noise_tracker_options& options, listener report)
        : is_real(is_real), options(options), report(std::move(report))
    {
    }

    const bool is_real;
    const noise_tracker_options options;
    const listener report;
    const int width = is_real ? 1 : 2;
    const index_t hop = options.frame / 2;
    const index_t stride = options.frames_averaged * hop; //!< between periodograms

    periodogram_meter meter{ width, options.frame, options.frames_averaged };
    aligned_vector<float> samples = aligned_vector<float>((stride + hop) * width);
    pause_meter pauses{ width, stride };
    index_t position = 0; //!< of samples[0]
    index_t held = 0;
    spectrum periodogram = spectrum(options.frame);
    spectrum_sum recent{ periodogram }, learnt{ periodogram };

    //! It outlasts the scenes, since a deep fade begins a new one.
    level_history levels{ is_real, options.frames_averaged, options.memory };
    std::optional<scene> current;
    std::optional<scene> interrupted; //!< by a mute, say: it may come back
    index_t floor_start = 0;
    index_t stepped_at = -2 * stride;
    index_t unsearched = 0; //!< periodograms since the last search for the floor
    index_t learning_from = -1, learning_until = -1;
    double reported_variance = 0;

    void add_to(spectrum_sum& sum) const
    {
        for (index_t bin = 0; bin < options.frame; ++bin)
            sum.power[bin] += periodogram[bin];
        ++sum.periodograms;
    }

    void take_periodogram()
    {
        if (!meter.measure(samples, periodogram))
            return;
        add_to(recent);
        if (learning_from >= 0)
            return learn();
        if (!options.steady_is_noise)
            levels.add(periodogram);
        if (!current)
            return begin_scene(floor_start);
        const auto change = current->compare(periodogram);
        const bool has_fallen = change.fallen > broad_fall;
        const bool has_risen = change.risen > broad_rise;
        if ((has_fallen || has_risen) && resume_interrupted_scene(has_fallen))
            return;
        // Too high a floor would erase signal, so it ends before the fall can have begun.
        if (has_fallen)
            return begin_scene(position - stride);
        // The first periodogram of a step holds only a part of it.
        const bool has_stepped = position - stepped_at == stride;
        // Where no steady signal can confirm a step, it must outlast a static crash.
        const bool has_lasted =
            !options.steady_is_noise || current->risen_for >= longest_crash;
        if (((has_risen && has_lasted) || has_stepped) && follow_step_in_gain()) {
            stepped_at = has_risen ? position : stepped_at;
            return;
        }
        current->risen_for = change.risen > broad_fall ? current->risen_for + 1 : 0;
        // An even rise that lasts is a step in the noise, and an uneven one a signal.
        if (current->risen_for >= options.memory &&
            current->steady.common_factor(current->weights,
                                          highest_bin(current->weights)) > 0)
            return begin_scene(position);
        update_scene(has_risen);
    }

    void learn()
    {
        if (position + hop < learning_from)
            return;
        if (position + stride > learning_until && learnt.periodograms > 0)
            return;
        add_to(learnt);
        spectrum mean(learnt.power);
        scale(mean, 1.0 / learnt.periodograms);
        auto floor =
            floor_of_noise_alone(mean, learnt.periodograms * options.frames_averaged);
        floor.start = learning_from;
        report(floor);
    }

    void begin_scene(index_t start)
    {
        // With no floor yet, the amplitudes of many short scenes may show one.
        const bool had_floor = current && !current->noise.empty();
        const auto bounds = current && !had_floor ? current->bounds : amplitude_bounds();
        // A scene that lasted only a moment was the change itself.
        if (had_floor && current->age > 2)
            interrupted = std::move(current);
        current.emplace(periodogram, is_real, options);
        current->bounds = bounds;
        measure_amplitudes(true);
        floor_start = std::max(start, floor_start);
        search();
    }

    bool resume_interrupted_scene(bool has_fallen)
    {
        if (!interrupted)
            return false;
        const auto change = interrupted->compare(periodogram);
        if (change.fallen > broad_fall / 3 || change.risen > 1 - broad_rise)
            return false;
        std::swap(current, interrupted);
        current->risen_for = 0;
        if (interrupted->noise.empty())
            interrupted.reset();
        floor_start = has_fallen ? position - stride : position;
        announce();
        return true;
    }

    //! A burst leaves a steady signal as it is. The receiver's gain lifts it with the
    //! noise.
    bool follow_step_in_gain()
    {
        scene& now = *current;
        if (now.noise.empty() || now.bounds.has_pauses())
            return false;
        // Packets are narrow, so for them any even rise will do.
        const spectrum& powers =
            options.steady_is_noise ? periodogram : now.steady.powers();
        index_t peak = 0;
        for (index_t bin = 0; bin < options.frame; ++bin)
            peak = powers[bin] - now.noise[bin] > powers[peak] - now.noise[peak] ? bin
                                                                                 : peak;
        if (!options.steady_is_noise &&
            (now.age < options.memory / 4 ||
             sum_of(powers) < sum_of(now.noise) * from_decibels(plateau_ripple)))
            return false;
        const double factor = now.steady.common_factor(now.weights, peak);
        if (factor == 0)
            return false;
        now.steady.rescale(factor);
        scale(now.noise, factor);
        scale(now.weights, factor);
        now.bounds = {};
        floor_start = position + hop;
        announce();
        return true;
    }

    void update_scene(bool has_risen)
    {
        scene& now = *current;
        bool has_new_bursts = false;
        if (!options.steady_is_noise) {
            has_new_bursts = now.steady.add_bursts(
                periodogram, now.age > options.memory + 1, now.unfinished_bursts);
            has_new_bursts =
                !has_risen && (has_new_bursts || sum_of(now.unfinished_bursts) > 0);
            for (index_t bin = 0; has_new_bursts && bin < options.frame; ++bin)
                now.bursts[bin] += std::exchange(now.unfinished_bursts[bin], 0);
        }
        scale(now.noise, now.steady.update(periodogram, now.weights));
        ++now.age;
        // The older a scene, the less one periodogram changes it.
        const index_t interval = std::min(now.age, options.memory) / 4;
        const bool is_due =
            ++unsearched >= interval || (has_new_bursts && now.noise.empty());
        measure_amplitudes(is_due || now.age < options.memory);
        if (is_due)
            search();
        else if (!now.noise.empty() &&
                 std::abs(mean_of(now.noise) / reported_variance - 1) > 0.1)
            announce();
    }

    void measure_amplitudes(bool with_pauses)
    {
        if (options.steady_is_noise)
            return;
        if (sum_of(periodogram) <
            sum_of(current->steady.powers()) * from_decibels(plateau_ripple))
            current->bounds.add_moments({ samples.data(), width, 0, stride, true });
        if (with_pauses)
            current->bounds.add_pauses(pauses.measure(samples.data()));
    }

    void search()
    {
        current->search(levels);
        unsearched = 0;
        announce();
    }

    void announce()
    {
        const noise_floor floor = floor_of(current->noise, floor_start);
        reported_variance = floor.variance;
        report(floor);
    }
};

noise_tracker::noise_tracker(bool is_real,
                             const noise_tracker_options& options,
                             listener report)
    : d_state(std::make_unique<state>(is_real, checked(options), std::move(report)))
{
}

noise_tracker::~noise_tracker() = default;

void noise_tracker::push(const float* parts, index_t count)
{
    auto& s = *d_state;
    const simd::flush_denormals guard;
    while (count > 0) {
        const index_t size = std::min(count, s.stride + s.hop - s.held);
        std::copy_n(parts, size * s.width, &s.samples[s.held * s.width]);
        parts += size * s.width;
        count -= size;
        if ((s.held += size) < s.stride + s.hop)
            return;
        s.take_periodogram();
        std::copy(
            s.samples.begin() + s.stride * s.width, s.samples.end(), s.samples.begin());
        s.position += s.stride;
        s.held = s.hop;
    }
}

void noise_tracker::conclude()
{
    auto& s = *d_state;
    const simd::flush_denormals guard;
    if (s.current && s.unsearched > 0 && s.learning_from < 0)
        s.search();
}

void noise_tracker::restart()
{
    auto& s = *d_state;
    s.position += std::exchange(s.held, 0);
    take_spectrum();
    if (s.learning_from < 0)
        release();
}

void noise_tracker::learn(index_t samples)
{
    auto& s = *d_state;
    s.learning_from = s.position + s.held;
    s.learning_until = s.learning_from + samples;
    s.learnt = { spectrum(s.options.frame) };
}

void noise_tracker::release()
{
    auto& s = *d_state;
    s.learning_from = -1;
    s.levels.clear();
    s.current.reset();
    s.interrupted.reset();
    s.floor_start = s.position;
    s.report(floor_of({}, s.floor_start));
}

noise_tracker::spectrum_sum noise_tracker::take_spectrum()
{
    return std::exchange(d_state->recent, { spectrum(d_state->options.frame) });
}

noise_floor floor_of_noise_alone(const std::vector<double>& power, index_t frames)
{
    const index_t bins = power.size();
    if (bins < 8 || bins != next_power_of_two(bins) || !(sum_of(power) > 0) || frames < 1)
        refuse("a noise spectrum needs a power of two of bins, from 8, and some power");
    const double independent = frames / frame_redundancy;
    spectrum noise = smoothed(power, std::vector<double>(bins, independent));
    return floor_of(noise, 0);
}

} // namespace gr::estimation::kernel
