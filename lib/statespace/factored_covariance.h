// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "matrices.h"

namespace gr::estimation::kernel
{

/*!
 * P = U diag(d) U^H, with U unit upper triangular. Every d comes from sums, products and
 * ratios of non-negative numbers, so no rounding can make P indefinite or lose a small
 * variance beside a huge one. N is the number of states, or Eigen::Dynamic.
 */
template <class S, int N>
class factored_covariance
{
public:
    using matrix = Eigen::Matrix<S, N, N>;
    using vector = Eigen::Matrix<S, N, 1>;
    using reals = Eigen::Matrix<double, N, 1>;

    matrix u;
    reals d;

    factored_covariance() = default;

    explicit factored_covariance(const dynamic_matrix<S>& covariance)
        : u(covariance), d(covariance.rows())
    {
        factor_covariance(u, d);
        d_rows.setZero(2 * size(), size());
        d_earlier_rows = d_rows;
        d_weights.setZero(2 * size());
        d_weighted.setZero(2 * size());
        d_projection.setZero(size());
    }

    index_t size() const { return u.rows(); }

    //! Bierman's update for one channel h x + noise. Gives the gain, and returns the
    //! innovation's variance.
    template <class Row>
    double observe(const Row& h, double noise, vector& gain)
    {
        d_projection.noalias() = u.transpose() * h;
        double variance = noise, inverse = noise > 0 ? 1 / noise : 0;
        for (index_t j = 0; j < size(); ++j) {
            const S f = d_projection[j], weighted = d[j] * Eigen::numext::conj(f);
            const double before = variance;
            const S step = -f * inverse;
            variance += d[j] * std::norm(f);
            inverse = variance > 0 ? 1 / variance : 0;
            if (variance > 0)
                d[j] *= before * inverse;
            for (index_t i = 0; i < j; ++i) {
                const S element = u(i, j);
                u(i, j) += gain[i] * step;
                gain[i] += element * weighted;
            }
            gain[j] = weighted;
        }
        gain *= inverse;
        return variance;
    }

    //! The variance of h x.
    template <class Row>
    double variance_of(const Row& h)
    {
        d_projection.noalias() = u.transpose() * h;
        return d_projection.cwiseAbs2().dot(d);
    }

    /*!
     * Thornton's update to A P A^H + Q, by weighted Gram-Schmidt. If asked, it also
     * regresses the old state on the new: the smoother's gain, and the covariance that is
     * left.
     */
    void advance(const matrix& a,
                 const factored_covariance& q,
                 matrix* smoother_gain = nullptr,
                 matrix* left_over = nullptr)
    {
        const index_t n = size();
        d_rows.template topRows<N>(n).noalias() =
            u.transpose().lazyProduct(a.transpose());
        d_rows.template bottomRows<N>(n) = q.u.transpose();
        d_weights.template head<N>(n) = d;
        d_weights.template segment<N>(n, n) = q.d;
        if (smoother_gain) {
            d_earlier_rows.template topRows<N>(n) = u.transpose();
            d_earlier_rows.template bottomRows<N>(n).setZero();
        }
        // Below this share of a state's variance, what the later ones leave of it is
        // rounding.
        d.noalias() = 1e-28 * d_rows.cwiseAbs2().transpose().lazyProduct(d_weights);

        for (index_t j = n - 1; j >= 0; --j) {
            d_weighted = d_weights.cwiseProduct(d_rows.col(j));
            const double pivot = std::real(d_weighted.dot(d_rows.col(j)));
            d[j] = pivot > d[j] ? pivot : 0;
            const double inverse = d[j] > 1e-300 ? 1 / d[j] : 0;
            for (index_t i = 0; i < j; ++i) {
                u(i, j) = d_weighted.dot(d_rows.col(i)) * inverse;
                d_rows.col(i) -= u(i, j) * d_rows.col(j);
            }
            for (index_t i = 0; smoother_gain && i < n; ++i) {
                (*smoother_gain)(i, j) = d_weighted.dot(d_earlier_rows.col(i)) * inverse;
                d_earlier_rows.col(i) -= (*smoother_gain)(i, j) * d_rows.col(j);
            }
        }
        if (!smoother_gain)
            return;
        // That regression is on U^-1 x, and U has an inverse even where P has none.
        for (index_t j = 0; j < n; ++j)
            for (index_t k = 0; k < j; ++k)
                smoother_gain->col(j) -= smoother_gain->col(k) * u(k, j);
        d_rows = d_weights.asDiagonal() * d_earlier_rows.conjugate();
        left_over->noalias() = d_earlier_rows.transpose().lazyProduct(d_rows);
    }

    //! The largest relative difference.
    double distance_to(const factored_covariance& other) const
    {
        const auto of_u = (u - other.u).array().abs2() / (1 + u.array().abs2());
        const auto of_d = (d - other.d).array().abs() / (d.array() + 1e-300);
        return std::max(std::sqrt(of_u.maxCoeff()), of_d.maxCoeff());
    }

private:
    static constexpr int twice = N == Eigen::Dynamic ? N : 2 * N;
    // Each column holds one state as a sum of independent variables.
    Eigen::Matrix<S, twice, N> d_rows, d_earlier_rows;
    Eigen::Matrix<double, twice, 1> d_weights;
    Eigen::Matrix<S, twice, 1> d_weighted;
    vector d_projection;
};

} // namespace gr::estimation::kernel
