// SPDX-License-Identifier: GPL-3.0-or-later

// Finds the noise under a signal, in three steps:
//
//  1. background.h keeps what is steady in each bin, and sets the bursts aside.
//  2. floor_fit.h tells the noise in that from the steady signals, and
//     level_history.h from the fading ones.
//  3. amplitude_bounds.h checks the result against what only the samples show.
//
// floor_estimator.h joins those. This file decides what a change of the whole band means.

#include <gnuradio/estimation/kernel/noise_tracker.h>
#include <gnuradio/estimation/limits.h>

#include "common/checks.h"
#include "common/simd/flush_denormals.h"
#include "common/welch.h"
#include "floor_estimator.h"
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

void check_spectrum(const spectrum& power, index_t frames)
{
    const index_t bins = power.size();
    if (bins < 8 || bins != next_power_of_two(bins) || !(sum_of(power) > 0) || frames < 1)
        refuse("a noise spectrum needs a power of two of bins, from 8, and some power");
}

noise_floor floor_of(const floor_fit& fit, index_t start)
{
    const spectrum& noise = fit.noise;
    noise_floor floor{ start, noise.empty() ? 0 : mean_of(noise), {} };
    floor.is_bound = fit.is_bound;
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

    welch_estimator welch{ options.frame, width };
    aligned_vector<float> samples = aligned_vector<float>((stride + hop) * width);
    pause_meter pauses{ width, stride };
    index_t position = 0; //!< of samples[0]
    index_t held = 0;
    spectrum periodogram = spectrum(options.frame);
    spectrum_sum recent{ periodogram }, learnt{ periodogram };

    //! It outlasts the estimators, since a deep fade starts a new one.
    level_history levels{ is_real, options.frames_averaged, options.memory };
    std::optional<floor_estimator> current;
    std::optional<floor_estimator> interrupted; //!< by a mute, say: it may come back
    index_t floor_start = 0;
    index_t stepped_at = -2 * stride;
    index_t risen_for = 0; //!< periodograms in a row
    index_t learning_from = -1, learning_until = -1;
    double reported_variance = 0;

    void add_to(spectrum_sum& sum) const
    {
        add_scaled(sum.power, periodogram, 1);
        ++sum.periodograms;
    }

    //! False for silence, as from a squelch, or a long gap: those say nothing about
    //! noise.
    bool measure()
    {
        const index_t size = samples.size(), gap = std::max<index_t>(hop / 4, 16) * width;
        for (index_t i = 0; (i += simd::first_beyond(
                                 &samples[0] + i, size - i, largest_regular)) < size;)
            samples[i] = 0;
        for (index_t i = 0; i + gap <= size; i += gap / 2)
            if (std::all_of(&samples[i], &samples[i] + gap, [](float x) {
                    return std::abs(x) < std::numeric_limits<float>::min();
                }))
                return false;
        std::fill(periodogram.begin(), periodogram.end(), 0);
        for (index_t at = 0; at < stride; at += hop) {
            welch.load(&samples[at * width]);
            welch.add_to(periodogram);
        }
        welch.average(periodogram, options.frames_averaged);
        // Rounding in single precision leaves about this much, so no bin need be zero.
        const double rounding = 1e-16 * mean_of(periodogram);
        for (double& each : periodogram)
            each += rounding;
        return rounding > 0;
    }

    void take_periodogram()
    {
        if (!measure())
            return;
        add_to(recent);
        if (learning_from >= 0)
            return learn();
        if (!options.steady_is_noise)
            levels.add(periodogram);
        if (!current)
            return start_afresh(floor_start);
        const auto change = current->compare(periodogram);
        const bool has_fallen = change.fallen > broad_fall;
        const bool has_risen = change.risen > broad_rise;
        // An FM receiver's hiss comes back over only a part of its packet's spectrum.
        const bool may_be_back =
            options.steady_is_noise ? has_risen : change.risen > broad_fall;
        if ((has_fallen || may_be_back) && resume(has_fallen))
            return;
        // Too high a floor would erase signal, so it ends before the fall can have begun.
        if (has_fallen)
            return start_afresh(position - stride);
        // The first periodogram of a step holds only a part of it.
        const bool has_stepped = position - stepped_at == stride;
        // A steady signal confirms a step at once. Without one, it must outlast a static
        // crash.
        const bool is_timely = options.steady_is_noise == (risen_for >= longest_crash);
        if (((has_risen && is_timely) || has_stepped) &&
            current->follow_step_in_gain(periodogram)) {
            stepped_at = has_risen ? position : stepped_at;
            floor_start = position + hop;
            return announce();
        }
        risen_for = change.risen > broad_fall ? risen_for + 1 : 0;
        // An even rise that lasts is a step in the noise, and an uneven one a signal.
        if (risen_for >= options.memory &&
            (current->has_changed_evenly() || may_be_fm_hiss()))
            return start_afresh(position);
        if (is_real && risen_for >= options.memory / 2)
            current->forget_unfinished_bursts();
        update(has_risen, is_real ? risen_for > 0 : has_risen);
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

    //! Behind an FM detector the packets are the quiet part, and the hiss comes and goes.
    bool may_be_fm_hiss() const
    {
        return is_real && current && !current->has_floor() &&
               current->age() >= longest_crash;
    }

    void start_afresh(index_t start)
    {
        // With no floor yet, the amplitudes of many short stretches may show one.
        const bool had_floor = current && current->has_floor();
        const auto bounds = current && !had_floor ? current->bounds : amplitude_bounds();
        // What lasted only a moment was the change itself.
        const bool may_be_packet = may_be_fm_hiss() && risen_for == 0;
        if (had_floor ? current->age() > 2 : may_be_fm_hiss())
            interrupted = std::move(current);
        current.emplace(periodogram, is_real, options);
        current->bounds = bounds;
        if (may_be_packet)
            current->distrust_bursts();
        risen_for = 0;
        measure_amplitudes(true);
        floor_start = std::max(start, floor_start);
        fit();
    }

    bool resume(bool has_fallen)
    {
        if (!interrupted || (!has_fallen && interrupted->is_narrow()))
            return false;
        const auto change = interrupted->compare(periodogram);
        if (change.fallen > broad_fall / 3 || change.risen > 1 - broad_rise)
            return false;
        std::swap(current, interrupted);
        risen_for = 0;
        if (!interrupted->has_floor())
            interrupted.reset();
        floor_start = has_fallen ? position - stride : position;
        announce();
        return true;
    }

    void update(bool has_risen, bool is_in_wide_burst)
    {
        const bool is_due = current->add(periodogram, has_risen, is_in_wide_burst);
        measure_amplitudes(is_due || current->age() < options.memory);
        if (is_due)
            fit();
        else if (current->has_floor() &&
                 std::abs(mean_of(current->floor().noise) / reported_variance - 1) > 0.1)
            announce();
    }

    void measure_amplitudes(bool with_pauses)
    {
        if (options.steady_is_noise)
            return;
        current->keying.add(samples.data(), stride);
        const bool is_quiet =
            sum_of(periodogram) < current->background_power() * from_decibels(ripple);
        current->bounds.add_moments({ samples.data(), width, 0, stride, true }, is_quiet);
        if (with_pauses && is_quiet)
            current->bounds.add_saturation({ samples.data(), width, 0, stride, true });
        if (with_pauses)
            current->bounds.add_pauses(pauses.measure(samples.data()));
    }

    void fit()
    {
        current->fit(levels);
        announce();
    }

    void announce()
    {
        const noise_floor floor = floor_of(current->floor(), floor_start);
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
    if (s.current && !s.current->is_fitted() && s.learning_from < 0)
        s.fit();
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
    check_spectrum(power, frames);
    return floor_of({ smoothed(power, frames) }, 0);
}

noise_floor
floor_under_signal(const std::vector<double>& power, index_t frames, bool is_real)
{
    check_spectrum(power, frames);
    return floor_of(
        fit_floor({ { power, double(frames) }, smoothed(power, frames), is_real }, true),
        0);
}

} // namespace gr::estimation::kernel
