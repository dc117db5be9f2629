// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples.h"

namespace gr::estimation::kernel
{

using cfloat = std::complex<float>;

//! The latest values of a stream, by position. Those before the start are zero.
template <class T>
class ring
{
public:
    explicit ring(index_t least_size) : d_values(next_power_of_two(least_size)) {}

    //! Contiguous up to the next multiple of the size.
    T* at(index_t position) { return &d_values[position & (size() - 1)]; }
    const T* at(index_t position) const { return &d_values[position & (size() - 1)]; }
    T& operator[](index_t position) { return *at(position); }
    const T& operator[](index_t position) const { return *at(position); }
    index_t size() const { return d_values.size(); }

private:
    aligned_vector<T> d_values;
};

inline const float* floats(const cfloat* x)
{
    return reinterpret_cast<const float*>(x);
}
inline float* floats(cfloat* x)
{
    return reinterpret_cast<float*>(x);
}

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
