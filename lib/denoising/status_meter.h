// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/samples.h"

#include <gnuradio/estimation/kernel/denoiser.h>

#include <optional>

namespace gr::estimation::kernel
{

//! Averages the Denoiser's figures over periods of its output.
class status_meter
{
public:
    explicit status_meter(index_t period) : d_period(period) {}

    struct energies {
        double input, noise; //!< The noise is 0 with no floor.
        double error;        //!< as the gains predict it
        double stein_error;  //!< as measured by Stein's unbiased estimate, or 0
    };
    void add(index_t samples, const energies& found, bool is_bound);
    //! The status, if its period is over.
    std::optional<denoiser_status> finish_period(bool at_end);

private:
    const index_t d_period;
    denoiser_status d_sums;
    double d_stein_error = 0;
};

} // namespace gr::estimation::kernel
