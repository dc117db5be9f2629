// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "denoising/tracked_input.h"
#include "packet_filter.h"
#include "pulse_decoder.h"

namespace gr::estimation::kernel
{

/*!
 * The packets profile. It receives each burst as well as it can, and sends it on as a
 * near and clean transmitter would have:
 *
 *     input -> noise tracker -> channel filter -> on or off? -> pulses at a fixed level
 *                                             `-> frequency --------^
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
    index_t ready() const override { return (d_step - d_plan.delay) * d_plan.step; }
    index_t block_size() const override { return d_plan.step; }
    estimated_block result(index_t block) const override;
    index_t latency() const override { return d_input.latency(); }

private:
    //! Each pass but the first knows the widths that the one before it has found.
    static constexpr int passes = 3;
    static constexpr index_t cells_in_step = 128;

    struct plan {
        explicit plan(double sample_rate);

        index_t frame, step, cell; //!< samples
        index_t widest;            //!< cells
        // These are in steps.
        index_t search;       //!< to either side
        index_t decision_lag; //!< of each pass
        index_t width_lead;   //!< of each pass over the next
        index_t delay;
        index_t longest_packet;
    };

    //! Of a filtered step, in units of the noise.
    struct step_summary {
        double variance = 0; //!< of the input's noise, in its own units
        filtered_noise noise;
        //! The mean square and fourth power of the signal's magnitude, the noise's taken
        //! off.
        double second_moment = 0, fourth_moment = 0;
        double peak_power = 0;
        double level = 0; //!< the signal's magnitude while it is on
    };

    void filter(index_t step);
    void weigh_cells(index_t step);
    void decode(index_t step);
    void transmit(index_t step);

    const plan d_plan;
    tracked_input d_input;
    packet_filter d_filter;
    ring<cfloat> d_filtered;
    ring<step_summary> d_summaries;
    ring<float> d_evidence; //!< by cell
    std::vector<pulse_decoder> d_decoders;
    std::vector<width_histogram> d_widths;
    ring<char> d_is_on; //!< by cell
    std::vector<float> d_magnitudes;
    std::vector<cplx> d_turns; //!< the running sum of x[i] conj(x[i - 1])
    aligned_vector<cfloat> d_output;
    cplx d_phase = 1;
    index_t d_step = 0;
};

} // namespace gr::estimation::kernel
