// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectral_model.h"

#include "tuning.h"

#include <Eigen/Cholesky>

namespace gr::estimation::kernel
{

namespace
{
using namespace noise_tuning;
using Eigen::ArrayXd;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using shape = spectral_model::shape;

// The parameters are ln N, then ln g or T's constant, and then the shape's own.
constexpr index_t floor_at = 0, gain_at = 1, shape_at = 2;

MatrixXd gram(const MatrixXd& columns, const ArrayXd& weights)
{
    return columns.transpose() * weights.matrix().asDiagonal() * columns;
}

VectorXd solve(MatrixXd normal, const VectorXd& right, double damping = 0)
{
    normal.diagonal().array() = normal.diagonal().array() * (1 + damping) + 1e-6;
    return normal.llt().solve(right);
}

//! A polynomial whose constant is 1 is (1 + U x) + j V x at the cells' angles.
class polynomial
{
public:
    polynomial(const log_cells& cells, int degree)
        : size(degree * (cells.is_real ? 1 : 2)),
          u(cells.angle.size(), size),
          v(cells.angle.size(), size)
    {
        const ArrayXd cosine = cells.angle.cos(), sine = cells.angle.sin();
        ArrayXd real = cosine, imag = -sine;
        for (index_t column = 0; column < size;) {
            u.col(column) = real;
            v.col(column++) = imag;
            if (!cells.is_real) {
                u.col(column) = -imag;
                v.col(column++) = real;
            }
            const ArrayXd next = real * cosine + imag * sine;
            imag = imag * cosine - real * sine;
            real = next;
        }
    }

    //! Its squared magnitude, and the derivatives of that's logarithm.
    ArrayXd power(const VectorXd& x, Eigen::Ref<MatrixXd> slopes) const
    {
        const ArrayXd real = 1 + (u * x).array(), imag = (v * x).array();
        const ArrayXd power = real.square() + imag.square() + 1e-30;
        slopes = (2 * real / power).matrix().asDiagonal() * u +
                 (2 * imag / power).matrix().asDiagonal() * v;
        return power;
    }

    //! Yule and Walker's: the one that lets least of a spectrum through.
    VectorXd whitening(const ArrayXd& powers) const
    {
        return solve(gram(u, powers) + gram(v, powers), -u.transpose() * powers.matrix());
    }

    const index_t size;
    MatrixXd u, v;
};

class model_fitter
{
public:
    model_fitter(const spectral_model& model, const log_cells& cells)
        : d_model(model), d_cells(cells), d_a(cells, model.poles), d_b(cells, model.zeros)
    {
    }

    //! By Levenberg and Marquardt's method.
    fitted_model fit() const
    {
        trial best = evaluate(first_guess());
        double damping = 1e-3;
        for (int round = 0; round < most_trials; ++round) {
            trial next = evaluate(best.x + solve(best.curvature, best.gradient, damping));
            const double progress = best.deviance - next.deviance;
            damping *= progress > 0 ? 0.2 : 8;
            if (progress > 0)
                best = std::move(next);
            if (std::abs(progress) < least_progress)
                break;
        }
        const double variance =
            solve(best.curvature, VectorXd::Unit(best.x.size(), floor_at))[floor_at];
        return { best.deviance,
                 d_model.has_floor * std::exp(best.x[floor_at]),
                 std::sqrt(variance) };
    }

private:
    struct trial {
        VectorXd x, gradient;
        MatrixXd curvature;
        double deviance;
    };

    VectorXd first_guess() const
    {
        const ArrayXd powers = d_cells.level.exp();
        const auto at = [&](double share) {
            return quantile({ powers.begin(), powers.end() }, share);
        };
        const bool is_law = d_model.signal == shape::power_law;
        VectorXd x = VectorXd::Zero(shape_at + d_a.size + d_b.size + is_law);
        if (d_model.signal == shape::band) {
            // T follows the root of the excess, and goes below 0 where there is little.
            const double floor = at(0.15), top = at(0.9) / floor - 1;
            const ArrayXd excess = (powers / floor - 1).max(0);
            const VectorXd wanted =
                (excess < top / 5).select(-std::sqrt(top) / 3, excess.sqrt());
            x << std::log(floor), wanted.mean(),
                d_b.u.transpose() * wanted * (2.0 / wanted.size());
            return x;
        }
        const double low = at(0.03);
        if (d_model.signal == shape::pulses) {
            // The main lobe holds nearly all the power, and a real one may have a twin.
            const ArrayXd excess = (powers - at(0.25)).max(0);
            const ArrayXd top = (excess - excess.maxCoeff() / 2).max(0);
            double centre = std::atan2((top * d_cells.angle.sin()).sum(),
                                       (top * d_cells.angle.cos()).sum());
            const bool has_twin = d_cells.is_real && top[0] == 0;
            // At 0 the two lobes of real samples would give no slope to follow.
            centre = has_twin || !d_cells.is_real ? centre : d_cells.angle[0];
            const double peak = (excess * top).sum() / top.sum() * 1.1;
            x.resize(4);
            x << std::log(low), std::log(peak / (d_cells.is_real && !has_twin ? 2 : 1)),
                centre, (1 + has_twin) * peak / excess.mean();
            return x;
        }
        const ArrayXd signal = (powers - 0.9 * low * d_model.has_floor).max(0.03 * low);
        if (d_a.size > 0)
            x.segment(shape_at, d_a.size) = d_a.whitening(signal / signal.mean());
        else if (d_b.size > 0)
            x.tail(d_b.size) = d_b.whitening(low / signal);
        else if (is_law)
            x[shape_at] = -1;
        x[floor_at] = std::log(0.8 * low);
        x[gain_at] = signal.log().mean() + is_law * d_cells.log_frequency.mean();
        return x;
    }

