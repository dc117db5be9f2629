// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "candidate.h"

namespace gr::estimation::kernel
{

//! One block of a method's output. The pointers hold until its next advance().
struct estimated_block {
    const cfloat* estimates;
    const cfloat* input; //!< with its gaps bridged
    double variance;     //!< of the noise, or 0 with no floor
    noise_shares shares;
    cfloat offset = 0; //!< to be added to the estimates and the input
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

//! Widens `count` samples of `width` floats.
inline void copy_as_complex(const float* parts, int width, index_t count, cfloat* out)
{
    if (width == 1)
        std::copy_n(parts, count, out);
    else
        std::copy_n(parts, 2 * count, floats(out));
}

//! The reverse. Real samples lose their imaginary parts.
inline void copy_as_parts(const cfloat* samples, int width, index_t count, float* out)
{
    if (width == 1)
        std::transform(samples, samples + count, out, [](cfloat x) { return x.real(); });
    else
        std::copy_n(floats(samples), 2 * count, out);
}

} // namespace gr::estimation::kernel
