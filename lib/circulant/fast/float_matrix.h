// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "circulant/simd/filtering.h"
#include "common/samples.h"

namespace gr::estimation::kernel
{

//! A matrix laid out for simd::multiply.
class float_matrix
{
public:
    float_matrix() = default;

    //! Takes each element from `element(row, column)`.
    template <class Element>
    float_matrix(index_t rows, index_t columns, const Element& element)
        : d_rows(simd::padded_rows(rows)), d_columns(columns), d_values(d_rows * columns)
    {
        for (index_t column = 0; column < columns; ++column)
            for (index_t row = 0; row < rows; ++row)
                d_values[column * d_rows + row] = element(row, column);
    }

    //! With the padding.
    std::size_t rows() const { return d_rows; }
    operator simd::matrix_view() const { return { d_values.data(), d_rows, d_columns }; }

private:
    std::size_t d_rows = 0;
    std::size_t d_columns = 0;
    aligned_vector<float> d_values;
};

} // namespace gr::estimation::kernel
