// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "candidate.h"
#include "common/stft.h"
#include "denoising/simd/frames.h"

namespace gr::estimation::kernel
{

/*!
 * The order-0 circulant model, identified anew on each short frame: a Wiener gain for
 * each bin, from the powers in the bins and frames around it.
 *
 * Frame f covers the samples from f hop on, with a sine taper, and a hop is half a frame.
 */
class frame_tracker
{
public:
    static constexpr int reach = simd::shrinkage::reach;

    //! A frame is 16 samples or more, and at most two steps.
    frame_tracker(index_t frame, time_grid grid, index_t steps_kept);

    void set_colour(const std::vector<float>& colour);
    //! After a rest, advance() must run over this many steps before its estimate holds.
    index_t warm_up_steps() const { return ceil_div(2 * reach + 1, d_batch); }
    //! Estimates the step that starts at that block.
    void advance(index_t block, const ring<cfloat>& input, const noise_scales& scales);
    candidate& estimate() { return d_estimate; }

private:
    float own_weight(double noise_bins) const;
    float kept_in(index_t block) const;

    const index_t d_frame;
    const index_t d_hop;
    const time_grid d_grid;
    const index_t d_batch; //!< frames in a step
    const index_t d_rows;
    stft d_stft;
    aligned_vector<float> d_spectra, d_powers, d_smoothed;
    aligned_vector<float> d_colour, d_whitening;
    std::vector<float> d_weights = bell(2 * reach + 1);
    simd::shrinkage d_rule;
    std::vector<float> d_scales;
    ring<float> d_kept; //!< by frame
    candidate d_estimate;
};

} // namespace gr::estimation::kernel
