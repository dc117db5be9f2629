// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/fft.h"

#include <optional>

namespace gr::estimation::kernel
{

//! The taper of frames that overlap by half. Applied twice, its frames add up to the
//! input.
class sine_taper
{
public:
    explicit sine_taper(index_t frame);

    //! For each float of a complex frame. White noise of variance 1 gets a power of 1 in
    //! each bin.
    aligned_vector<float> analysis, synthesis;

    //! The powers that noise of this colour has in the frame's bins, leakage and all.
    void see(const std::vector<float>& colour, float* powers);

private:
    const index_t d_frame;
    std::vector<double> d_autocorrelation;
    unitary_dft d_to_bins;
    std::optional<unitary_dft> d_to_lags;
    std::vector<cplx> d_lags, d_bins;
};

} // namespace gr::estimation::kernel
