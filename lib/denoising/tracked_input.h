// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/ranks.h"
#include "gap_filler.h"
#include "method.h"

#include <gnuradio/estimation/kernel/denoiser.h>
#include <gnuradio/estimation/kernel/noise_tracker.h>

#include <deque>

namespace gr::estimation::kernel
{

//! What the user has said about the noise. It outlives a stream.
struct noise_controls {
    std::optional<noise_floor> given;
    bool wants_learning = false;
    bool is_frozen = false;
};

/*!
 * The input of a self-tuning method, a step at a time: it bridges the gaps, takes an
 * offset off, and runs the noise tracker ahead of the samples that are being estimated.
 */
class tracked_input
{
public:
    struct layout {
        index_t step;       //!< samples
        index_t look_ahead; //!< steps that the tracker leads by
        //! Steps that come before the first is estimated. The later stages are empty at
        //! first, so the tracker may have their delay too.
        index_t start_up;
        index_t kept; //!< steps before the one being estimated that are still read
        noise_tracker_options tracker;
        index_t gap_look_ahead =
            gap_filler::reach; //!< samples after a step that bridge its gaps
    };

    tracked_input(const denoiser_options& options,
                  bool is_real,
                  const layout& sizes,
                  const noise_controls& controls,
                  std::function<void(measurement)> measured);

    void set_given_noise(std::optional<noise_floor> floor);
    void learn_noise() { d_controls.wants_learning = true; }
    void set_freeze(bool freeze) { d_controls.is_frozen = freeze; }
    void restart_at(index_t position) { d_restarts.push_back(position); }
    //! For the next stream. What has been learnt on request counts as given.
    noise_controls controls() const;

    //! Reads as far ahead of that step as it may. False if that needs more input.
    bool read_ahead_of(index_t step, const sample_view& raw);
    //! Moves floor() on to that sample. Returns whether it changed.
    bool update_floor(index_t position);

    const noise_floor& floor() const { return d_floors.front(); }
    bool is_frozen() const { return d_controls.is_frozen; }
    //! Whether the user has given the floor, or had it learnt.
    bool is_given() const { return d_controls.given || d_is_learnt; }
    //! Less their offsets, and zero past the stream's end.
    const ring<cfloat>& samples() const { return d_samples; }
    cfloat offset(index_t step) const { return d_offsets[step]; }
    index_t steps_read() const { return d_steps_read; }
    index_t latency() const { return std::max(start_up_samples(), d_patience); }

private:
    index_t start_up_samples() const
    {
        return d_sizes.start_up * d_sizes.step + d_sizes.gap_look_ahead;
    }
    void start_tracker(const sample_view& raw);
    bool wait_for_first_floor(const sample_view& raw);
    void read_step(const sample_view& raw);
    //! Counts the step's first samples that are silent, and makes them zero.
    index_t silence_at_start(cfloat* step, index_t count);
    cfloat offset_of(const cfloat* step, index_t count);
    void track(const float* parts, index_t start, index_t end);
    void take_floor(const noise_floor& floor);
    void report_window(index_t end, bool is_last);

    const denoiser_options d_options;
    const int d_width;
    const layout d_sizes;
    const index_t d_patience;
    noise_controls d_controls;
    const std::function<void(measurement)> d_measured;

    gap_filler d_filler;
    std::optional<noise_tracker> d_tracker;
    //! At the start, it runs ahead to find a floor for the samples before the first
    //! signal.
    std::optional<noise_tracker> d_preview;
    index_t d_previewed = 0; //!< samples
    aligned_vector<float> d_filled;
    ring<cfloat> d_samples;
    ring<cfloat> d_offsets; //!< by step
    cfloat d_offset = 0, d_former_offset = 0;
    //! Of 63 steps: a receiver's DC offset. A burst moves only some of them.
    running_median<63> d_real_means, d_imaginary_means;
    index_t d_steps_read = 0;
    cfloat d_silence = 0; //!< the stream's first value until another comes, and then 0

    std::deque<noise_floor> d_floors{ 1 }; //!< the one in force, and those to come
    std::deque<index_t> d_restarts;
    bool d_is_learnt = false;
    index_t d_unfrozen_until = 0; //!< A floor is still being found before this sample.
    index_t d_released = 0;       //!< where a given or learnt floor was last dropped
    index_t d_segment_start = 0, d_window_start = 0;
    noise_tracker::spectrum_sum d_window_sum;
    bool d_has_reported_floor = false;
};

} // namespace gr::estimation::kernel
