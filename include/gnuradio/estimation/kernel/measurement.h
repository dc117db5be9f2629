// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/api.h>
#include <gnuradio/estimation/kernel/noise_floor.h>

#include <cstdint>
#include <vector>

namespace gr::estimation::kernel
{

//! All that an identifier sees of the samples in one learning window.
struct measurement {
    std::int64_t segment_start = 0; //!< where the identifier last started afresh
    std::int64_t start = 0;
    std::int64_t end = 0;
    //! The samples so far cannot be held back any longer: they need a model now.
    bool must_decide = false;
    //! From the latest rx_rate tag, or 0.
    double sample_rate = 0;

    //! Hann frames averaged, which overlap by half. None, if all was silent or missing.
    std::int64_t frames = 0;
    //! At every FFT bin, real samples too. Its mean is the samples' power.
    std::vector<double> spectrum;

    //! The samples before `start` that can still be given a noise floor.
    std::int64_t reach_back = 0;
    //! Of the frames with no gap.
    std::vector<std::int64_t> frame_centres;
    //! (frame, band): each one's spectrum, averaged over at most 32 equal bands.
    std::vector<double> band_powers;
    //! The power of every four samples, over the spectrum's mean.
    std::vector<float> envelope;
    //! E|y|^4 over (E|y|^2)^2, or NaN if the samples are clipped or have gaps.
    double kurtosis = 0;

    //! The noise tracker's. Of several in one window, the lowest.
    noise_floor noise = {};
};

//! A whole record's measurements, cut as a stream would be. T is float or complex<float>.
template <class T>
ESTIMATION_API std::vector<measurement> measure_record(const T* samples,
                                                       std::int64_t count,
                                                       std::int64_t window,
                                                       std::int64_t patience);

} // namespace gr::estimation::kernel
