// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "denoising/tracked_input.h"
#include "pulse_sender.h"

namespace gr::estimation::kernel
{

/*!
 * The packets profile. It receives each burst as well as it can, and sends it on as a
 * near and clean transmitter would have. tests/reference/packets.py is its plain twin.
 *
 *     packet_spectrogram   a window's power over that of the noise
 *     burst_search         where is the strongest burst that is left?
 *     channel_filter       that burst as it came, and through a filter of its own
 *     keying_model         which of the two is likelier? The evidence for "on"
 *     pulse_decoder        the likeliest row of pulses
 *     pulse_modulator      each pulse's phase: two clean tones, or its own
 *     pulse_sender         the pulses at one level, in one stream
 *
 * burst_receiver repeats the steps between the first and the last for each burst.
 */
class packet_method : public denoising_method
{
public:
    packet_method(const denoiser_options& options,
                  bool is_real,
                  const noise_controls& controls,
                  std::function<void(measurement)> measured);

    tracked_input& input() { return d_input; }

    bool advance(const sample_view& raw, double noise_factor) override;
    index_t ready() const override { return d_ready; }
    index_t block_size() const override { return d_step; }
    estimated_block result(index_t block) const override;
    index_t latency() const override { return d_input.latency(); }

private:
    struct step_summary {
        double variance = 0; //!< of the input's noise
        float kept = 0;      //!< the share of it that a filter let through
    };

    void receive_window(double noise_factor);

    const packet_grid d_grid;
    const index_t d_step; //!< samples
    tracked_input d_input;
    packet_spectrogram d_spectrogram;
    burst_receiver d_receiver;
    pulse_sender d_sender;
    ring<step_summary> d_summaries;
    index_t d_steps = 0; //!< that have been measured
    index_t d_ready = 0; //!< where the next core begins
};

} // namespace gr::estimation::kernel
