// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/circulant_model.h>

#include "common/running_mean.h"
#include "drift_estimator.h"
#include "projection.h"

namespace gr::estimation::kernel
{

//! Learns the autocorrelation of the instruments' difference.
template <class S>
class difference_statistics
{
public:
    difference_statistics(index_t lags, double forgetting)
        : d_forgetting(forgetting), d_falls(lags + 1), d_past(lags + 1)
    {
    }

    void add(std::optional<S> difference, S mean)
    {
        std::copy_backward(d_past.begin(), d_past.end() - 1, d_past.end());
        d_past[0] = difference;
        if (!difference)
            return;
        d_power.add(std::norm(*difference - mean), d_forgetting);
        // Squared increments give acf[0] - acf[lag] far better than products do, under a
        // drift that is large or not stationary.
        for (std::size_t lag = 1; lag < d_past.size(); ++lag) {
            if (!d_past[lag])
                continue;
            const cplx product = (*difference - mean) * std::conj(*d_past[lag] - mean);
            const cplx fall(std::norm(*difference - *d_past[lag]) / 2, -product.imag());
            d_falls[lag].add(narrowed<S>(fall), d_forgetting);
        }
    }

    //! The longest autoregression that is stable.
    circulant_model model() const
    {
        acf_t measured;
        for (const auto& fall : d_falls) {
            if (!measured.empty() && fall.count < 4 * index_t(measured.size()))
                break;
            measured.push_back(d_power.mean - cplx(fall.mean));
        }
        for (; measured.size() > 1; measured.resize(measured.size() * 2 / 3)) {
            try {
                return circulant_model(measured.size() - 1, 1, 0, 0, measured);
            } catch (const std::invalid_argument&) {
                // Unstable, so try fewer lags.
            }
        }
        return circulant_model::pass_through(d_power.mean);
    }

private:
    const double d_forgetting;
    running_mean<double> d_power;
    std::vector<running_mean<S>> d_falls;
    std::vector<std::optional<S>> d_past;
};

} // namespace gr::estimation::kernel
