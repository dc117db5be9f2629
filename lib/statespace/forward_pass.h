// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/kernel/state_space_estimator.h>

#include "common/samples.h"

#include <memory>

namespace gr::estimation::kernel
{

//! Where a forward pass writes, a step after another. All but `states` may be null.
template <class S>
struct step_records {
    S* states;
    double* variances;
    S* innovations;
    S* full_covariances; //!< of `states`, in row-major order
    double* log_likelihoods;

    // For a backward pass. Matrices are in column-major order.
    S* updates;     //!< the filtered state less the predicted one
    S* gains;       //!< the regression of this step's state on the next step's
    S* left_overs;  //!< the covariance that this regression leaves
    S* covariances; //!< filtered
};

//! The Kalman filter, for S = double or std::complex<double>.
template <class S>
class forward_pass
{
public:
    static std::unique_ptr<forward_pass> make(const state_space_model& model,
                                              const kalman_options& options);
    virtual ~forward_pass() = default;

    //! Keeps the estimate.
    virtual void set_model(const state_space_model& model) = 0;
    //! The next sample starts from the prior.
    virtual void restart() = 0;
    //! With changing dynamics, it also writes the gains of the step before the first.
    virtual void run(const kalman_inputs<S>& in, index_t count, step_records<S> out) = 0;
};

} // namespace gr::estimation::kernel
