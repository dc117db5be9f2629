// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gain_sequence.h"

namespace gr::estimation::kernel
{

/*!
 * The exact filter of a small model with a hop of 1, for a stream with frequent gaps.
 *
 * Once the gains have settled, they depend only on which of the latest samples were
 * missing. Few such patterns occur, so each one's gain is worked out once and remembered,
 * and a sample costs little more than the update of the state.
 */
class small_filter
{
public:
    //! Null if the model is not of that kind.
    static std::unique_ptr<small_filter> make(hop_system& system,
                                              const gain_sequence& settled);
    virtual ~small_filter() = default;

    //! Catches up on the samples from `from` to `position`, which have no gap.
    virtual void start(const sample_view& in, index_t from, index_t position) = 0;
    //! Estimates up to `count` samples, and stops early once it is_calm().
    virtual index_t run(const sample_view& in,
                        index_t position,
                        index_t count,
                        float* out,
                        float* variances) = 0;
    //! The latest gap is so long ago that handing over to a fast form is exact, and pays.
    virtual bool is_calm() const = 0;
};

} // namespace gr::estimation::kernel
