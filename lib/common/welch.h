// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fft.h"

namespace gr::estimation::kernel
{

//! Welch's method: the mean of the powers of Hann frames. The caller chooses the frames.
class welch_estimator
{
public:
    //! \param width floats in a sample
    welch_estimator(index_t frame, int width);

    //! Tapers a frame. The caller may then zero its missing samples.
    float* load(const float* parts);
    //! Adds the powers of that frame. Real samples give only the lower half of the bins.
    void add_to(std::vector<double>& sum);
    //! Turns a sum into the mean at every bin, whose own mean is the samples' power.
    void average(std::vector<double>& sum, double frames) const;

    //! A sample's share of a frame.
    double weight(index_t sample) const { return std::pow(d_taper[sample * d_width], 2); }
    //! Of the frame that was added last.
    const std::complex<float>* spectrum() const { return d_fft.spectra.data(); }

private:
    const int d_width;
    fft_batch d_fft;
    aligned_vector<float> d_taper; //!< for each float of a frame
};

} // namespace gr::estimation::kernel
