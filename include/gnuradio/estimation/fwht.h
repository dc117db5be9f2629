// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/kernel/walsh_transform.h>
#include <gnuradio/sync_block.h>

namespace gr::estimation
{

//! \brief The fast Walsh-Hadamard transform of each vector.
template <class T>
class ESTIMATION_API fwht : public virtual gr::sync_block
{
public:
    using sptr = std::shared_ptr<fwht>;

    //! \param size the elements of a vector: a power of two, up to 2^24
    //! \param forward false for the inverse transform
    //! \param ordering of the coefficients
    //! \param norm which direction is scaled
    static sptr make(std::int64_t size,
                     bool forward = true,
                     walsh_ordering ordering = walsh_ordering::sequency,
                     transform_norm norm = transform_norm::forward);

    //! No vector waits for a later one.
    std::int64_t latency() const { return 0; }
};

using fwht_vff = fwht<float>;
using fwht_vcc = fwht<gr_complex>;

} // namespace gr::estimation
