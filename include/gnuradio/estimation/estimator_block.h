// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/estimation/api.h>
#include <gnuradio/estimation/circulant_model.h>

#include <cstdint>
#include <string>

namespace gr::estimation
{

/*!
 * \brief What the filter and the smoothers share.
 *
 * Output 0 is the estimate of each input item, and the optional output 1 is its error
 * variance (float). A new model may come through set_model(), the message port "model" or
 * a stream tag "model". A bad message or tag is logged and ignored.
 */
class ESTIMATION_API estimator_block : public virtual gr::block
{
public:
    //! Safe at any time, from any thread.
    virtual void set_model(const circulant_model& model) = 0;
    //! The model that was accepted last.
    virtual circulant_model model() const = 0;

    //! Most items that must follow an item before its estimate comes out.
    virtual std::int64_t latency() const = 0;

    //! Takes models from tags with this key instead, and keeps those tags off the
    //! outputs.
    virtual void use_private_model_tag(const std::string& key) = 0;
};

} // namespace gr::estimation
