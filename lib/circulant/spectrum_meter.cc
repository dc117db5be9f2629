// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectrum_meter.h"

#include <gnuradio/estimation/limits.h>

#include "common/checks.h"
#include "common/simd/flush_denormals.h"

#include <numeric>

namespace gr::estimation::kernel
{

namespace
{
constexpr index_t smallest_frame = 8;
constexpr index_t largest_frame = 8192;
constexpr index_t most_bands = 32;
constexpr index_t envelope_step = 4;

// About 32 frames to a window tell a weak signal from the scatter of the noise.
index_t frame_for(index_t samples)
{
    return std::clamp(
        next_power_of_two(samples / 16 + 1) / 2, smallest_frame, largest_frame);
}

double kurtosis_of(const sample_view& in, index_t start, index_t end)
{
    // A prime, so that it does not keep step with symbols.
    const index_t step = end - start > 8192 ? 17 : 1;
    double squares = 0, fourths = 0, count = 0;
    struct {
        double value = 0;
        index_t times = 0;
        void note(double next)
        {
            constexpr double same = 1e-6;
            times = next > value * (1 + same) ? 1 : times + (next > value * (1 - same));
            value = std::max(value, next);
        }
    } greatest_part, greatest_power;
    for (index_t at = start; at < end; at += step, ++count) {
        const cplx sample = in.value(at);
        const double power = std::norm(sample);
        squares += power;
        fourths += power * power;
        greatest_part.note(std::abs(sample.real()));
        greatest_power.note(power);
    }
    const bool clipped =
        std::max(greatest_part.times, greatest_power.times) > 2 + count / 50;
    return clipped ? NAN : count * fourths / (squares * squares);
}

struct frame_sum {
    std::vector<double> power;
    double taper_energy = 0;
    index_t frames = 0;
};
} // namespace

spectrum_meter::spectrum_meter(int width, index_t window, index_t patience)
    : margin(frame_for(window) / 2),
      reach_back(window / 8),
      d_width(width),
      d_window(in_range("learning_samples",
                        window,
                        limits::least_learning_samples,
                        limits::held_samples)),
      d_patience(in_range("patience", patience, 0, limits::held_samples))
{
}

std::optional<measurement>
spectrum_meter::measure(const sample_view& segment, index_t segment_start, index_t start)
{
    const bool last = segment.end <= start + d_window + margin;
    if (last && !(segment.ended && start < segment.end))
        return std::nullopt;

    measurement result;
    result.segment_start = segment_start;
    result.start = start;
    result.end = last ? segment.end : start + d_window;
    result.reach_back = std::min(reach_back, start - segment_start);
    result.must_decide = last || result.end - segment_start >= d_patience;
    // A last, short window reaches back to be as well measured as the others.
    const index_t begin =
        std::max(segment_start, std::min(start, result.end - d_window) - margin);
    const index_t end = last ? result.end : result.end + margin;

    const simd::flush_denormals guard;
    if (const index_t size = frame_for(std::min(end - begin, d_window)); size != d_frame)
        d_welch.emplace(d_frame = size, d_width);
    average_frames(segment, begin, end, result);
    measure_envelope(segment, result);
    result.kurtosis = kurtosis_of(segment, result.start, result.end);
    track_noise(segment, end, result);
    return result;
}

void spectrum_meter::track_noise(const sample_view& in, index_t end, measurement& result)
{
    if (result.start == result.segment_start) {
        d_floors = { noise_floor{} };
        d_tracked = result.start;
        noise_tracker_options options;
        options.frame = std::clamp<index_t>(d_frame, 16, options.frame);
        d_tracker.emplace(d_width == 1, options, [this](const noise_floor& floor) {
            if (d_floors.back().start == floor.start)
                d_floors.pop_back();
            d_floors.push_back(floor);
        });
    }
    d_tracker->push(in.at(d_tracked), end - d_tracked);
    d_tracker->conclude();
    d_tracked = end;
    // One model serves the whole window, and too high a floor would erase signal.
    result.noise = d_floors.back();
    for (const auto& floor : d_floors)
        if (floor.variance > 0 && floor.variance < result.noise.variance)
            result.noise = floor;
    result.noise.start = result.start;
    d_floors.erase(d_floors.begin(), d_floors.end() - 1);
}

void spectrum_meter::average_frames(const sample_view& in,
                                    index_t begin,
                                    index_t end,
                                    measurement& result)
{
    frame_sum whole{ std::vector<double>(d_frame) }, broken = whole;
    // Frames are spread evenly from end to end, half a frame apart or a little less.
    const index_t room = end - begin - d_frame;
    index_t next_gap = in.first_irregular(begin, end);
    const index_t steps = room < 0 ? -1 : ceil_div(room, d_frame / 2);
    for (index_t k = 0; k <= steps; ++k) {
        const index_t at = begin + (k == 0 ? 0 : room * k / steps), stop = at + d_frame;
        float* frame = d_welch->load(in.at(at));
        double energy = 1;
        if (next_gap < at)
            next_gap = in.first_irregular(at, end);
        for (index_t gap = next_gap; gap < stop;
             gap = in.first_irregular(gap + 1, stop)) {
            std::fill_n(frame + (gap - at) * d_width, d_width, 0.0f);
            energy -= d_welch->weight(gap - at);
        }
        // Digital silence, as from a squelch, says nothing about the noise.
        const bool silent = simd::first_beyond(frame,
                                               std::size_t(d_frame * d_width),
                                               std::numeric_limits<float>::min()) ==
                            std::size_t(d_frame * d_width);
        if (silent || energy < 1.0 / 16)
            continue;
        auto& sum = energy == 1 ? whole : broken;
        d_welch->add_to(sum.power);
        if (&sum == &whole)
            add_by_band(at + d_frame / 2, result);
        sum.taper_energy += energy;
        ++sum.frames;
    }

    // A gap smears a strong signal over the floor, so broken frames count only if need
    // be.
    if (broken.frames > whole.frames) {
        for (index_t bin = 0; bin < d_frame; ++bin)
            whole.power[bin] += broken.power[bin];
        whole.taper_energy += broken.taper_energy;
        whole.frames += broken.frames;
    }
    result.frames = whole.frames;
    result.spectrum = std::move(whole.power);
    if (whole.frames > 0)
        d_welch->average(result.spectrum, whole.taper_energy);
}

void spectrum_meter::add_by_band(index_t centre, measurement& result)
{
    const index_t bins = std::max<index_t>(d_frame / most_bands, 1),
                  bands = d_frame / bins;
    const index_t own = d_width == 2 ? bands : bands / 2;
    result.band_powers.resize(result.band_powers.size() + bands);
    double* powers = &result.band_powers.back() + 1 - bands;
    for (index_t band = 0; band < own; ++band) {
        const auto* first = d_welch->spectrum() + band * bins;
        const auto add = [](double sum, cplx x) { return sum + std::norm(x); };
        powers[band] = std::accumulate(first, first + bins, 0.0, add) / bins;
    }
    if (own < bands)
        std::reverse_copy(powers, powers + own, powers + own);
    result.frame_centres.push_back(centre);
}

void spectrum_meter::measure_envelope(const sample_view& in, measurement& result) const
{
    const double power =
        std::reduce(result.spectrum.begin(), result.spectrum.end()) / d_frame;
    if (!(power > 0))
        return;
    const float scale = to_float(1 / std::sqrt(power * envelope_step));
    result.envelope.resize((result.end - result.start) / envelope_step);
    simd::powers_of_fours(in.at(result.start),
                          d_width,
                          scale,
                          result.envelope.data(),
                          result.envelope.size());
}

template <class T>
std::vector<measurement>
measure_record(const T* samples, index_t count, index_t window, index_t patience)
{
    spectrum_meter meter(width_of<T>, window, patience);
    const sample_view record{
        reinterpret_cast<const float*>(samples), width_of<T>, 0, count, true
    };
    std::vector<measurement> results;
    for (index_t start = 0; start < count; start = results.back().end)
        results.push_back(*meter.measure(record, 0, start));
    return results;
}

template std::vector<measurement> measure_record(const float*, index_t, index_t, index_t);
template std::vector<measurement>
measure_record(const std::complex<float>*, index_t, index_t, index_t);

} // namespace gr::estimation::kernel
