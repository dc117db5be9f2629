// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/estimator_block.h>

namespace gr::estimation
{

/*!
 * \brief The Kalman filter of a circulant model, exact from the first sample.
 *
 * The estimates of a hop use every sample up to the end of that hop.
 */
template <class T>
class ESTIMATION_API circulant_kalman : public virtual estimator_block
{
public:
    using sptr = std::shared_ptr<circulant_kalman>;

    //! \param model of the signal and the noise, in the samples' units squared
    static sptr make(const circulant_model& model);
};

using circulant_kalman_ff = circulant_kalman<float>;
using circulant_kalman_cc = circulant_kalman<gr_complex>;

} // namespace gr::estimation
