// SPDX-License-Identifier: GPL-3.0-or-later
#include "pipeline.h"

#include "tuning.h"

namespace gr::estimation::kernel
{

namespace
{
constexpr index_t smallest_frame = 16;
constexpr index_t frame_ratio = 8;
constexpr index_t tracker_steps = frame_tracker::reach + 1;
constexpr index_t blender_steps = blender::delay_steps;
constexpr index_t slicer_steps = envelope_slicer::delay_steps;
constexpr std::size_t first_tracker = 3, first_slicer = 1; // among a blender's entries
constexpr index_t all_steps = tracker_steps + 2 * blender_steps + slicer_steps;
} // namespace

// The longest frame is a sixteenth of the learning window.
time_grid denoising_pipeline::grid_for(const denoiser_options& options)
{
    constexpr index_t least_block = 32, greatest_block = 256;
    index_t block = std::clamp(
        next_power_of_two(options.learning_samples / 128), least_block, greatest_block);
    // Under about 4,000 samples a second it is a sensor's log, and not speech or keying.
    const double limit = options.sample_rate * general_tuning::longest_frame;
    while (time_grid{ least_block }.longest_frame() <= limit &&
           time_grid{ block }.longest_frame() > limit)
        block /= 2;
    return { block };
}

denoising_pipeline::denoising_pipeline(const denoiser_options& options, bool is_real)
    : grid(grid_for(options)),
      input(grid, all_steps + 1),
      steady(grid, tracker_steps + blender_steps + 1),
      d_scales((all_steps + 1) * grid.blocks_in_step),
      d_variances(d_scales.size()),
      d_may_rest(options.mode == denoiser_mode::automatic),
      d_silence(grid, 1)
{
    if (options.mode == denoiser_mode::steady)
        return;
    std::vector<const candidate*> entries{ &input, &d_silence };
    if (options.mode == denoiser_mode::automatic)
        entries.push_back(&steady);
    for (index_t frame = grid.longest_frame(); frame >= smallest_frame;
         frame /= frame_ratio)
        entries.push_back(
            &d_trackers.emplace_back(frame, grid, blender_steps + 1).estimate());
    d_result =
        &d_blender.emplace(entries, grid, slicer_steps + blender_steps + 1).estimate();
    d_delay_steps = tracker_steps + blender_steps;
    if (is_real || options.mode == denoiser_mode::tracking)
        return;

    entries = { d_result };
    for (auto& sliced : d_slicer.emplace(*d_result, grid, blender_steps + 1).estimates())
        entries.push_back(&sliced);
    d_result = &d_final_blender.emplace(entries, grid, 1).estimate();
    d_delay_steps = all_steps;
}

void denoising_pipeline::set_colour(const std::vector<float>& colour)
{
    for (auto& tracker : d_trackers)
        tracker.set_colour(colour);
}

void denoising_pipeline::enter_noise(index_t block,
                                     double variance,
                                     double noise_factor,
                                     noise_shares steady_shares)
{
    const double assumed = variance * noise_factor;
    d_variances[block] = variance;
    d_scales[block] = assumed > 0 ? std::clamp(1 / std::sqrt(assumed), 1e-36, 1e36) : 0;
    input.shares[block] = { 1, 1 };
    steady.shares[block] = steady_shares;
    // The first block's opening weights are those of the block before it.
    if (block == 0)
        d_scales[-1] = d_scales[0];
}

estimated_block denoising_pipeline::result(index_t block) const
{
    const index_t start = block * grid.block;
    return { d_result->samples.at(start),
             input.samples.at(start),
             d_variances[block],
             d_result->shares[block] };
}

void denoising_pipeline::note_change()
{
    d_tracking.wake();
    d_slicing.wake();
}

void denoising_pipeline::advance(index_t block)
{
    if (!d_blender)
        return;
    if (d_may_rest)
        watch_for_change(block);
    block -= tracker_steps * grid.blocks_in_step;
    track(block);
    d_blender->advance(block, input.samples, d_scales);
    if (d_may_rest)
        d_tracking.after_step(d_blender->weight_from(first_tracker));
    if (!d_slicer)
        return;
    block -= blender_steps * grid.blocks_in_step;
    slice(block);
    block -= slicer_steps * grid.blocks_in_step;
    d_final_blender->advance(block, input.samples, d_scales);
    d_slicing.after_step(d_final_blender->weight_from(first_slicer));
}

// The stages are some steps behind the input, so they wake before the change reaches
// them.
void denoising_pipeline::watch_for_change(index_t block)
{
    const float* samples = floats(input.samples.at(block * grid.block));
    const float* estimates = floats(steady.samples.at(block * grid.block));
    const auto power = [&](const float* x, const float* less) {
        return simd::scaled_energy(x, less, d_scales[block], 2 * grid.step());
    };
    // What the steady estimate leaves is at most the noise, unless it misses a signal.
    const double residual = power(samples, estimates);
    const bool outside_model = d_residual_alarm.is_raised_by(residual) ||
                               residual > grid.step() + 5 * std::sqrt(grid.step());
    const bool within_model = d_signal_alarm.is_raised_by(power(estimates, nullptr));
    if (outside_model || within_model)
        note_change();
}

void denoising_pipeline::track(index_t block)
{
    const bool is_on = d_tracking.is_on();
    for (auto& tracker : d_trackers) {
        const index_t steps_back = d_was_tracking ? 0 : tracker.warm_up_steps();
        for (index_t back = steps_back; is_on && back >= 0; --back)
            tracker.advance(block - back * grid.blocks_in_step, input.samples, d_scales);
        tracker.estimate().set_stand_in(block, is_on ? nullptr : &steady);
    }
    d_was_tracking = is_on;
}

void denoising_pipeline::slice(index_t block)
{
    const bool is_on = may_slice && d_slicing.is_on();
    const index_t steps_back = d_was_slicing ? 0 : envelope_slicer::warm_up_steps;
    for (index_t back = steps_back; is_on && back >= 0; --back)
        d_slicer->advance(block - back * grid.blocks_in_step, d_scales);
    for (auto& estimate : d_slicer->estimates())
        estimate.set_stand_in(block - slicer_steps * grid.blocks_in_step,
                              is_on ? nullptr : &d_blender->estimate());
    d_was_slicing = is_on;
}

} // namespace gr::estimation::kernel
