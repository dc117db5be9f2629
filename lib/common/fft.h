// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples.h"

#include <fftw3.h>

namespace gr::estimation::kernel
{

//! The unitary DFT in double precision. Input and output may be the same array.
class unitary_dft
{
public:
    explicit unitary_dft(index_t size);
    ~unitary_dft();
    unitary_dft(const unitary_dft&) = delete;
    unitary_dft& operator=(const unitary_dft&) = delete;

    void forward(const cplx* in, cplx* out) { apply(d_forward, in, out); }
    void inverse(const cplx* in, cplx* out) { apply(d_inverse, in, out); }

private:
    void apply(fftw_plan plan, const cplx* in, cplx* out);

    aligned_vector<cplx> d_in;
    aligned_vector<cplx> d_out;
    fftw_plan d_forward;
    fftw_plan d_inverse;
};

//! `count` unscaled single-precision DFTs of real (width 1) or complex samples.
class fft_batch
{
public:
    enum class layout { consecutive, interleaved };

    fft_batch(index_t size, index_t count, int width, layout samples_layout);
    ~fft_batch();
    fft_batch(const fft_batch&) = delete;
    fft_batch& operator=(const fft_batch&) = delete;

    //! Real samples need only the bins up to half the size.
    const index_t bins;
    aligned_vector<float> samples;
    aligned_vector<std::complex<float>> spectra; //!< (count, bins)

    void forward() { fftwf_execute(d_forward); }
    //! Spoils `spectra`.
    void inverse() { fftwf_execute(d_inverse); }

    // The same to the bit, on other arrays. They go through these only if they are not
    // aligned.
    void forward(const float* from, std::complex<float>* to);
    //! Spoils `from`.
    void inverse(std::complex<float>* from, float* to);

private:
    const bool d_is_real;
    fftwf_plan d_forward;
    fftwf_plan d_inverse;
};

} // namespace gr::estimation::kernel
