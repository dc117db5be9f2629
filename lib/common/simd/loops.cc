// SPDX-License-Identifier: GPL-3.0-or-later
#include "loops.h"
#include "targets.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/simd/loops.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::estimation::simd::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;
using std::size_t;
using cfloat = std::complex<float>;

constexpr hn::CappedTag<float, 16> floats;
constexpr size_t float_lanes = hn::MaxLanes(floats);

size_t first_beyond(const float* values, size_t size, float limit)
{
    const auto bound = hn::Set(floats, limit);
    size_t i = 0;
    for (; i + 4 * float_lanes <= size; i += 4 * float_lanes) {
        auto within = hn::Lt(hn::Abs(hn::LoadU(floats, values + i)), bound);
        for (size_t k = 1; k < 4; ++k)
            within = hn::And(
                within,
                hn::Lt(hn::Abs(hn::LoadU(floats, values + i + k * float_lanes)), bound));
        if (!hn::AllTrue(floats, within))
            break;
    }
    while (i < size && std::abs(values[i]) < limit)
        ++i;
    return i;
}

// The compiler vectorises the plain loops below for each target by itself.
void taper(const float* a, const float* b, float* HWY_RESTRICT out, size_t size)
{
    for (size_t i = 0; i < size; ++i)
        out[i] = a[i] * b[i];
}

void add_power(const cfloat* x, double* HWY_RESTRICT sum, size_t size)
{
    const auto* parts = reinterpret_cast<const float*>(x);
    for (size_t i = 0; i < size; ++i) {
        const double real = parts[2 * i], imag = parts[2 * i + 1];
        sum[i] += real * real + imag * imag;
    }
}

template <size_t Floats>
HWY_INLINE void
sum_squares_by(const float* x, float scale, float* HWY_RESTRICT out, size_t count)
{
    for (size_t k = 0; k < count; ++k) {
        float sum = 0;
        for (size_t i = 0; i < Floats; ++i)
            sum += (scale * x[k * Floats + i]) * (scale * x[k * Floats + i]);
        out[k] = sum;
    }
}

void powers_of_fours(const float* x, int width, float scale, float* out, size_t count)
{
    if (width == 2)
        return sum_squares_by<8>(x, scale, out, count);
    sum_squares_by<4>(x, scale, out, count);
}

} // namespace gr::estimation::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::estimation::simd
{

using std::size_t;
using cfloat = std::complex<float>;

HWY_EXPORT(first_beyond);
HWY_EXPORT(taper);
HWY_EXPORT(add_power);
HWY_EXPORT(powers_of_fours);

size_t first_beyond(const float* values, size_t size, float limit)
{
    return HWY_DYNAMIC_DISPATCH(first_beyond)(values, size, limit);
}

void taper(const float* a, const float* b, float* out, size_t size)
{
    HWY_DYNAMIC_DISPATCH(taper)(a, b, out, size);
}

void add_power(const cfloat* x, double* sum, size_t size)
{
    HWY_DYNAMIC_DISPATCH(add_power)(x, sum, size);
}

void powers_of_fours(const float* x, int width, float scale, float* out, size_t count)
{
    HWY_DYNAMIC_DISPATCH(powers_of_fours)(x, width, scale, out, count);
}

} // namespace gr::estimation::simd
#endif
