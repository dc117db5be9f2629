// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/api.h>

#include <complex>
#include <cstdint>
#include <vector>

namespace gr::estimation
{

/*!
 * \brief The circulant model M_order(overlap, window) of a signal in white noise.
 *
 * Each DFT bin of the sliding window is an autoregression of its own, so the model is
 * fixed by each bin's covariances at lags 0..order, counted in hops. All arrays have one
 * row a bin, in row-major order.
 */
class ESTIMATION_API circulant_model
{
public:
    using values = std::vector<std::complex<double>>;

    /*!
     * \param order the lags of each bin's autoregression, in hops
     * \param window the samples in one DFT
     * \param overlap the samples that one window shares with the next
     * \param noise_variance E|n|^2, in the samples' units squared
     * \param bin_covariances (window, order + 1), in the same units
     * \throws std::invalid_argument with the cause, if the model is not a stable one.
     */
    circulant_model(std::int64_t order,
                    std::int64_t window,
                    std::int64_t overlap,
                    double noise_variance,
                    values bin_covariances);

    //! A white signal and no noise: its best estimate is the input itself.
    static circulant_model pass_through(double power = 1.0);

    //! Throws std::invalid_argument unless a model of this shape is allowed.
    static void
    check_structure(std::int64_t order, std::int64_t window, std::int64_t overlap);

    int order() const { return d_order; }
    int window() const { return d_window; }
    int overlap() const { return d_overlap; }
    int hop() const { return d_window - d_overlap; }
    double noise_variance() const { return d_noise_variance; }
    double signal_power() const;
    //! A real model serves float and complex streams, a complex model only the latter.
    bool is_complex() const { return d_is_complex; }

    //! (window, lags). Lags past the order follow from the autoregression.
    values bin_covariances(std::size_t lags) const;
    //! (window, order): u[k] = sum over l of coefficients[l] u[k - 1 - l] + w[k]
    const values& coefficients() const { return d_coefficients; }
    //! (window): E|w|^2
    const std::vector<double>& innovation_powers() const { return d_innovation_powers; }

    bool operator==(const circulant_model& other) const;

private:
    void solve_yule_walker(int bin);
    bool has_mirrored_bins() const;

    int d_order;
    int d_window;
    int d_overlap;
    double d_noise_variance;
    values d_covariances;
    values d_coefficients;
    std::vector<double> d_innovation_powers;
    bool d_is_complex;
};

} // namespace gr::estimation
