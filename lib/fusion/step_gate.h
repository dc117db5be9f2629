// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/running_mean.h"
#include "tuning.h"

namespace gr::estimation::kernel
{

//! Keeps outliers from the tracker. Those that last, and agree, are a step of the drift.
template <class S>
class step_gate
{
public:
    bool admits(S innovation, double least_power, double forgetting)
    {
        constexpr double square = tuning::outlier_threshold * tuning::outlier_threshold;
        const double power = std::norm(innovation);
        const double limit = square * std::max(d_power.mean, least_power);
        if (power <= limit || d_power.count < 32 || limit == 0) {
            d_power.add(power, forgetting);
            d_outliers = {};
            return true;
        }
        // Outliers that disagree are louder noise, and so raise the limit.
        const double scatter = std::norm(innovation - d_outliers.mean);
        if (d_outliers.count > 0)
            d_power.add(std::min(scatter, limit), forgetting);
        if (scatter > limit)
            d_outliers = {};
        d_outliers.add(innovation, 1);
        return false;
    }

    //! The latest outliers that agree.
    const running_mean<S>& outliers() const { return d_outliers; }
    void forget_outliers() { d_outliers = {}; }

private:
    running_mean<double> d_power;
    running_mean<S> d_outliers;
};

} // namespace gr::estimation::kernel
