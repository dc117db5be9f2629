// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>

//! The Denoiser's hot loops. Counts of complex samples are multiples of 16.
namespace gr::estimation::simd
{

//! The spectra of recent frames. Frame f is in row f mod `rows`, a power of two.
struct frame_history {
    static constexpr std::size_t guard = 16;

    std::size_t bins;
    std::size_t rows;
    float* spectra;  //!< (rows, 2, bins): real parts, then imaginary parts
    float* powers;   //!< (rows, guard + bins), over the noise's; then one more guard
    float* smoothed; //!< (rows, bins): the powers, smoothed over three bins
};

//! Enters `count` frames from `first` on. power = |scales[f] spectrum|^2 whitening[bin].
void enter_frames(frame_history history,
                  std::int64_t first,
                  std::size_t count,
                  const std::complex<float>* spectra,
                  const float* scales,
                  const float* whitening);

//! gain = max(1 - threshold / P, 0), where P is the weighted sum of smoothed powers.
struct shrinkage {
    static constexpr int reach = 3; //!< frames to either side

    const float* weights; //!< of the frames from -reach to reach
    float threshold;
    float own_weight;    //!< how far a cell's own noise moves P
    const float* colour; //!< by bin
};

//! Gives the frames' spectra times their gains, and the share of the noise that each
//! keeps.
void shrink_frames(frame_history history,
                   std::int64_t first,
                   std::size_t count,
                   const shrinkage& rule,
                   std::complex<float>* spectra,
                   float* kept);

/*!
 * The inner products of the residuals scale (y - estimates[k]), for j <= k in turn.
 * \param size floats, a multiple of 64
 * \param scratch (count, size)
 */
void residual_products(const float* y,
                       const float* const* estimates,
                       std::size_t count,
                       std::size_t size,
                       float scale,
                       float* scratch,
                       float* products);

//! out = the sum of weights[r] times row r, of `size` floats each.
void weigh_rows(const float* rows,
                const float* weights,
                std::size_t count,
                std::size_t size,
                float* out);

//! out (+)= (weight + change ramp) x, over `size` floats.
void add_ramped(const float* x,
                const float* ramp,
                float weight,
                float change,
                std::size_t size,
                bool accumulate,
                float* out);

//! The sum of (scale (x - less))^2 over `size` floats. `less` may be null.
float scaled_energy(const float* x, const float* less, float scale, std::size_t size);

struct magnitude_sums {
    float squares;
    float cubes;
};

//! magnitudes = |scale x|
magnitude_sums take_magnitudes(const std::complex<float>* x,
                               float scale,
                               std::size_t size,
                               float* magnitudes);

//! Magnitudes up to `low` go to 0, and from `high` on to 1, in units of the level.
struct slicing {
    float low;
    float high;
};

//! Keeps the phases. The level is level + change i. Returns the mean of d out / d x.
float slice(const std::complex<float>* x,
            const float* magnitudes,
            std::size_t size,
            float level,
            float change,
            slicing rule,
            std::complex<float>* out);

} // namespace gr::estimation::simd
