// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "keying_meter.h"
#include "mean_spectrum.h"

namespace gr::estimation::kernel
{

struct floor_evidence {
    measured_spectrum mean;
    spectrum background; //!< the mean without its bursts, smoothed: no floor is higher
    bool is_real;
    spectrum bursts = {}; //!< by bin, the power that has come and gone
    std::optional<keyed_carrier> keyed = {};
    spectrum earlier = {}; //!< the floor so far
};

struct floor_fit {
    //! When to make sure that the floor keeps its level, and so is no fading signal.
    enum class check { never, if_risen, always };

    spectrum noise;        //!< empty if none shows
    bool is_bound = false; //!< Another floor fits too.
    check steadiness = check::never;
};

/*!
 * Tells the noise in a spectrum from its signals. A Wiener gain does no harm until the
 * noise is taken for twice what it is, so of two floors that fit, this gives the lower.
 *
 * A signal with edges, in frequency or in time, shows the floor beside them (plateau.h).
 * Under a smooth one it takes a model (model_choice.h).
 *
 * \param with_models whether to try those too, which takes some milliseconds
 */
floor_fit fit_floor(const floor_evidence& seen, bool with_models);

} // namespace gr::estimation::kernel
