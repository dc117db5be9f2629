// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/kernel/noise_tracker.h>

#include "amplitude_bounds.h"
#include "background.h"
#include "floor_fit.h"
#include "level_history.h"

namespace gr::estimation::kernel
{

//! All that is known of the noise while the receiver stays as it is.
class floor_estimator
{
public:
    floor_estimator(const spectrum& first,
                    bool is_real,
                    const noise_tracker_options& options);

    //! Call this first, for each periodogram.
    background::comparison compare(const spectrum& periodogram)
    {
        return d_background.compare(periodogram, d_weights, d_floor.noise);
    }
    //! Whether the latest periodogram is the background times one factor.
    bool has_changed_evenly() const;
    //! Whether a carrier would lift all of the pass band, as the receiver's gain does.
    bool is_narrow() const;
    //! Follows it, if it is a step in the receiver's gain.
    bool follow_step_in_gain(const spectrum& periodogram);
    //! Returns whether fit() is due.
    //! \param has_risen whether most of the band has
    //! \param is_in_wide_burst which proves nothing until it ends
    bool add(const spectrum& periodogram, bool has_risen, bool is_in_wide_burst);
    void forget_unfinished_bursts() { scale(d_unfinished_bursts, 0); }
    //! For twice the memory, they prove nothing.
    void distrust_bursts();
    void fit(const level_history& levels);

    const floor_fit& floor() const { return d_floor; }
    bool has_floor() const { return !d_floor.noise.empty(); }
    bool is_fitted() const { return d_fitted_at == d_age; }
    index_t age() const { return d_age; } //!< periodograms
    double background_power() const { return sum_of(d_background.powers()); }

    amplitude_bounds bounds;
    keying_meter keying;

private:
    floor_fit best_floor(const spectrum& powers, const level_history& levels);
    floor_fit
    fit_to(floor_evidence seen, bool with_models, const level_history& levels) const;
    void discount_bursts(const spectrum& powers);
    void rescale(double factor);

    bool d_is_real;
    noise_tracker_options d_options;
    background d_background;
    mean_spectrum d_mean;
    floor_fit d_held;   //!< the latest that was found
    floor_fit d_floor;  //!< that, within its bounds
    spectrum d_weights; //!< the noise, or else a guess at where it lies
    spectrum d_bursts;
    spectrum
        d_unfinished_bursts; //!< over the whole band: a step in gain, unless they end
    spectrum d_fitted_background;
    bool d_was_bare = false; //!< The background has been nothing but the floor.
    index_t d_age = 1, d_fitted_at = 0, d_modelled_at = 0, d_found_at = 0;
    index_t d_distrusted_until = 0; //!< the age before which bursts prove nothing
};

} // namespace gr::estimation::kernel
