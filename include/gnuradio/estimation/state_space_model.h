// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/api.h>

#include <complex>
#include <cstdint>
#include <vector>

namespace gr::estimation
{

/*!
 * \brief x[k] = A x[k - 1] + B u[k] + w and y[k] = H x[k] + v. Matrices are in row-major
 * order.
 */
class ESTIMATION_API state_space_model
{
public:
    using values = std::vector<std::complex<double>>;

    struct matrices {
        values transition;         //!< A: (states, states)
        values observation;        //!< H: (channels, states)
        values process_covariance; //!< of w
        values noise_covariance;   //!< of v
        values initial_state;      //!< the prior of the first sample's state
        values initial_covariance;
        values control{}; //!< B: (states, inputs), or empty
    };

    //! \throws std::invalid_argument if shapes disagree, or a covariance is none.
    explicit state_space_model(matrices given);

    const matrices& get() const { return d_matrices; }
    int states() const { return d_matrices.initial_state.size(); }
    int channels() const { return d_matrices.observation.size() / states(); }
    int controls() const { return d_matrices.control.size() / states(); }
    bool is_complex() const;

    bool operator==(const state_space_model& other) const;

private:
    matrices d_matrices;
};

//! Each matrix that every model has, with its name in files and messages.
inline constexpr std::pair<const char*,
                           state_space_model::values state_space_model::matrices::*>
    state_space_fields[] = {
        { "transition", &state_space_model::matrices::transition },
        { "observation", &state_space_model::matrices::observation },
        { "process_covariance", &state_space_model::matrices::process_covariance },
        { "noise_covariance", &state_space_model::matrices::noise_covariance },
        { "initial_state", &state_space_model::matrices::initial_state },
        { "initial_covariance", &state_space_model::matrices::initial_covariance },
    };

//! What a Kalman estimator gives. At most one of the first three is above 0.
struct kalman_options {
    //! Predict: output i is the state of sample i + ahead, given the samples up to i.
    std::int64_t ahead = 0;
    //! Smooth with this many later samples.
    std::int64_t lag = 0;
    //! Smooth each run of this many samples on its own, starting from the prior.
    std::int64_t interval = 0;
    //! A changing H gives only its first so many columns, and the rest are zero. 0 is
    //! all.
    std::int64_t observed_states = 0;
    //! A channel that misses its prediction by more standard deviations counts as
    //! missing. 0 lets all pass.
    double gate = 0;

    //! The columns that a changing H has, for a model with this many states.
    std::int64_t observed_of(std::int64_t states) const
    {
        return observed_states ? observed_states : states;
    }
};

} // namespace gr::estimation
