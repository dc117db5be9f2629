// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_method.h"

namespace gr::estimation::kernel
{

namespace
{
using namespace packet_tuning;

constexpr index_t slices_in_step = 2;
constexpr index_t core_steps = core_slices / slices_in_step;
constexpr index_t margin_steps = margin_slices / slices_in_step;
//! The tracker's periodograms cover a step and a half frame.
constexpr index_t look_ahead = 3;
} // namespace

packet_method::packet_method(const denoiser_options& options,
                             bool is_real,
                             const noise_controls& controls,
                             std::function<void(measurement)> measured)
    : d_grid(options.sample_rate),
      d_step(slices_in_step * d_grid.slice),
      d_input(
          options,
          is_real,
          { d_step,
            look_ahead,
            look_ahead + core_steps + margin_steps,
            margin_steps + 1,
            { d_grid.frame,
              slices_in_step * d_grid.frames_in_slice,
              std::clamp<index_t>(d_grid.count_in(longest_packet, d_step), 4, 1 << 10),
              true } },
          controls,
          std::move(measured)),
      d_spectrogram(d_grid),
      d_receiver(d_grid, d_spectrogram, is_real),
      d_sender(d_grid),
      d_summaries(core_steps + margin_steps)
{
}

bool packet_method::advance(const sample_view& raw, double noise_factor)
{
    if (!d_input.read_ahead_of(d_steps, raw))
        return false;
    d_input.update_floor((d_steps + 1) * d_step - 1);
    d_summaries[d_steps] = { d_input.floor().variance, 0 };
    std::fill_n(d_sender.output().at(d_steps * d_step), d_step, 0);
    for (index_t i = 0; i < slices_in_step; ++i)
        d_spectrogram.measure(d_steps * slices_in_step + i, d_input.samples());
    if (++d_steps * d_step == d_ready + d_grid.core + d_grid.margin)
        receive_window(noise_factor);
    return true;
}

void packet_method::receive_window(double noise_factor)
{
    const index_t origin = d_ready - d_grid.margin, first = origin / d_grid.slice;
    d_spectrogram.move_to(first, d_input.floor(), d_input.is_given(), noise_factor);
    for (const auto& pulse : d_receiver.receive(d_input.samples(), first)) {
        const span sent = d_sender.send(pulse, d_receiver.carrier(), origin);
        for (index_t step = sent.first / d_step; step * d_step < sent.last; ++step)
            d_summaries[step].kept = pulse.noise;
    }
    d_ready += d_grid.core;
}

estimated_block packet_method::result(index_t block) const
{
    const auto [variance, kept] = d_summaries[block];
    const cfloat* input = d_input.samples().at(block * d_step);
    if (variance == 0)
        return { input, input, 0, { 1, 1 } };
    return { d_sender.output().at(block * d_step), input, variance, { kept, kept } };
}

} // namespace gr::estimation::kernel
