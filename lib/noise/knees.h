// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mean_spectrum.h"

namespace gr::estimation::kernel
{

//! A flat stretch of a spectrum that ends at the foot of a signal.
struct knee {
    stretch flat;
    stretch rise;     //!< the bins beside it, in which the signal gets high enough
    double roughness; //!< of the flat stretch: nepers, beyond what chance gives
};

/*!
 * The logarithm of a smooth spectrum is about as rough in one stretch as in the next. At
 * a knee it rises by many times the roughness of the stretch before, so that two things
 * must add up there: something flat, and a signal.
 *
 * Stretches of every length are tried, and the longest come first.
 */
std::vector<knee> find_knees(const measured_spectrum& measured);

} // namespace gr::estimation::kernel
