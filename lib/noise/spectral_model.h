// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "spectrum.h"

#include <Eigen/Core>

namespace gr::estimation::kernel
{

//! The logarithm of a spectrum in some dozens of equal cells.
struct log_cells {
    Eigen::ArrayXd level, variance;
    Eigen::ArrayXd angle;         //!< The pass band is taken for the whole circle.
    Eigen::ArrayXd log_frequency; //!< of the true distance from 0 Hz
    bool is_real;                 //!< Then the angles cover half of the circle.
};

//! A spectrum N + signal(w). A, B and T are polynomials in exp(-jw).
struct spectral_model {
    enum class shape {
        rational,  //!< g |B|^2 / |A|^2: resonances and echoes
        power_law, //!< g |f|^a
        pulses,    //!< g (sin(Mu / 2) / sin(u / 2))^2 with u = w - c: M samples a symbol
        band       //!< N max(Re T, 0)^2: a hump, with the floor bare beside it
    };

    shape signal;
    int poles, zeros; //!< the degrees of A, and of B or T
    bool has_floor;   //!< If not, N is 0.

    int parameters(bool is_real) const
    {
        return 1 + has_floor + (signal == shape::power_law) +
               2 * (signal == shape::pulses) + (is_real ? 1 : 2) * (poles + zeros);
    }
};

struct fitted_model {
    //! Twice the negative log likelihood. It is near the number of cells if the model is
    //! true.
    double deviance;
    double floor;       //!< N
    double floor_error; //!< the standard deviation of ln N
};

//! By maximum likelihood. The errors have Student's t distribution, so that a few lines
//! do not pull the fit away.
fitted_model fit_model(const spectral_model& model, const log_cells& cells);

} // namespace gr::estimation::kernel
