// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/kernel/noise_tracker.h>

#include "amplitude_bounds.h"
#include "background.h"
#include "level_history.h"

namespace gr::estimation::kernel
{

//! All that is known of the noise while the receiver stays as it is.
class scene
{
public:
    scene(const spectrum& first, bool is_real, const noise_tracker_options& options);

    background::comparison compare(const spectrum& periodogram)
    {
        return steady.compare(periodogram, weights, noise);
    }
    //! Finds `noise` and `weights` anew.
    void search(const level_history& levels);

    background steady;
    amplitude_bounds bounds;
    spectrum bursts;
    spectrum unfinished_bursts; //!< over the whole band: a step in gain, unless they end
    spectrum noise;             //!< empty while none shows
    spectrum weights;           //!< the noise, or else a guess at where it lies
    index_t age = 1;            //!< periodograms
    index_t risen_for = 0;      //!< periodograms in a row

private:
    spectrum noise_in(const spectrum& powers, const level_history& levels);
    spectrum floor_unless_fading(const spectrum& powers,
                                 const spectrum& earlier,
                                 const level_history& levels) const;

    bool d_is_real;
    noise_tracker_options d_options;
    spectrum d_searched;            //!< the background at the last search
    index_t d_distrusted_until = 0; //!< the age before which bursts prove nothing
    bool d_was_bare = false;        //!< The noise has been most of the background.
};

} // namespace gr::estimation::kernel
