// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/samples.h"

namespace gr::estimation::kernel
{

//! What an estimator with settled gains does: a linear system that repeats every hop.
struct impulse_response {
    index_t hop;
    //! The impulses taken within a hop: `hop`, or 1 if each lag's matrix is circulant.
    index_t phases;
    //! The tap that joins an input hop to its own output hop. Earlier taps look ahead.
    index_t lead;
    //! (taps, phases, hop)
    std::vector<cplx> values;

    //! Outside [first, last), the taps add up to less than the tolerance.
    index_t first = 0;
    index_t last = 0;
    double tolerance = 0;

    bool per_bin = false;
    //! Per bin: (order, hop), the recursion of the taps beyond lead + order. May be
    //! empty.
    std::vector<cplx> feedback;
    //! (hops, phases, state_size): a state after each impulse, if it is short.
    std::vector<cplx> states;
    index_t state_size = 0;

    index_t length() const { return values.size() / (phases * hop); }
    index_t hops_ahead() const { return lead - first; }
    index_t hops_behind() const { return last - 1 - lead; }

    cplx tap(index_t t, index_t out_phase, index_t in_phase) const
    {
        if (t < 0 || t >= length())
            return 0;
        return phases == hop ? values[(t * hop + in_phase) * hop + out_phase]
                             : values[t * hop + (out_phase - in_phase + hop) % hop];
    }

    //! The weight of one input float in one output float, both counted from a hop's
    //! start.
    double weight(index_t out, index_t in, int width) const;

    //! Sets first, last and the tolerance, for a signal with this share of the input's
    //! power.
    void trim(double signal_share);
};

} // namespace gr::estimation::kernel
