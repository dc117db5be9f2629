#pragma once

#include <gnuradio/estimation/fuser_options.h>

#include "settled_recursion.h"

#include <memory>

namespace gr::estimation::kernel
{

/*!
 * One sample's causal estimate, and what a backward pass needs. With c = 0 at the last
 * sample, the correction of sample i is c[i] = carry[i] * (c[i + 1] + update[i + 1]), and
 * its variance falls likewise by |carry|^2 and news_variance.
 */
template <class S>
struct drift_estimate {
    S drift;
    double variance;
    double noise_variance; //!< of the noisy instrument
    S update;
    double news_variance;
    S carry;
};

//! Estimates the drift from the instruments' difference, drift - noise.
template <class S>
class drift_estimator
{
public:
    virtual ~drift_estimator() = default;
    virtual drift_estimate<S> step(std::optional<S> difference) = 0;
    //! What may run in place of step() for now, or null.
    virtual settled_recursion<S>* settled() { return nullptr; }
};

//! The published forms: a projection, with weights that are given or learnt.
template <class S>
std::unique_ptr<drift_estimator<S>>
make_projection_estimator(const fuser_options& options);

//! For real sensors: a blend of trackers, weighed by how well they predict.
template <class S>
std::unique_ptr<drift_estimator<S>> make_tracker_bank(double forgetting);

} // namespace gr::estimation::kernel
