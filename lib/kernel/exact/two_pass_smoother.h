#pragma once

#include "gain_sequence.h"

namespace gr::estimation::kernel {

/*!
 * The exact fixed-interval smoother of a record with no gaps, in O(length * states).
 *
 * The filter whitens: e = W y, where W^H W = (C + noise)^-1. The backward pass is its
 * adjoint, so x = y - noise * W^H e, and no state covariance is ever inverted.
 */
class two_pass_smoother
{
public:
    //! The system must have a depth of 1.
    explicit two_pass_smoother(hop_system& system)
        : d_system(system), d_gains(system), d_column(system.size)
    {
    }

    //! Replaces the samples by their estimates.
    void smooth(cplx* samples, index_t count);

private:
    hop_system& d_system;
    gain_table d_gains;
    std::vector<cplx> d_column;
    std::vector<cplx> d_innovations;
};

} // namespace gr::estimation::kernel
