// SPDX-License-Identifier: GPL-3.0-or-later
#include "fft.h"

#include <gnuradio/fft/fft.h>

#include <cstdlib>
#include <memory>
#include <mutex>

namespace gr::estimation::kernel
{

namespace
{
// A measured plan would round differently from run to run, and take long to make.
constexpr unsigned plan_flags = FFTW_ESTIMATE;

bool is_aligned(const void* at)
{
    return fftwf_alignment_of(static_cast<float*>(const_cast<void*>(at))) == 0;
}

std::unique_lock<std::mutex> lock_planner()
{
    return std::unique_lock(gr::fft::planner::mutex());
}

//! FFTW takes even an estimated plan from its wisdom, which GNU Radio's FFT blocks fill
//! with measured ones. So that is set aside while this lives. Hold the planner's lock.
class without_wisdom
{
public:
    without_wisdom() { fftwf_forget_wisdom(); }
    ~without_wisdom()
    {
        fftwf_forget_wisdom();
        if (d_saved)
            fftwf_import_wisdom_from_string(d_saved.get());
    }

private:
    const std::unique_ptr<char, void (*)(void*)> d_saved{ fftwf_export_wisdom_to_string(),
                                                          std::free };
};
} // namespace

unitary_dft::unitary_dft(index_t size) : d_in(size), d_out(size)
{
    auto* in = reinterpret_cast<fftw_complex*>(d_in.data());
    auto* out = reinterpret_cast<fftw_complex*>(d_out.data());
    const auto lock = lock_planner();
    d_forward = fftw_plan_dft_1d(size, in, out, FFTW_FORWARD, plan_flags);
    d_inverse = fftw_plan_dft_1d(size, in, out, FFTW_BACKWARD, plan_flags);
}

unitary_dft::~unitary_dft()
{
    const auto lock = lock_planner();
    fftw_destroy_plan(d_forward);
    fftw_destroy_plan(d_inverse);
}

void unitary_dft::apply(fftw_plan plan, const cplx* in, cplx* out)
{
    std::copy_n(in, d_in.size(), d_in.begin());
    fftw_execute(plan);
    const double scale = 1 / std::sqrt(double(d_out.size()));
    std::transform(d_out.begin(), d_out.end(), out, [=](cplx x) { return x * scale; });
}

fft_batch::fft_batch(index_t size, index_t count, int width, layout samples_layout)
    : bins(width == 1 ? size / 2 + 1 : size),
      samples(size * count * width),
      spectra(bins * count),
      d_is_real(width == 1)
{
    const int n = size;
    const bool interleaved = samples_layout == layout::interleaved;
    const int stride = interleaved ? count : 1;
    const int distance = interleaved ? 1 : size;
    auto* real = samples.data();
    auto* time = reinterpret_cast<fftwf_complex*>(real);
    auto* frequency = reinterpret_cast<fftwf_complex*>(spectra.data());

    const auto lock = lock_planner();
    // The thread count is global, and GNU Radio's FFT blocks leave theirs behind.
    fftwf_init_threads();
    fftwf_plan_with_nthreads(1);
    const without_wisdom repeatable;
    // clang-format off
    if (width == 1) {
        d_forward = fftwf_plan_many_dft_r2c(1, &n, count, real, nullptr, stride, distance,
                                            frequency, nullptr, 1, bins, plan_flags);
        d_inverse = fftwf_plan_many_dft_c2r(1, &n, count, frequency, nullptr, 1, bins,
                                            real, nullptr, stride, distance, plan_flags);
    } else {
        d_forward = fftwf_plan_many_dft(1, &n, count, time, nullptr, stride, distance,
                                        frequency, nullptr, 1, bins, FFTW_FORWARD, plan_flags);
        d_inverse = fftwf_plan_many_dft(1, &n, count, frequency, nullptr, 1, bins,
                                        time, nullptr, stride, distance, FFTW_BACKWARD, plan_flags);
    }
    // clang-format on
}

void fft_batch::forward(const float* from, std::complex<float>* to)
{
    if (!is_aligned(from)) {
        std::copy_n(from, samples.size(), samples.begin());
        from = samples.data();
    }
    // FFTW's forward plans leave their input as it is.
    auto* in = const_cast<float*>(from);
    auto* out = reinterpret_cast<fftwf_complex*>(is_aligned(to) ? to : spectra.data());
    if (d_is_real)
        fftwf_execute_dft_r2c(d_forward, in, out);
    else
        fftwf_execute_dft(d_forward, reinterpret_cast<fftwf_complex*>(in), out);
    if (!is_aligned(to))
        std::copy(spectra.begin(), spectra.end(), to);
}

void fft_batch::inverse(std::complex<float>* from, float* to)
{
    if (!is_aligned(from)) {
        std::copy_n(from, spectra.size(), spectra.begin());
        from = spectra.data();
    }
    auto* in = reinterpret_cast<fftwf_complex*>(from);
    float* out = is_aligned(to) ? to : samples.data();
    if (d_is_real)
        fftwf_execute_dft_c2r(d_inverse, in, out);
    else
        fftwf_execute_dft(d_inverse, in, reinterpret_cast<fftwf_complex*>(out));
    if (!is_aligned(to))
        std::copy(samples.begin(), samples.end(), to);
}

fft_batch::~fft_batch()
{
    const auto lock = lock_planner();
    fftwf_destroy_plan(d_forward);
    fftwf_destroy_plan(d_inverse);
}

} // namespace gr::estimation::kernel
