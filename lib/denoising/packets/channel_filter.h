// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/stft.h"
#include "packet_grid.h"

namespace gr::estimation::kernel
{

//! Some slices of a burst, scaled so that the noise under it has a density of 1.
struct filtered_burst {
    const cfloat* samples;
    float noise; //!< its power
    //! The share of the unfiltered burst's noise that each sample has from its own.
    float centre_tap;
};

/*!
 * Gives a burst as it came, less any spurs, and through the Wiener filter of its own
 * spectrum. A real input gives its analytic signal.
 */
class channel_filter
{
public:
    channel_filter(const packet_grid& grid, bool is_real);

    /*!
     * \param signal by bin, over the noise
     * \param noise the power in a bin whose colour is 1
     * \param level the envelope's greatest power
     */
    void design(const aligned_vector<float>& signal,
                const aligned_vector<float>& colour,
                double noise,
                double level);

    // These take slices of the stream. Each result holds until the same is asked again.
    filtered_burst as_it_came(const ring<cfloat>& input, span slices);
    filtered_burst narrowed(const ring<cfloat>& input, span slices);

private:
    void apply(const aligned_vector<float>& gains,
               const ring<cfloat>& input,
               span slices,
               cfloat* out);

    const packet_grid d_grid;
    const bool d_is_real;
    stft d_stft;
    aligned_vector<float> d_notch, d_wiener; //!< by bin
    bool d_needs_notch = false;
    float d_scale = 1;
    aligned_vector<cfloat> d_wide_samples, d_narrow_samples;
    filtered_burst d_wide{ d_wide_samples.data(), 1, 1 };
    filtered_burst d_narrow{ d_narrow_samples.data(), 1, 1 };
};

} // namespace gr::estimation::kernel
