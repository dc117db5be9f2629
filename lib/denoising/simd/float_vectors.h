// SPDX-License-Identifier: GPL-3.0-or-later

// Shorthands for the Denoiser's loops. Highway compiles a file once for each target, and
// this guard lets them in once for each.
#if defined(ESTIMATION_FLOAT_VECTORS) == defined(HWY_TARGET_TOGGLE)
#ifdef ESTIMATION_FLOAT_VECTORS
#undef ESTIMATION_FLOAT_VECTORS
#else
#define ESTIMATION_FLOAT_VECTORS
#endif

#include <hwy/highway.h>

#include <complex>

HWY_BEFORE_NAMESPACE();
namespace gr::estimation::simd::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;
using std::size_t;
using cfloat = std::complex<float>;

constexpr hn::CappedTag<float, 16> floats;
constexpr size_t lanes = hn::MaxLanes(floats);
using vector = hn::Vec<decltype(floats)>;

// In units of the noise. Sums of the cubes of such values stay finite.
constexpr float largest_amplitude = 1e10f;

HWY_INLINE vector load(const float* at)
{
    return hn::LoadU(floats, at);
}
HWY_INLINE void store(vector value, float* at)
{
    hn::StoreU(value, floats, at);
}
HWY_INLINE vector all(float value)
{
    return hn::Set(floats, value);
}
HWY_INLINE float total(vector value)
{
    return hn::GetLane(hn::SumOfLanes(floats, value));
}

HWY_INLINE vector bounded(vector amplitude)
{
    return hn::Min(hn::Max(amplitude, all(-largest_amplitude)), all(largest_amplitude));
}

HWY_INLINE vector scaled_power(vector real, vector imag, vector scale)
{
    real = hn::Mul(real, scale);
    imag = hn::Mul(imag, scale);
    return hn::Min(hn::MulAdd(real, real, hn::Mul(imag, imag)),
                   all(largest_amplitude * largest_amplitude));
}

} // namespace gr::estimation::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
