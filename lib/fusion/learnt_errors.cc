// SPDX-License-Identifier: GPL-3.0-or-later
#include "learnt_errors.h"

namespace gr::estimation::kernel
{

namespace
{
//! The drift is smooth, so its autocorrelation continues into the noise's lags in a line.
acf_t noise_in(const acf_t& difference, index_t lags, bool is_complex)
{
    const cplx near = difference[lags], far = difference[2 * lags];
    // A complex drift may rotate, which the line must not take for a fall.
    const double turn = is_complex ? std::arg(far * std::conj(near)) / lags : 0;
    const double size = (near * std::polar(1.0, -turn * lags)).real();
    const double slope = (size - (far * std::polar(1.0, -2 * turn * lags)).real()) / lags;
    acf_t noise(lags);
    for (index_t lag = 0; lag < lags; ++lag)
        noise[lag] =
            difference[lag] - (size + slope * (lags - lag)) * std::polar(1.0, turn * lag);
    if (noise[0].real() <= 0)
        return { 0.0 };
    return noise;
}

} // namespace

instrument_errors error_splitter::split(const circulant_model& difference,
                                        const fuser_options& options,
                                        index_t lags)
{
    const acf_t total = difference.bin_covariances(lags);
    instrument_errors errors{ options.drift_acf, options.noise_acf };
    if (errors.noise.empty()) {
        errors.noise = noise_in(total, options.noise_lags, difference.is_complex());
        lift(errors.noise, spectrum_of(errors.noise));
    }
    if (errors.drift.empty()) {
        errors.drift = total;
        for (index_t lag = 0; lag < lags; ++lag)
            errors.drift[lag] -= at_lag(errors.noise, lag);
        // With a drift that is no covariance, the feedback's design would never settle.
        auto spectrum = spectrum_of(difference);
        const auto noise = spectrum_of(errors.noise);
        for (index_t bin = 0; bin < points; ++bin)
            spectrum[bin] -= noise[bin];
        lift(errors.drift, spectrum);
    }
    return errors;
}

std::vector<double> error_splitter::spectrum_of(const acf_t& acf)
{
    std::vector<cplx> folded(points);
    for (std::size_t lag = 0; lag < acf.size(); ++lag)
        folded[lag % points] += acf[lag];
    d_dft.forward(folded.data(), folded.data());
    std::vector<double> spectrum(points);
    for (index_t bin = 0; bin < points; ++bin)
        spectrum[bin] = 2 * std::sqrt(points) * folded[bin].real() - acf[0].real();
    return spectrum;
}

std::vector<double> error_splitter::spectrum_of(const circulant_model& model)
{
    std::vector<cplx> polynomial(points);
    polynomial[0] = -1;
    std::copy(model.coefficients().begin(), model.coefficients().end(), &polynomial[1]);
    d_dft.forward(polynomial.data(), polynomial.data());
    std::vector<double> spectrum(points);
    for (index_t bin = 0; bin < points; ++bin)
        spectrum[bin] =
            model.innovation_powers()[0] / (points * std::norm(polynomial[bin]) + 1e-100);
    return spectrum;
}

void error_splitter::lift(acf_t& acf, const std::vector<double>& spectrum)
{
    std::vector<cplx> shortfall(points);
    for (index_t bin = 0; bin < points; ++bin)
        shortfall[bin] = std::max(-spectrum[bin], 0.0) / std::sqrt(points);
    d_dft.inverse(shortfall.data(), shortfall.data());
    acf.resize(std::max<std::size_t>(acf.size(), points / 2));
    for (index_t lag = 0; lag < points / 2; ++lag)
        acf[lag] += shortfall[lag];
}

} // namespace gr::estimation::kernel
