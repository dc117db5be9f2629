// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/stft.h"
#include "noise/spectrum.h"

#include <gnuradio/estimation/kernel/noise_floor.h>

namespace gr::estimation::kernel
{

//! Of a filtered step, as shares of the input noise's variance.
struct filtered_noise {
    float power = 0;   //!< 0 where nothing is let through
    float density = 1; //!< of white noise that is as strong within the pass band
};

/*!
 * A channel filter that finds its own channel: it lets through the bins that have stood
 * above the noise, on average, in the moments around. Its output is in units of the
 * noise's standard deviation. A real input gives its analytic signal.
 */
class packet_filter
{
public:
    static constexpr index_t frames_in_step = 8;

    //! \param reach the steps to either side that are searched, and so the delay
    packet_filter(index_t frame, index_t reach, bool is_real);

    void set_colour(const std::vector<float>& colour);
    //! Measures a step. It reads half a frame of the next one too.
    void measure(index_t step, const ring<cfloat>& input, double noise_variance);
    //! Filters a step, once the `reach` steps after it have been measured.
    filtered_noise apply(index_t step, const ring<cfloat>& input, cfloat* out);

private:
    void search_bins(index_t step, index_t reach);
    //! Returns the highest.
    float set_gains();

    const index_t d_frame, d_reach;
    const bool d_is_real;
    stft d_stft;
    aligned_vector<float> d_colour, d_gains;
    spectrum d_powers;
    // By bin, with a margin that wraps round: a mean over time, and the highest mean
    // around the bin that chance cannot explain.
    aligned_vector<float> d_means, d_found;
    aligned_vector<float> d_sums;
    ring<float> d_ratios;     //!< (step, bin): the power over the noise's
    ring<double> d_variances; //!< by step
};

} // namespace gr::estimation::kernel
