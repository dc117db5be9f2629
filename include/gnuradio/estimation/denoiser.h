// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/model_tagger.h>
#include <gnuradio/estimation/tracking_smoother.h>

namespace gr::estimation
{

/*!
 * \brief The Denoiser: it finds the noise in a stream of float or gr_complex, and takes
 * it out.
 *
 * It sends a dictionary from the message port "status" for every `status_samples`, and
 * has the ports of snr_key, gain_key and spectrum_key too. A change in an rx_freq or
 * rx_rate tag makes it find the noise afresh. The setters are safe at any time, from any
 * thread.
 */
template <class T>
class ESTIMATION_API denoiser : public virtual gr::block
{
public:
    using sptr = std::shared_ptr<denoiser>;

    /*!
     * \param options the profile and the sample rate; the rest seldom needs a change
     * \param learn optional. On a thread of its own, it is shown the learning windows
     * that it has time for, while the message port "model" is connected, and its models
     *        leave by that port. It is also shown a window that has run out of patience
     *        for a noise floor, so that it can warn. The stream never waits for it.
     */
    static sptr make(const denoiser_options& options = {}, learner learn = nullptr);

    //! From 0 to 4. Up to 1, the estimate's share of the output. Above, a factor on the
    //! noise.
    virtual void set_strength(double strength) = 0;
    //! The input comes out unchanged, and just as late.
    virtual void set_bypass(bool bypass) = 0;
    //! Keeps the noise floor and the steady gains as they are, once there are any.
    virtual void set_freeze(bool freeze) = 0;
    //! E|n|^2 of white noise, or nothing to track the noise again.
    virtual void set_noise_variance(std::optional<double> variance) = 0;
    //! Takes the next learning window for noise alone, until set_noise_variance().
    virtual void learn_noise() = 0;

    //! The latest one, or that of the whole stream so far.
    virtual std::optional<denoiser_status> status(bool whole_stream) const = 0;
    //! Hands over the latest learning window, unless the learner has been shown it.
    virtual std::optional<kernel::measurement> take_window() = 0;
    //! Most items that must follow an item before its estimate comes out.
    virtual std::int64_t latency() const = 0;
};

using denoiser_ff = denoiser<float>;
using denoiser_cc = denoiser<gr_complex>;

} // namespace gr::estimation
