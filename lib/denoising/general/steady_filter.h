// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "candidate.h"
#include "common/stft.h"
#include "noise/spectrum.h"

#include <gnuradio/estimation/kernel/noise_floor.h>

namespace gr::estimation::kernel
{

/*!
 * The order-0 circulant model of the longest frames, identified from their long-run mean:
 * a Wiener gain for each bin. Frame f covers the steps f and f + 1.
 */
class steady_filter
{
public:
    //! \param look_ahead the most steps that the input is ahead of the estimate
    steady_filter(time_grid grid, index_t look_ahead);

    void set_floor(const noise_floor& floor);
    //! Estimates a step. The input is there up to `steps_read`, and is learnt from up to
    //! `whole_steps`.
    void advance(index_t step,
                 const ring<cfloat>& input,
                 index_t steps_read,
                 index_t whole_steps,
                 double noise_factor,
                 bool is_frozen,
                 cfloat* out);

    noise_shares shares() const { return d_shares; }
    //! Whether the spectrum could be that of one keyed or frequency-modulated carrier.
    bool is_one_signal() const { return d_is_one_signal; }

private:
    void transform(index_t frame, const ring<cfloat>& input);
    bool is_unusual();
    void fit_gains();
    void synthesise(index_t frame, cfloat* out);

    const index_t d_frame;
    stft d_stft;
    ring<cfloat> d_spectra; //!< of the frames ahead, one after another
    aligned_vector<float> d_gains, d_colour;
    std::vector<float> d_given_colour;
    double d_noise_factor = 1;

    struct mean_powers {
        spectrum powers;
        double frames = 0;
        double variance = 0; //!< of the noise in them
    };
    mean_powers d_mean;    //!< up to the last fit
    mean_powers d_earlier; //!< before the last jump in the noise
    spectrum d_sum;        //!< of the powers since the last fit
    index_t d_frames_in_sum = 0;
    index_t d_next_frame = 0;
    double d_usual_power = INFINITY; //!< of a frame, over the noise
    index_t d_loud_frames = 0;
    bool d_starts_afresh = true, d_has_new_colour = true;
    noise_shares d_shares{ 1, 1 };
    bool d_is_one_signal = true;
};

} // namespace gr::estimation::kernel
