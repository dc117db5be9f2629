// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/estimator_block.h>

namespace gr::estimation
{

/*!
 * \brief The smoother for endless streams, with no seams.
 *
 * Each estimate uses at least `lag` later samples: the lag is rounded up to whole hops.
 */
template <class T>
class ESTIMATION_API fixed_lag_smoother : public virtual estimator_block
{
public:
    using sptr = std::shared_ptr<fixed_lag_smoother>;

    //! \param model of the signal and the noise, in the samples' units squared
    //! \param lag in samples, from 0 to limits::lag
    static sptr make(const circulant_model& model, std::int64_t lag);
};

using fixed_lag_smoother_ff = fixed_lag_smoother<float>;
using fixed_lag_smoother_cc = fixed_lag_smoother<gr_complex>;

} // namespace gr::estimation
