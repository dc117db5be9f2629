// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/ring.h"

namespace gr::estimation::kernel
{

//! Of an estimate, as shares of the noise variance.
struct noise_shares {
    float kept = 0;  //!< its covariance with the noise: Stein's divergence
    float error = 0; //!< its predicted mean square error
};

//! One block of a method's output. The pointers hold until its next advance().
struct estimated_block {
    const cfloat* estimates;
    const cfloat* input; //!< with its gaps bridged
    double variance;     //!< of the noise, or 0 with no floor
    noise_shares shares;
    cfloat offset = 0;     //!< to be added to the estimates and the input
    bool is_bound = false; //!< Another floor fits too.
};

//! A way to estimate a stream. The Denoiser mixes its output with the input, and meters
//! it.
class denoising_method
{
public:
    virtual ~denoising_method() = default;

    /*!
     * Works on one more step. Past its end, the stream goes on as zeros.
     * \param noise_factor how many times its variance the noise is to count for
     * \return false if that needs more input
     */
    virtual bool advance(const sample_view& raw, double noise_factor) = 0;
    //! The samples before this have their estimates.
    virtual index_t ready() const = 0;
    virtual index_t block_size() const = 0;
    virtual estimated_block result(index_t block) const = 0;
    virtual index_t latency() const = 0;
};

} // namespace gr::estimation::kernel
