// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/estimator_block.h>

namespace gr::estimation
{

/*!
 * \brief Smooths each interval exactly and on its own, a last short one too.
 *
 * A new model applies from the next interval that starts.
 */
template <class T>
class ESTIMATION_API fixed_interval_smoother : public virtual estimator_block
{
public:
    using sptr = std::shared_ptr<fixed_interval_smoother>;

    /*!
     * \param model of the signal and the noise, in the samples' units squared
     * \param interval the samples in an interval
     * \param length_tag_key unless empty, a tag with this key ends the running interval
     * and starts one of the tag's length. Samples between bursts go by `interval`.
     */
    static sptr make(const circulant_model& model,
                     std::int64_t interval,
                     const std::string& length_tag_key = "");
};

using fixed_interval_smoother_ff = fixed_interval_smoother<float>;
using fixed_interval_smoother_cc = fixed_interval_smoother<gr_complex>;

} // namespace gr::estimation