    //! The spectrum of square pulses, with a peak of 1.
    ArrayXd lobes(double centre, double length) const
    {
        const auto at = [=](double angle) {
            const double half = std::remainder(angle - centre, 2 * M_PI) / 2 + 1e-9;
            return std::pow(std::sin(length * half) / (length * std::sin(half)), 2) +
                   1e-9;
        };
        return d_cells.angle.unaryExpr(
            [&](double angle) { return at(angle) + (d_cells.is_real ? at(-angle) : 0); });
    }

    //! The signal's powers. `slopes` gets their derivatives.
    ArrayXd signal(const VectorXd& x, MatrixXd& slopes) const
    {
        if (d_model.signal == shape::band) {
            const double floor = std::exp(x[floor_at]);
            const ArrayXd root = (x[gain_at] + (d_b.u * x.tail(d_b.size)).array()).max(0);
            slopes.col(floor_at) = floor * root.square();
            slopes.col(gain_at) = 2 * floor * root;
            slopes.rightCols(d_b.size) = slopes.col(gain_at).asDiagonal() * d_b.u;
            return slopes.col(floor_at);
        }
        ArrayXd powers;
        if (d_model.signal == shape::power_law) {
            powers = (x[gain_at] + x[shape_at] * d_cells.log_frequency).exp();
            slopes.col(shape_at) = d_cells.log_frequency;
        } else if (d_model.signal == shape::pulses) {
            powers = std::exp(x[gain_at]) * lobes(x[shape_at], x[shape_at + 1]);
            constexpr double step = 1e-5;
            const auto slope = [&](double centre, double length) -> ArrayXd {
                return (std::exp(x[gain_at]) *
                            lobes(x[shape_at] + centre, x[shape_at + 1] + length) /
                            powers -
                        1) /
                       step;
            };
            slopes.col(shape_at) = slope(step, 0);
            slopes.col(shape_at + 1) = slope(0, step);
        } else {
            auto by_poles = slopes.middleCols(shape_at, d_a.size);
            powers = std::exp(x[gain_at]) *
                     d_b.power(x.tail(d_b.size), slopes.rightCols(d_b.size)) /
                     d_a.power(x.segment(shape_at, d_a.size), by_poles);
            by_poles *= -1;
        }
        slopes.col(gain_at).setOnes();
        slopes = powers.matrix().asDiagonal() * slopes;
        return powers;
    }

    trial evaluate(const VectorXd& x) const
    {
        MatrixXd slopes = MatrixXd::Zero(d_cells.level.size(), x.size());
        const double floor = d_model.has_floor ? std::exp(x[floor_at]) : 0;
        const ArrayXd total = signal(x, slopes) + floor;
        slopes.col(floor_at).array() += floor;
        slopes = total.inverse().matrix().asDiagonal() * slopes;
        const ArrayXd errors = d_cells.level - total.log();
        const ArrayXd tails = 1 + errors.square() / (d_cells.variance * student_freedom);
        const ArrayXd weights = (d_cells.variance * tails).inverse();
        return { x,
                 slopes.transpose() * (weights * errors).matrix(),
                 gram(slopes, weights),
                 (student_freedom + 1) * tails.log().sum() };
    }

    const spectral_model d_model;
    const log_cells& d_cells;
    const polynomial d_a, d_b;
};
} // namespace

fitted_model fit_model(const spectral_model& model, const log_cells& cells)
{
    return model_fitter(model, cells).fit();
}

} // namespace gr::estimation::kernel
