// SPDX-License-Identifier: GPL-3.0-or-later
#include "general_method.h"

namespace gr::estimation::kernel
{

namespace
{
tracked_input::layout layout_for(const denoising_pipeline& stages)
{
    // A burst has shown in a periodogram, and a fall in level too, within 4 steps.
    constexpr index_t look_ahead = 4;
    const index_t delay = stages.delay() / time_grid::blocks_in_step;
    noise_tracker_options tracker;
    tracker.frame = stages.grid.longest_frame();
    return { stages.grid.step(), look_ahead, look_ahead + delay + 1, 1, tracker };
}
} // namespace

general_method::general_method(const denoiser_options& options,
                               bool is_real,
                               const noise_controls& controls,
                               std::function<void(measurement)> measured)
    : d_stages(options, is_real),
      d_sizes(layout_for(d_stages)),
      d_input(options, is_real, d_sizes, controls, std::move(measured)),
      d_steady(d_stages.grid, d_sizes.start_up)
{
}

bool general_method::advance(const sample_view& raw, double noise_factor)
{
    if (!d_input.read_ahead_of(d_step, raw))
        return false;
    const index_t start = d_step * d_sizes.step, first_block = start / block_size();
    if (d_input.update_floor(start + d_sizes.step - 1))
        take_floor(d_input.floor());

    std::copy_n(
        d_input.samples().at(start), d_sizes.step, d_stages.input.samples.at(start));
    // The zeros past the stream's end are no part of its spectrum.
    const index_t whole_steps = raw.end / d_sizes.step;
    d_steady.advance(d_step,
                     d_input.samples(),
                     d_input.steps_read(),
                     whole_steps,
                     noise_factor,
                     d_input.is_frozen(),
                     d_stages.steady.samples.at(start));
    d_stages.may_slice = d_steady.is_one_signal();
    for (index_t i = 0; i < time_grid::blocks_in_step; ++i)
        d_stages.enter_noise(
            first_block + i, d_input.floor().variance, noise_factor, d_steady.shares());
    d_stages.advance(first_block);
    ++d_step;
    return true;
}

void general_method::take_floor(const noise_floor& floor)
{
    d_steady.set_floor(floor);
    d_stages.set_colour(floor.colour);
    // The floor is refined all the time, and only a real change is worth waking a stage.
    if (std::abs(floor.variance - d_variance_at_change) > floor.variance / 4) {
        d_variance_at_change = floor.variance;
        d_stages.note_change();
    }
}

index_t general_method::ready() const
{
    return d_step * d_sizes.step - d_stages.delay() * block_size();
}

estimated_block general_method::result(index_t block) const
{
    estimated_block found = d_stages.result(block);
    found.offset = d_input.offset(block / time_grid::blocks_in_step);
    found.is_bound = d_input.floor().is_bound;
    return found;
}

} // namespace gr::estimation::kernel
