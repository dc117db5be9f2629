// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "candidate.h"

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

    void wake()
    {
        d_rest = d_worked = 0;
        d_weight = 0;
        d_next_rest = shortest_rest;
    }

    //! \param weight the stage's share of the latest blend
    void after_step(double weight)
    {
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
    static constexpr index_t trial = 32, shortest_rest = 64, longest_rest = 1024;
    // What a mix gains goes with the square of so small a weight.
    static constexpr double least_weight = 0.1, leading_weight = 0.6;

    index_t d_rest = 0, d_next_rest = shortest_rest, d_worked = 0;
    double d_weight = 0;
};

//! Notices when a power that is measured once a step leaves its usual range.
class change_alarm
{
public:
    bool is_raised_by(double value)
    {
        // Faint changes show only in a mean over a few steps.
        d_recent += (value - d_recent) / (d_count ? 3 : 1);
        const double square = (d_recent - d_mean) * (d_recent - d_mean);
        const bool raised = d_count >= settling && square > 4.5 * 4.5 * d_variance;
        if (raised)
            d_count = 0; // It starts again from the new level.
        const double share = 1.0 / std::min<index_t>(++d_count, 256);
        d_variance += ((d_count > 1 ? square : 0) - d_variance) * share;
        d_mean += (d_recent - d_mean) * share;
        return raised;
    }

private:
    // Less than a trial by the stages' delay, so that nothing rests unwatched.
    static constexpr index_t settling = 20;

    index_t d_count = 0;
    double d_recent = 0, d_mean = 0, d_variance = 0;
};

} // namespace gr::estimation::kernel
