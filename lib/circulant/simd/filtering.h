// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>

//! The hot loops of the circulant estimators' steady forms.
namespace gr::estimation::simd
{

//! Matrices pad their rows to this many floats, the widest vector that is used.
inline constexpr std::size_t row_quantum = 16;

constexpr std::size_t padded_rows(std::size_t rows)
{
    return (rows + row_quantum - 1) / row_quantum * row_quantum;
}

//! Column-major and aligned, with rows a multiple of row_quantum.
struct matrix_view {
    const float* values;
    std::size_t rows;
    std::size_t columns;
};

/*!
 * out[k] = matrix * in[k] (or +=) for `count` vectors, which lie a stride apart.
 * The result for one vector does not depend on `count`, to the bit.
 */
void multiply(matrix_view matrix,
              const float* in,
              std::size_t in_stride,
              float* out,
              std::size_t out_stride,
              std::size_t count,
              bool accumulate);

//! The state of a block recursion is kept in double, or a slow pole would magnify
//! rounding.
struct recursion_view {
    //! (columns, padded_states(columns)) and aligned: the transition, a column after
    //! another.
    const double* transition;
    std::size_t columns;
    //! (2, padded_states(columns)) and aligned: the state, and room to work.
    double* state;
};

constexpr std::size_t padded_states(std::size_t states)
{
    return padded_rows(2 * states) / 2;
}

/*!
 * For each of `count` vectors, a stride apart: state = transition * state + vector, and
 * the vector is replaced by the state from before.
 */
void recur(recursion_view recursion,
           float* vectors,
           std::size_t stride,
           std::size_t count);

//! out[i] (+)= sum over rows r of a[r * size + i] * b[r * size + i]
void sum_products(const std::complex<float>* a,
                  const std::complex<float>* b,
                  std::complex<float>* out,
                  std::size_t size,
                  std::size_t rows,
                  bool accumulate);

//! out[i] = the sum of weights[t] in[i + t]. `taps` is a multiple of 16, and `count`
//! of 8.
void correlate(const std::complex<float>* in,
               const float* weights,
               std::size_t taps,
               std::complex<float>* out,
               std::size_t count);

} // namespace gr::estimation::simd
