#pragma once

#include <gnuradio/estimation/state_space_model.h>

#include <memory>

namespace gr::estimation::kernel
{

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
    //! No sample will follow: the last estimates can now be pulled.
    void finish();
    /*!
     * Gives up to `count` estimates.
     * \param variances (count, states), or null
     * \param innovations (count, channels), or null: each sample less its prediction
     */
    std::int64_t pull(T* states, real* variances, T* innovations, std::int64_t count);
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
