// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::estimation::kernel
{

//! What is known of the noise, from one sample of a stream on.
struct noise_floor {
    std::int64_t start = 0;
    //! E|n|^2, or 0 where no floor shows.
    double variance = 0;
    //! The spectrum at a power of two of FFT bins, with a mean of 1. Empty if white.
    std::vector<float> colour;

    // Of the steady model's smoother, as shares of the variance.
    double steady_kept = 1;  //!< the covariance of its estimate with the noise
    double steady_error = 1; //!< its mean square error

    //! Another floor fits the samples too, so this one is only a bound on the noise.
    bool is_bound = false;
};

} // namespace gr::estimation::kernel
