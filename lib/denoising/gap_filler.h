// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/samples.h"

#include <gnuradio/estimation/circulant_model.h>

#include <optional>

namespace gr::estimation::kernel
{

//! Bridges missing samples with the smoother of an autoregression fitted around them.
class gap_filler
{
public:
    //! The samples to either side that fill() reads.
    static constexpr index_t reach = 128;

    //! Copies the samples [start, end) to `out`, and returns how many it had to bridge.
    index_t fill(const sample_view& in, index_t start, index_t end, float* out);

private:
    template <class T>
    void bridge(const sample_view& in, index_t start, index_t end, float* out);

    std::vector<float> d_around, d_smoothed;
};

} // namespace gr::estimation::kernel
