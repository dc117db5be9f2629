#pragma once

#include <gnuradio/block.h>
#include <gnuradio/estimation/state_space_model.h>

namespace gr::estimation
{

/*!
 * \brief The Kalman filter, predictor or smoother of a state-space model.
 *
 * Input 0 has a vector of channels, and the optional input 1 each sample's observation
 * matrix, row after row. Output 0 is the state. The optional outputs 1 and 2 are the
 * states' error variances (float) and the channels' innovations. A model of the same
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
    static sptr make(const state_space_model& model, const kalman_options& options = {});

    //! Safe at any time, from any thread.
    virtual void set_model(const state_space_model& model) = 0;
    virtual state_space_model model() const = 0;

    //! Most items that must follow an item before its estimate comes out.
    virtual std::int64_t latency() const = 0;
};

using kalman_vff = kalman<float>;
using kalman_vcc = kalman<gr_complex>;

} // namespace gr::estimation
