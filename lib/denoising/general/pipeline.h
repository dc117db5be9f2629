// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blender.h"
#include "denoising/method.h"
#include "envelope_slicer.h"
#include "frame_tracker.h"
#include "rest_schedule.h"

#include <gnuradio/estimation/kernel/denoiser.h>

#include <deque>
#include <optional>

namespace gr::estimation::kernel
{

/*!
 * The Denoiser's stages, on complex samples with no gaps:
 *
 *     input -> frame trackers -> blender -> envelope slicer -> blender -> result
 *     steady estimate ------------^    `--------------------------^
 */
class denoising_pipeline
{
public:
    denoising_pipeline(const denoiser_options& options, bool is_real);

    const time_grid grid;

    // Write a step of their samples, enter the noise of its blocks, and then call
    // advance() with its first block.
    candidate input;
    candidate steady;
    //! Slicing a sum of signals would make images of them.
    bool may_slice = true;

    //! \param noise_factor how many times the variance the noise is to count for
    void enter_noise(index_t block,
                     double variance,
                     double noise_factor,
                     noise_shares steady_shares);
    void set_colour(const std::vector<float>& colour);
    //! The model or the floor has changed.
    void note_change();
    void advance(index_t block);

    //! How many blocks the result is behind the input.
    index_t delay() const { return d_delay_steps * grid.blocks_in_step; }
    estimated_block result(index_t block) const;

private:
    static time_grid grid_for(const denoiser_options& options);
    void watch_for_change(index_t block);
    void track(index_t block);
    void slice(index_t block);

    noise_scales d_scales;
    ring<double> d_variances; //!< by block
    const bool d_may_rest;
    rest_schedule d_tracking, d_slicing;
    bool d_was_tracking = true, d_was_slicing = true;
    change_alarm d_residual_alarm, d_signal_alarm;
    const candidate d_silence;
    std::deque<frame_tracker> d_trackers;
    std::optional<blender> d_blender;
    std::optional<envelope_slicer> d_slicer;
    std::optional<blender> d_final_blender;
    index_t d_delay_steps = 0;
    const candidate* d_result = &steady;
};

} // namespace gr::estimation::kernel
