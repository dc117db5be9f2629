// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/fft.h"
#include "spectrum.h"

namespace gr::estimation::kernel
{

//! Measures the noise in pauses that are shorter than a periodogram's frames.
class pause_meter
{
public:
    pause_meter(int width, index_t samples);
    //! The power of white noise in the pauses, or 0 if there are none.
    double measure(const float* parts);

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
    //! Of samples that hold no burst.
    void add_moments(const sample_view& quiet);
    void add_pauses(double power_in_pauses);
    //! One step in gain looks like a pause, so it takes several.
    bool has_pauses() const { return d_count_with_pauses > 3.5; }
    //! The greatest share of the quiet samples' power that can be Gaussian, or 1 if their
    //! kurtosis proves nothing. `shape` is the spectrum that is taken for noise.
    double gaussian_share(const spectrum& shape, bool is_real) const;
    //! Gives a floor that does not contradict them, or nothing. `noise` may be nothing
    //! too.
    spectrum applied_to(spectrum noise, const spectrum& steady, bool is_real) const;

private:
    double d_count = 0, d_power = 0, d_kurtosis = 0;
    double d_count_with_pauses = 0, d_power_in_pauses = 0;
};

} // namespace gr::estimation::kernel
