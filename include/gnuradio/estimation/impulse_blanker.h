// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/estimation/kernel/impulse_blanker.h>

namespace gr::estimation
{

//! \brief Takes short, lone impulses out of a stream, and bridges the gaps.
template <class T>
class ESTIMATION_API impulse_blanker : public virtual gr::block
{
public:
    using sptr = std::shared_ptr<impulse_blanker>;

    //! \param longest in samples. A pulse that lasts longer is a signal.
    static sptr make(std::int64_t longest = kernel::impulse_blanker<T>::usual_longest);

    //! Most items that must follow an item before it comes out.
    virtual std::int64_t latency() const = 0;
};

using impulse_blanker_ff = impulse_blanker<float>;
using impulse_blanker_cc = impulse_blanker<gr_complex>;

} // namespace gr::estimation
