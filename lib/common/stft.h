// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fft.h"
#include "ring.h"

#include <optional>

namespace gr::estimation::kernel
{

/*!
 * The short-time Fourier transform under a sine taper, and its inverse by overlap-add,
 * a batch of frames at a time. Frame f begins at sample f hop. White noise of variance 1
 * gets a power of 1 in each bin.
 */
class stft
{
public:
    //! Complex frames that overlap by half. `frame` is a power of two, from 16.
    stft(index_t frame, index_t batch) : stft(frame, frame / 2, batch, 2) {}
    /*!
     * \param hop a power of two, which goes into a frame twice or more
     * \param width 1 for the samples' real parts, which need only half of the bins, or 2
     */
    stft(index_t frame, index_t hop, index_t batch, int width);

    index_t bins() const { return d_fft.bins; }
    //! (batch, bins): what analyse() gives and synthesise() takes, and spoils.
    cfloat* spectra() { return d_fft.spectra.data(); }

    void analyse(const ring<cfloat>& input, index_t first_frame);
    //! Gives the first hop of each frame, to which the frames before have been added.
    void synthesise(cfloat* out);
    void forget_earlier_frames() { std::fill(d_tail.begin(), d_tail.end(), 0); }

    //! The powers that noise of this colour has in a frame's bins, leakage and all.
    void powers_of(const std::vector<float>& colour, float* powers);

private:
    bool overlaps_by_half() const { return d_width == 2 && d_frame == 2 * d_hop; }

    const index_t d_frame, d_hop, d_batch;
    const int d_width;
    fft_batch d_fft;
    // These have an entry for each float of a frame.
    aligned_vector<float> d_analysis, d_synthesis, d_tail;

    std::vector<double> d_autocorrelation;
    unitary_dft d_to_bins;
    std::optional<unitary_dft> d_to_lags;
    std::vector<cplx> d_lags, d_bins;
};

} // namespace gr::estimation::kernel
