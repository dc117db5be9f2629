// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/stft.h"
#include "denoising/tracked_input.h"
#include "station_meter.h"

namespace gr::estimation::kernel
{

/*!
 * The voice profile: a Wiener gain for each bin of short frames, from an SNR that is
 *
 *  1. decision-directed: mostly what the frame before kept (Ephraim and Malah, in
 *     docs/references.md), so that specks of noise do not ring;
 *  2. then pooled over the bins and frames around it, so that onsets are not lost.
 *
 * All that is steady is noise, a whistle too. No gain falls to zero, so the noise that is
 * left is a softer copy of itself.
 */
class voice_method : public denoising_method
{
public:
    voice_method(const denoiser_options& options,
                 bool is_real,
                 const noise_controls& controls,
                 std::function<void(measurement)> measured);

    tracked_input& input() { return d_input; }

    bool advance(const sample_view& raw, double noise_factor) override;
    index_t ready() const override { return (d_step - d_plan.delay()) * d_plan.hop; }
    index_t block_size() const override { return d_plan.hop; }
    estimated_block result(index_t block) const override;
    index_t latency() const override { return d_input.latency(); }

private:
    static constexpr index_t frames_ahead = 2;

    struct plan {
        explicit plan(double sample_rate);
        index_t frame() const { return hops_in_frame * hop; }
        //! In hops.
        index_t delay() const { return hops_in_frame - 1 + frames_ahead; }

        double rate;
        index_t hop, hops_in_frame;
    };

    struct frame {
        aligned_vector<cfloat> spectrum;
        std::vector<float> snr; //!< by bin: the first estimate
        double variance = 0;    //!< of the noise
    };

    void set_colour(const std::vector<float>& colour);
    void analyse(frame& newest, double noise_factor);
    //! Over the tracked one, given the mean of the pass band's ratios.
    float noise_level(double mean) const;
    //! Returns the mean SNR of the pass band.
    float pool_frames();
    void synthesise(double noise_factor);
    frame& frame_at(index_t step) { return d_frames[step & (d_frames.size() - 1)]; }

    const plan d_plan;
    const int d_width;
    tracked_input d_input;
    stft d_stft;
    const float d_smoothing; //!< the weight of the frame before
    station_meter d_station;
    std::vector<frame> d_frames;
    std::vector<float> d_colour, d_whitening;
    std::vector<float> d_in_band; //!< by bin: 1 in the pass band, and else 0
    index_t d_band_bins = 0;
    float d_level = 1; //!< of the newest frame's noise, over the tracked one
    bool d_is_narrow = false, d_is_tonal = false;
    // By bin, over the noise: the newest frame's powers, and what the one before it kept.
    std::vector<float> d_ratios, d_kept;
    std::vector<float> d_band_ratios; //!< Outside the pass band they rank last.
    std::vector<float> d_pooled;
    aligned_vector<cfloat> d_output;
    estimated_block d_result{};
    index_t d_step = 0, d_floor_start = 0;
};

} // namespace gr::estimation::kernel
