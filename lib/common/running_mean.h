// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples.h"

namespace gr::estimation::kernel
{

//! A running mean, in which each value weighs 1/count, or at least 1 - forgetting.
template <class S>
struct running_mean {
    S mean = 0;
    index_t count = 0;

    void add(S value, double forgetting)
    {
        const double least = 1 - forgetting;
        mean += (value - mean) * (++count * least >= 1 ? least : 1.0 / count);
    }
};

} // namespace gr::estimation::kernel
