// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/fft.h"
#include "floor_fit.h"

namespace gr::estimation::kernel
{

//! The power of white noise in the quietest quarter of the time, as its mean and its
//! lowest tenth give it.
struct pause_levels {
    double quiet = 0, quietest = 0;
};

//! Measures the noise in pauses that are shorter than a periodogram's frames.
class pause_meter
{
public:
    pause_meter(int width, index_t samples);
    //! Zero if there are no pauses.
    pause_levels measure(const float* parts);

private:
    const index_t d_frames;
    fft_batch d_fft;
    aligned_vector<float> d_taper;
    std::vector<double> d_powers; //!< (frame, bin)
};

//! Bounds the noise by the recent amplitudes.
class amplitude_bounds
{
public:
    //! \param is_quiet whether they hold no burst
    void add_moments(const sample_view& samples, bool is_quiet);
    //! Of samples that hold no burst.
    void add_saturation(const sample_view& quiet);
    void add_pauses(pause_levels found);
    //! One step in gain looks like a pause, so it takes several.
    bool has_pauses() const { return d_count_with_pauses > 3.5; }
    //! The greatest share of the quiet samples' power that can be Gaussian, or 1 if their
    //! kurtosis proves nothing. `shape` is the spectrum that is taken for noise.
    double gaussian_share(const spectrum& shape, bool is_real) const;
    //! Gives a floor that does not contradict them, or none. `fit` may have none too.
    floor_fit applied_to(floor_fit fit, const spectrum& steady, bool is_real) const;
    //! The white noise on a complex signal of constant magnitude, as a sweep is, or 0.
    double noise_in_envelope(const spectrum& mean) const;

private:
    double d_saturated = 0; //!< share of the measurements
    double d_all_count = 0, d_all_squares = 0, d_all_fourths = 0;
    double d_count = 0, d_power = 0, d_kurtosis = 0;
    double d_count_with_pauses = 0, d_log_pauses = 0;
    double d_pause_wavering = 0, d_pause_slope = 0; //!< a variance and a mean, in nepers
};

} // namespace gr::estimation::kernel
