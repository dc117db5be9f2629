// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/state_space_model.h>

#include "common/samples.h"

#include <Eigen/Core>

namespace gr::estimation::kernel
{

template <class S>
using dynamic_matrix = Eigen::Matrix<S, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

template <class S>
dynamic_matrix<S> matrix_of(const state_space_model::values& values, index_t rows)
{
    dynamic_matrix<S> matrix(rows, values.size() / rows);
    std::transform(values.begin(), values.end(), matrix.data(), narrowed<S, cplx>);
    return matrix;
}

/*!
 * Factors a covariance as U diag(d) U^H, with U unit upper triangular. Where a variable
 * is fixed by the later ones, its d is 0.
 */
template <class Matrix, class Vector>
void factor_covariance(Matrix& u, Vector& d)
{
    const index_t n = u.rows();
    for (index_t j = 0; j < n; ++j)
        d[j] = 1e-14 * n * std::real(u(j, j)); // what rounding can leave
    for (index_t j = n - 1; j >= 0; --j) {
        const double pivot = std::real(u(j, j));
        d[j] = pivot > d[j] ? pivot : 0;
        for (index_t i = 0; i < j; ++i)
            u(i, j) = d[j] > 0 ? u(i, j) / d[j] : 0;
        for (index_t k = 0; k < j; ++k)
            for (index_t i = 0; i <= k; ++i)
                u(i, k) -= u(i, j) * d[j] * Eigen::numext::conj(u(k, j));
        u.row(j).head(j).setZero();
        u(j, j) = 1;
    }
}

} // namespace gr::estimation::kernel
