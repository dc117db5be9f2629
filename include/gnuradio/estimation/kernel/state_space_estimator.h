// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/state_space_model.h>

#include <memory>

namespace gr::estimation::kernel
{

//! What comes with each sample. All but `samples` may be null, and then the model's
//! counts.
template <class T>
struct kalman_inputs {
    const T* samples;                //!< (count, channels)
    const T* observations = nullptr; //!< (count, channels, observed states)
    //! (count, channels): independent noises, in place of the noise covariance.
    const decltype(std::real(T()))* noise_variances = nullptr;
    // These make the step into their sample, so the first sample's are not used.
    const T* controls = nullptr; //!< (count, control inputs). NaN is 0.
    //! Each (count, states, states). Give them with every push of a stream, or with none.
    const T* transitions = nullptr;
    const T* process_covariances = nullptr;
};

//! Where to write results. All but `states` may be null.
template <class T>
struct kalman_outputs {
    using real = decltype(std::real(T()));

    T* states;                         //!< (count, states)
    real* variances = nullptr;         //!< (count, states)
    T* innovations = nullptr;          //!< (count, channels)
    T* covariances = nullptr;          //!< (count, states, states)
    double* log_likelihoods = nullptr; //!< (count): of each sample, given those before it
};

//! Which results beyond the states will be pulled.
struct kalman_details {
    bool variances_and_innovations = false;
    bool covariances = false;
    bool log_likelihoods = false;
};

/*!
 * \brief The general Kalman filter, predictor and smoother, for T = float, double or
 * either's std::complex. It computes in double precision. NaN or infinity is a missing
 * channel.
 */
template <class T>
class ESTIMATION_API state_space_estimator
{
public:
    using real = decltype(std::real(T()));

    state_space_estimator(const state_space_model& model,
                          const kalman_options& options = {});
    ~state_space_estimator();

    /*!
     * Results are kept until pulled, so pull between pushes.
     * \param samples (count, channels)
     * \param observations (count, channels, observed states), or null for the model's H
     * \param details whether variances or innovations will be pulled
     */
    void push(const T* samples, const T* observations, std::int64_t count, bool details);
    void push(const kalman_inputs<T>& inputs, std::int64_t count, kalman_details details);
    //! No sample will follow: the last estimates can now be pulled.
    void finish();
    /*!
     * Gives up to `count` estimates.
     * \param variances (count, states), or null
     * \param innovations (count, channels), or null: each sample less its prediction
     */
    std::int64_t pull(T* states, real* variances, T* innovations, std::int64_t count);
    std::int64_t pull(const kalman_outputs<T>& outputs, std::int64_t count);
    //! Forgets the stream and keeps the model.
    void reset();

    //! From the next sample pushed. The shape must be the same, and the estimate carries
    //! on.
    void set_model(const state_space_model& model);
    //! Throws what set_model() would.
    void check_model(const state_space_model& model) const;
    const state_space_model& model() const;

    //! Most samples that must follow a sample before its estimate can be pulled.
    std::int64_t latency() const;

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::estimation::kernel
