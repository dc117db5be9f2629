// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "block_variances.h"
#include "common/density_fit.h"

#include <optional>

namespace gr::estimation::kernel
{

//! A drift of level and slope, in readings and in units of the usual noise power.
struct drift_model {
    double level_walk = 0;     //!< variance per reading, over the noise's density
    double slope_walk = 0;     //!< the same for the slope
    double time_constant = 1;  //!< in readings
    double noise_density = 1;  //!< on the high side, for judging what is significant
    double passed_density = 1; //!< at the frequencies that the tracker passes
    double peak_density = 1;   //!< the noise's highest, such as a hum's
    bool noise_is_white = true;
};

//! Tells drift from noise by their block variances: drift keeps growing with the blocks'
//! length, and noise, however slowly it sways, does not.
class drift_model_chooser
{
public:
    /*!
     * \param time_constant in readings, if the user gave one
     * \param alone one input: a slow signal takes the drift's place, and may well sway
     */
    drift_model choose(const octave_variances& octaves,
                       std::optional<double> time_constant,
                       bool alone);

private:
    void fit(const octave_variances& octaves, int first, int last);

    //! The noise's density, the level's walk and the slope's.
    density_fit<3> d_fit;
};

} // namespace gr::estimation::kernel
