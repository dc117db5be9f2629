#include "pipeline.h"

namespace gr::estimation::kernel
{

namespace
{
constexpr index_t smallest_frame = 16;
constexpr index_t frame_ratio = 8;
constexpr index_t tracker_steps = frame_tracker::reach + 1;
constexpr index_t blender_steps = blender::delay_steps;
constexpr index_t slicer_steps = envelope_slicer::delay_steps;
constexpr index_t all_steps = tracker_steps + 2 * blender_steps + slicer_steps;

// The longest frame is two steps, and a sixteenth of the learning window.
time_grid grid_for(index_t learning_samples)
{
    return { std::clamp<index_t>(next_power_of_two(learning_samples / 128), 32, 256) };
}
} // namespace

denoising_pipeline::denoising_pipeline(const denoiser_options& options, bool is_real)
    : grid(grid_for(options.learning_samples)),
      input(grid, all_steps + 1),
      steady(grid, tracker_steps + blender_steps + 1),
      scales((all_steps + 1) * grid.blocks_in_step),
      d_silence(grid, 1)
{
    if (options.mode == denoiser_mode::steady)
        return;
    std::vector<const candidate*> entries{ &input, &d_silence };
    if (options.mode == denoiser_mode::automatic)
        entries.push_back(&steady);
    for (index_t frame = 2 * grid.step(); frame >= smallest_frame; frame /= frame_ratio)
        entries.push_back(
            &d_trackers.emplace_back(frame, grid, blender_steps + 1).estimate());
    d_result =
        &d_blender.emplace(entries, grid, slicer_steps + blender_steps + 1).estimate();
    d_delay_steps = tracker_steps + blender_steps;
    if (is_real || options.mode == denoiser_mode::tracking)
        return;

    entries = { d_result };
    for (const auto& sliced :
         d_slicer.emplace(*d_result, grid, blender_steps + 1).estimates())
        entries.push_back(&sliced);
    d_result = &d_final_blender.emplace(entries, grid, 1).estimate();
    d_delay_steps = all_steps;
}

void denoising_pipeline::set_colour(const std::vector<float>& colour)
{
    for (auto& tracker : d_trackers)
        tracker.set_colour(colour);
}

void denoising_pipeline::advance(index_t block)
{
    if (!d_blender)
        return;
    block -= tracker_steps * grid.blocks_in_step;
    for (auto& tracker : d_trackers)
        tracker.advance(block, input.samples, scales);
    d_blender->advance(block, input.samples, scales);
    if (!d_slicer)
        return;
    block -= blender_steps * grid.blocks_in_step;
    d_slicer->advance(block, scales);
    block -= slicer_steps * grid.blocks_in_step;
    d_final_blender->advance(block, input.samples, scales);
}

} // namespace gr::estimation::kernel
