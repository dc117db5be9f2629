// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/estimation/circulant_model.h>
#include <gnuradio/estimation/limits.h>

#include "common/checks.h"

#include <algorithm>
#include <cmath>

namespace gr::estimation
{

namespace
{
// Above any power that single-precision samples can have, and safe to square.
constexpr double largest_power = 1e100;
constexpr double rounding = 1e-12;
} // namespace

void circulant_model::check_structure(std::int64_t order,
                                      std::int64_t window,
                                      std::int64_t overlap)
{
    in_range("order", order, 0, limits::order);
    in_range("window", window, 1, limits::window);
    in_range("overlap", overlap, 0, window - 1);
    const auto states = std::max<std::int64_t>(order, 1) * window;
    in_range("order * window", states, 1, limits::states);
    if (overlap > 0)
        in_range("for overlapping windows, (window - overlap) * order * window",
                 (window - overlap) * states,
                 1,
                 limits::coupled_gains);
}

circulant_model::circulant_model(std::int64_t order,
                                 std::int64_t window,
                                 std::int64_t overlap,
                                 double noise_variance,
                                 values bin_covariances)
    : d_order(order),
      d_window(window),
      d_overlap(overlap),
      d_noise_variance(noise_variance),
      d_covariances(std::move(bin_covariances))
{
    check_structure(order, window, overlap);
    if (!(noise_variance >= 0 && noise_variance <= largest_power))
        refuse("noise_variance is ", noise_variance, ", but must be from 0 to 1e100");
    const std::size_t expected = window * (order + 1);
    if (d_covariances.size() != expected)
        refuse("the model has ",
               d_covariances.size(),
               " bin covariances, but window * (order + 1) is ",
               expected);
    for (const auto& value : d_covariances)
        if (!(std::abs(value) <= largest_power))
            refuse("a bin covariance is ", value, ", but must be finite and below 1e100");

    d_coefficients.resize(window * order);
    d_innovation_powers.resize(window);
    for (int bin = 0; bin < d_window; ++bin)
        solve_yule_walker(bin);
    d_is_complex = !has_mirrored_bins();
}

circulant_model circulant_model::pass_through(double power)
{
    return circulant_model(0, 1, 0, 0.0, { power });
}

// Levinson's recursion. The bin is stable exactly if every reflection is below 1.
void circulant_model::solve_yule_walker(int bin)
{
    const auto* g = &d_covariances[bin * (d_order + 1)];
    auto* a = d_coefficients.data() + bin * d_order;
    double power = g[0].real();
    if (power < 0 || std::abs(g[0].imag()) > rounding * power)
        refuse("the power of bin ",
               bin,
               " is ",
               g[0],
               ", but must be real and not negative");

    for (int lag = 1; lag <= d_order; ++lag) {
        auto unexplained = g[lag];
        for (int i = 1; i < lag; ++i)
            unexplained -= a[i - 1] * g[lag - i];
        if (unexplained == 0.0)
            continue;
        if (!(std::abs(unexplained) < power))
            refuse("the model is unstable: at lag ",
                   lag,
                   ", bin ",
                   bin,
                   " has a reflection coefficient of ",
                   std::abs(unexplained) / power,
                   ", which leaves it no positive innovation power");
        const auto reflection = unexplained / power;
        for (int i = 0, j = lag - 2; i <= j; ++i, --j) {
            const auto low = a[i], high = a[j];
            a[i] = low - reflection * std::conj(high);
            a[j] = high - reflection * std::conj(low);
        }
        a[lag - 1] = reflection;
        power *= 1 - std::norm(reflection);
    }
    d_innovation_powers[bin] = power;
}

bool circulant_model::has_mirrored_bins() const
{
    const int lags = d_order + 1;
    const double tolerance = rounding * signal_power();
    for (int bin = 0; bin < d_window; ++bin) {
        const int mirror = (d_window - bin) % d_window;
        for (int lag = 0; lag < lags; ++lag)
            if (std::abs(d_covariances[bin * lags + lag] -
                         std::conj(d_covariances[mirror * lags + lag])) > tolerance)
                return false;
    }
    return true;
}

double circulant_model::signal_power() const
{
    double sum = 0;
    for (int bin = 0; bin < d_window; ++bin)
        sum += d_covariances[bin * (d_order + 1)].real();
    return sum / d_window;
}

circulant_model::values circulant_model::bin_covariances(std::size_t lags) const
{
    const std::size_t order = d_order;
    values result(d_window * lags);
    for (int bin = 0; bin < d_window; ++bin) {
        auto* g = result.data() + bin * lags;
        const auto* a = d_coefficients.data() + bin * order;
        std::copy_n(&d_covariances[bin * (order + 1)], std::min(lags, order + 1), g);
        for (std::size_t lag = order + 1; lag < lags; ++lag)
            for (std::size_t i = 0; i < order; ++i)
                g[lag] += a[i] * g[lag - 1 - i];
    }
    return result;
}

bool circulant_model::operator==(const circulant_model& other) const
{
    return d_window == other.d_window && d_overlap == other.d_overlap &&
           d_noise_variance == other.d_noise_variance &&
           d_covariances == other.d_covariances;
}

} // namespace gr::estimation
