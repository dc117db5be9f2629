// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/fft.h"
#include "spectrum.h"

namespace gr::estimation::kernel
{

//! Averages the powers of Hann frames that overlap by half.
class periodogram_meter
{
public:
    //! \param width floats in a sample
    periodogram_meter(int width, index_t frame, index_t frames);

    //! False for silence, as from a squelch, or a long gap: those say nothing about
    //! noise.
    //! \param samples of all the frames. Missing ones are set to zero.
    bool measure(aligned_vector<float>& samples, spectrum& periodogram);

private:
    const int d_width;
    const index_t d_frame, d_frames;
    fft_batch d_fft;
    aligned_vector<float> d_taper;
};

} // namespace gr::estimation::kernel
