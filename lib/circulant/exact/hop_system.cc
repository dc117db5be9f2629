// SPDX-License-Identifier: GPL-3.0-or-later
#include "hop_system.h"

#include <gnuradio/estimation/limits.h>

#include "common/checks.h"

namespace gr::estimation::kernel
{

namespace
{
// Keeps the innovation covariance positive when the model has no noise.
constexpr double least_noise = 1e-12;

double total_power_of(const circulant_model& model)
{
    return std::max(model.signal_power() + model.noise_variance(), 1e-200);
}

// Poles that lie close together beat, so a state can be tiny now and large later. The
// more predictable a bin is, the deeper such nulls can be.
double growth_of(const circulant_model& model)
{
    double growth = 1;
    for (const double innovation : model.innovation_powers())
        if (innovation > 0)
            growth = std::max(growth, model.signal_power() / innovation);
    return std::min(growth, 1e12);
}
} // namespace

bool hop_system::can_hold(const circulant_model& model, index_t lag_hops)
{
    return model.overlap() == 0 ||
           model.hop() * model.hop() * lag_hops <= limits::coupled_lag;
}

void hop_system::check_size(const circulant_model& model, index_t lag_hops)
{
    if (!can_hold(model, lag_hops))
        refuse("for overlapping windows, hop * lag is ",
               model.hop() * model.hop() * lag_hops,
               ", but must be at most ",
               limits::coupled_lag);
}

std::unique_ptr<hop_system> hop_system::make(const circulant_model& model,
                                             index_t lag_hops)
{
    const bool per_bin = model.overlap() == 0 && model.window() > 1;
    check_size(model, lag_hops);
    return per_bin ? make_per_bin_system(model, lag_hops)
                   : make_coupled_system(model, lag_hops);
}

hop_system::hop_system(const circulant_model& model,
                       index_t lag_hops,
                       index_t gain_columns)
    : hop(model.hop()),
      bins(model.window()),
      order(model.order()),
      depth(lag_hops + 1),
      model_start(hop * (1 + depth)),
      model_size(order * bins),
      size(model_start + model_size),
      gain_columns(gain_columns),
      total_power(total_power_of(model)),
      signal_power(model.signal_power() / total_power),
      noise_power(std::max(model.noise_variance() / total_power, least_noise)),
      growth(growth_of(model)),
      d_lags(std::max(depth, order)),
      d_covariances(model.bin_covariances(d_lags)),
      d_conjugate_coefficients(model_size),
      d_scratch(bins)
{
    for (auto& value : d_covariances)
        value /= total_power;
    for (index_t bin = 0; bin < bins; ++bin)
        for (index_t lag = 0; lag < order; ++lag)
            d_conjugate_coefficients[lag * bins + bin] =
                std::conj(model.coefficients()[bin * order + lag]);
}

void hop_system::advance_model(cplx* model)
{
    if (order == 0)
        return;
    const cplx* a = d_conjugate_coefficients.data();
    if (bins == 1) {
        d_scratch[0] = simd::dot(a, model, order);
    } else {
        std::fill(d_scratch.begin(), d_scratch.end(), 0.0);
        for (index_t at = 0; at < model_size; at += bins)
            for (index_t bin = 0; bin < bins; ++bin)
                d_scratch[bin] += std::conj(a[at + bin]) * model[at + bin];
    }
    std::copy_backward(model, model + model_size - bins, model + model_size);
    std::copy(d_scratch.begin(), d_scratch.end(), model);
}

void hop_system::advance(cplx* column)
{
    cplx* line = column + hop;
    cplx* model = column + model_start;
    std::copy_backward(line, model - hop, model);
    advance_model(model);
    if (order > 0)
        emit(model, line);
    else
        std::fill_n(line, hop, 0.0);
}

void hop_system::advance_adjoint(cplx* column)
{
    cplx* line = column + hop;
    cplx* model = column + model_start;
    if (order > 0) {
        std::copy_n(model, bins, d_scratch.begin());
        emit_adjoint(line, d_scratch.data());
        std::fill_n(std::copy(model + bins, model + model_size, model), bins, 0.0);
        const cplx* a = d_conjugate_coefficients.data();
        if (bins == 1)
            simd::add_scaled(d_scratch[0], a, model, order);
        else
            for (index_t at = 0; at < model_size; at += bins)
                for (index_t bin = 0; bin < bins; ++bin)
                    model[at + bin] += a[at + bin] * d_scratch[bin];
    }
    std::fill_n(std::copy(line + hop, model, line), hop, 0.0);
}

std::vector<cplx> hop_system::correlation_probe() const
{
    std::vector<cplx> probe(model_size);
    for (index_t lag = 0; lag < order; ++lag)
        for (index_t bin = 0; bin < bins; ++bin)
            probe[lag * bins + bin] = past_covariance(bin, lag);
    return probe;
}

bool hop_system::has_died_away(const std::vector<cplx>& probe) const
{
    return power_of(probe.data(), model_size) <= 1e-18 * signal_power * signal_power;
}

double hop_system::negligible_product(const cplx* gains) const
{
    const double innovation = least_innovation_power(gains);
    return 1e-13 * std::min(signal_power, innovation) * innovation;
}

void hop_system::complete_hop(const cplx* gains, cplx* column, index_t count)
{
    cplx* prediction = d_scratch.data();
    to_samples(column + hop, prediction);
    visit_cholesky(gains, [&](index_t j, const cplx* factor) {
        if (j < count)
            simd::add_scaled((column[j] - prediction[j]) / factor[j].real(),
                             factor + j,
                             prediction + j,
                             hop - j);
    });
    std::copy(prediction + count, prediction + hop, column + count);
}

} // namespace gr::estimation::kernel
