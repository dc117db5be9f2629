// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "exact_filter.h"

namespace gr::estimation::kernel
{

/*!
 * The exact fixed-interval smoother of a record, in O(length * states) away from gaps.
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

    //! Replaces the samples by their estimates. NaN or infinity is a missing sample.
    void smooth(cplx* samples, index_t count);

private:
    void whiten(const cplx* samples, index_t count);
    void whiten_across_gaps(const cplx* samples, index_t count);
    void fill_gaps(cplx* samples, index_t count);
    void undo_gap_operations(gap_tape& tape, std::size_t keep);
    //! One hop of the backward pass, on the innovations at the head of the column.
    void step_back(index_t gain_index);

    hop_system& d_system;
    gain_table d_gains;
    std::vector<cplx> d_column;
    std::vector<cplx> d_innovations;
    std::vector<index_t> d_gain_indices; //!< of each hop
};

} // namespace gr::estimation::kernel
