// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "candidate.h"
#include "tuning.h"

namespace gr::estimation::kernel
{

/*!
 * Lets a stage rest while its blender has little use for it. It is tried again when the
 * signal changes, and now and then in any case. Time is counted in steps.
 */
class rest_schedule
{
public:
    bool is_on() const { return d_rest == 0; }

    void wake() { *this = {}; }

    //! \param weight the stage's share of the latest blend
    void after_step(double weight)
    {
        using namespace general_tuning;
        if (d_rest > 0) {
            --d_rest;
            return;
        }
        if (weight > leading_weight)
            return wake(); // A short burst would be lost in the trial's mean.
        d_weight += weight;
        if (++d_worked < trial)
            return;
        const bool is_idle = d_weight < least_weight * trial;
        d_rest = is_idle ? d_next_rest : 0;
        d_next_rest = is_idle ? std::min(2 * d_next_rest, longest_rest) : shortest_rest;
        d_weight = d_worked = 0;
    }

private:
    index_t d_rest = 0, d_next_rest = general_tuning::shortest_rest, d_worked = 0;
    double d_weight = 0;
};

//! Notices when a power that is measured once a step leaves its usual range.
class change_alarm
{
public:
    bool is_raised_by(double value)
    {
        using namespace general_tuning;
        // Faint changes show only in a mean over a few steps.
        d_recent += (value - d_recent) / (d_count ? 3 : 1);
        const double square = (d_recent - d_mean) * (d_recent - d_mean);
        const bool raised = d_count >= alarm_settling &&
                            square > std::pow(alarm_deviations, 2) * d_variance;
        if (raised)
            d_count = 0; // It starts again from the new level.
        const double share = 1.0 / std::min<index_t>(++d_count, alarm_memory);
        d_variance += ((d_count > 1 ? square : 0) - d_variance) * share;
        d_mean += (d_recent - d_mean) * share;
        return raised;
    }

private:
    index_t d_count = 0;
    double d_recent = 0, d_mean = 0, d_variance = 0;
};

} // namespace gr::estimation::kernel
