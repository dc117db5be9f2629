// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/api.h>

#include <complex>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

namespace gr::estimation
{

/*!
 * \brief One design for every variant of the fuser. What is left empty is learnt.
 *
 * With no window, no statistics and no offset, the fuser tunes itself to real sensors.
 * Otherwise it is the orthogonal projection on a window of the instruments' difference.
 */
struct fuser_options {
    //! acf[k] = E[v[i + k] conj(v[i])] about the mean. Later lags are zero.
    using acf = std::vector<std::complex<double>>;

    std::optional<std::int64_t> window;
    //! The Karhunen-Loeve coefficients to keep. Empty is the finite-time form.
    std::optional<std::int64_t> components;
    //! The window holds past estimates, not past differences.
    bool feedback = true;

    acf drift_acf;
    acf noise_acf;
    //! Noise that is learnt is uncorrelated from this lag on: 1 is white.
    std::int64_t noise_lags = 1;
    //! The drift's mean.
    std::optional<std::complex<double>> offset;
    //! The weight of what was learnt, for each new sample: 1 forgets nothing.
    double forgetting = 1;

    //! The later samples that each estimate uses.
    std::int64_t look_ahead = 0;
    //! For angles, the range [first, second) in which they wrap.
    std::optional<std::pair<double, double>> wrap;

    //! The time from one sample to the next. The times below are in its unit.
    double sample_period = 1;
    //! For self-tuning: the time for which the drifting instrument is the better one.
    std::optional<double> time_constant;
    //! The drifting input is the quantity's rate of change, and is integrated.
    bool rate = false;
    //! How much later the noisy instrument reports. Negative if the drifting one is late.
    double delay = 0;
    //! A noisy reading that repeats is no new one. If empty, self-tuning finds out.
    std::optional<bool> held;
};

//! What a fuser with known statistics will do.
struct fuser_prediction {
    //! In the steady state, with the look-ahead.
    double error_variance;
    //! Of the causal estimate, from the first sample until it has settled.
    std::vector<double> first_error_variances;
    //! Steady and causal: drift[i] = sum of difference_weights[k] difference[i - k] and
    //! of feedback_weights[k] drift[i - 1 - k], all about the offset.
    std::vector<std::complex<double>> difference_weights;
    std::vector<std::complex<double>> feedback_weights;
};

//! Needs both autocorrelations.
ESTIMATION_API fuser_prediction predict_fuser(const fuser_options& options);

} // namespace gr::estimation
