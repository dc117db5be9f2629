// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/estimation/state_space_model.h>

namespace gr::estimation
{

//! What an input after the samples carries.
enum class kalman_input {
    observation,    //!< the observation matrix, row after row
    control,        //!< the model's control inputs
    noise_variance, //!< one for each channel (float)
    unused,         //!< bytes, which are ignored
};

//! Which streams a Kalman block has.
struct kalman_ports {
    //! From input 1 on. Those at the end may be left unconnected.
    std::vector<kalman_input> inputs{ kalman_input::observation };
    //! Output 1 has the whole covariance, row after row, in place of the variances.
    bool full_covariance = false;
};

/*!
 * \brief The Kalman filter, predictor or smoother of a state-space model.
 *
 * Input 0 has a vector of channels, and by default the optional input 1 each sample's
 * observation matrix, row after row. Output 0 is the state. The optional outputs 1 to 3
 * are the states' error variances (float), the channels' innovations, and each sample's
 * log-likelihood (float). A model of the same
 * shape may come through set_model(), the message port "model" or a stream tag "model".
 */
template <class T>
class ESTIMATION_API kalman : public virtual gr::block
{
public:
    using sptr = std::shared_ptr<kalman>;

    //! \param model its channels and states set the vector lengths of input 0 and output
    //! 0
    //! \param options whether to filter, predict or smooth, each in samples
    static sptr make(const state_space_model& model,
                     const kalman_options& options = {},
                     const kalman_ports& ports = {});

    //! Safe at any time, from any thread.
    virtual void set_model(const state_space_model& model) = 0;
    virtual state_space_model model() const = 0;

    //! Most items that must follow an item before its estimate comes out.
    virtual std::int64_t latency() const = 0;
};

using kalman_vff = kalman<float>;
using kalman_vcc = kalman<gr_complex>;

} // namespace gr::estimation
