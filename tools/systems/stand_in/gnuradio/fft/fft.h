// SPDX-License-Identifier: GPL-3.0-or-later

// The kernels need only this of GNU Radio, which is not installed for other processors.
#pragma once

#include <mutex>

namespace gr::fft
{

struct planner {
    static std::mutex& mutex()
    {
        static std::mutex only;
        return only;
    }
};

} // namespace gr::fft
