// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/estimation/limits.h>

#include "common/checks.h"
#include "matrices.h"

namespace gr::estimation
{

namespace
{

using kernel::cplx;
using kernel::index_t;

void check_size(const char* name, const state_space_model::values& values, index_t n)
{
    if (index_t(values.size()) != n * n)
        refuse(name, " has ", values.size(), " elements, but must be ", n, " by ", n);
}

void check_finite(const char* name, const state_space_model::values& values)
{
    for (const cplx value : values)
        if (!(std::abs(value) <= 1e100))
            refuse(name, " holds ", value, ", but must be finite and below 1e100");
}

bool has_imaginary_part(const state_space_model::values& values)
{
    return std::any_of(
        values.begin(), values.end(), [](cplx each) { return each.imag() != 0; });
}

// Judged as correlations, since variances may differ by many orders of magnitude.
void check_covariance(const char* name,
                      const state_space_model::values& values,
                      index_t n)
{
    constexpr double rounding = 1e-6;
    check_size(name, values, n);
    auto matrix = kernel::matrix_of<cplx>(values, n);
    Eigen::VectorXd d = matrix.diagonal().real();
    if (d.minCoeff() < 0)
        refuse(name, " holds the variance ", d.minCoeff(), ", but none may be negative");
    const Eigen::VectorXd scales = d.cwiseMax(1e-280).cwiseSqrt().cwiseInverse();
    matrix = scales.asDiagonal() * matrix * scales.asDiagonal();
    if (!((matrix - matrix.adjoint()).cwiseAbs().maxCoeff() <= rounding))
        refuse(name, " must be symmetric, or Hermitian if it is complex");
    matrix.diagonal().array() += rounding;
    kernel::factor_covariance(matrix, d);
    if (!(d.array() > 0).all())
        refuse(name, " must be positive semidefinite");
}

} // namespace

state_space_model::state_space_model(matrices given) : d_matrices(std::move(given))
{
    const auto& m = d_matrices;
    const index_t n =
        in_range("the number of states", m.initial_state.size(), 1, limits::dimensions);
    if (m.observation.size() % n != 0)
        refuse("observation has ",
               m.observation.size(),
               " elements, but must have ",
               n,
               " columns");
    in_range("the number of channels", m.observation.size() / n, 1, limits::dimensions);
    for (const auto& [name, field] : state_space_fields)
        check_finite(name, m.*field);
    check_finite("control", m.control);
    if (m.control.size() % n != 0)
        refuse("control has ", m.control.size(), " elements, but must have ", n, " rows");
    in_range("the number of control inputs", m.control.size() / n, 0, limits::dimensions);
    check_size("transition", m.transition, n);
    check_covariance("process_covariance", m.process_covariance, n);
    check_covariance("noise_covariance", m.noise_covariance, channels());
    check_covariance("initial_covariance", m.initial_covariance, n);
}

bool state_space_model::is_complex() const
{
    for (const auto& named : state_space_fields)
        if (has_imaginary_part(d_matrices.*named.second))
            return true;
    return has_imaginary_part(d_matrices.control);
}

bool state_space_model::operator==(const state_space_model& other) const
{
    for (const auto& named : state_space_fields)
        if (d_matrices.*named.second != other.d_matrices.*named.second)
            return false;
    return d_matrices.control == other.d_matrices.control;
}

} // namespace gr::estimation
