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

    void
    add(index_t samples, double input_energy, double noise_variance, double error_share);
    //! The status, if its period is over.
    std::optional<denoiser_status> finish_period(bool at_end);

private:
    const index_t d_period;
    denoiser_status d_sums;
};

} // namespace gr::estimation::kernel
