// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/running_mean.h"

#include <utility>

namespace gr::estimation::kernel
{

//! One absurd reading would spoil learnt statistics for ever. A real jump lasts, and
//! passes.
template <class S>
class spike_gate
{
public:
    bool admits(S difference)
    {
        if (is_absurd(difference) && ++d_refused <= 4)
            return false;
        enter(difference);
        return true;
    }

    bool is_absurd(S difference) const
    {
        return std::abs(difference - d_previous) > 1000 * d_jumps.mean &&
               d_jumps.count > 16 && d_jumps.mean > 0;
    }

    void enter(S difference)
    {
        if (std::exchange(d_started, true))
            d_jumps.add(std::abs(difference - d_previous), 0.999);
        d_previous = difference;
        d_refused = 0;
    }

private:
    running_mean<double> d_jumps;
    S d_previous = 0;
    bool d_started = false;
    int d_refused = 0;
};

} // namespace gr::estimation::kernel
