// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/api.h>

#include <cstdint>
#include <vector>

namespace gr::estimation
{

//! Sylvester's order; by the number of sign changes; or Paley's, the bit reversal of
//! natural.
enum class walsh_ordering { natural, sequency, dyadic };

//! The direction that is scaled by 1/size. `ortho` scales both by its root.
enum class transform_norm { backward, ortho, forward };

namespace kernel
{

/*!
 * \brief The fast Walsh-Hadamard transform, for T = float, double, either's std::complex,
 * and std::int64_t. Integers are never scaled, and wrap if they overflow.
 */
template <class T>
class ESTIMATION_API walsh_transform
{
public:
    //! \param size the elements of a vector: a power of two, up to 2^24
    //! \param forward false for the inverse transform
    walsh_transform(std::int64_t size,
                    bool forward,
                    walsh_ordering ordering,
                    transform_norm norm);

    //! Transforms `count` consecutive vectors. Both arrays are (count, size), and
    //! `out` is either `in` or apart from it.
    void run(const T* in, T* out, std::int64_t count);

    double scale() const { return d_scale; }

private:
    std::int64_t d_size;
    double d_scale;
    // Output k is natural output d_high[k / d_low.size()] ^ d_low[k % d_low.size()].
    std::vector<std::uint32_t> d_low, d_high;
    bool d_is_gray = false;
    std::vector<T> d_natural;
};

} // namespace kernel
} // namespace gr::estimation
