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

void cut_frames(const float* ring,
                size_t mask,
                std::int64_t first_float,
                const float* taper,
                size_t frame_floats,
                size_t count,
                float* frames)
{
    const size_t half = frame_floats / 2;
    for (size_t part = 0; part < 2 * count; ++part, frames += half) {
        const float* in = ring + ((first_float + (part + 1) / 2 * half) & mask);
        const float* weights = taper + part % 2 * half;
        for (size_t i = 0; i < half; i += float_lanes)
            hn::StoreU(hn::Mul(hn::LoadU(floats, in + i), hn::LoadU(floats, weights + i)),
                       floats,
                       frames + i);
    }
}

void join_frames(const float* frames,
                 const float* taper,
                 size_t frame_floats,
                 size_t count,
                 float* tail,
                 float* out)
{
    const size_t half = frame_floats / 2;
    const float* before = tail;
    for (size_t f = 0; f < count; ++f, frames += frame_floats, out += half) {
        for (size_t i = 0; i < half; i += float_lanes)
            hn::StoreU(hn::MulAdd(hn::LoadU(floats, frames + i),
                                  hn::LoadU(floats, taper + i),
                                  hn::Mul(hn::LoadU(floats, before + i),
                                          hn::LoadU(floats, taper + half + i))),
                       floats,
                       out + i);
        before = frames + half;
    }
    std::copy_n(before, half, tail);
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
HWY_EXPORT(cut_frames);
HWY_EXPORT(join_frames);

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

void cut_frames(const float* ring,
                size_t mask,
                std::int64_t first_float,
                const float* taper,
                size_t frame_floats,
                size_t count,
                float* frames)
{
    const auto loop = HWY_DYNAMIC_DISPATCH(cut_frames);
    loop(ring, mask, first_float, taper, frame_floats, count, frames);
}

void join_frames(const float* frames,
                 const float* taper,
                 size_t frame_floats,
                 size_t count,
                 float* tail,
                 float* out)
{
    HWY_DYNAMIC_DISPATCH(join_frames)(frames, taper, frame_floats, count, tail, out);
}

} // namespace gr::estimation::simd
#endif
