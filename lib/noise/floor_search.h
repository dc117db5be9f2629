// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "spectrum.h"

namespace gr::estimation::kernel
{

/*!
 * Tells the noise in a background from its steady signals.
 *
 * A flat stretch may be noise or a signal. It is noise if something stands on it, or
 * comes and goes on it. From there the noise extends as far as the spectrum falls or only
 * tilts. So a filter's stop band says nothing about its pass band.
 *
 * \param steady the background, smoothed
 * \param bursts by bin, the power that has come and gone
 * \param frames how many the background has seen
 * \return the noise's spectrum, or nothing if none shows
 */
spectrum find_floor(spectrum steady, spectrum bursts, index_t frames, bool is_real);

//! An earlier floor, moved to the background wherever the two still meet.
spectrum carried_floor(const spectrum& earlier, const spectrum& steady);

} // namespace gr::estimation::kernel
