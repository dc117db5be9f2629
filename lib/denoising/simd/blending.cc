// SPDX-License-Identifier: GPL-3.0-or-later

// The blenders' and the slicers' loops.

#include "common/simd/targets.h"
#include "frames.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "denoising/simd/blending.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "float_vectors.h"

HWY_BEFORE_NAMESPACE();
namespace gr::estimation::simd::HWY_NAMESPACE
{

void residual_products(const float* y,
                       const float* const* estimates,
                       size_t count,
                       size_t size,
                       float scale,
                       float* scratch,
                       float* products)
{
    for (size_t k = 0; k < count; ++k) {
        if (estimates[k] == y) {
            products = std::fill_n(products, k + 1, 0.0f);
            continue;
        }
        float* a = scratch + k * size;
        const float* estimate = estimates[k];
        for (size_t i = 0; i < size; i += lanes)
            store(bounded(hn::Mul(hn::Sub(load(y + i), load(estimate + i)), all(scale))),
                  a + i);
        for (size_t j = 0; j <= k; ++j) {
            const float* b = scratch + j * size;
            vector sums[4] = { all(0), all(0), all(0), all(0) };
            for (size_t i = 0; i < size && estimates[j] != y; i += 4 * lanes)
                for (size_t s = 0; s < 4; ++s)
                    sums[s] = hn::MulAdd(
                        load(a + i + s * lanes), load(b + i + s * lanes), sums[s]);
            *products++ =
                total(hn::Add(hn::Add(sums[0], sums[1]), hn::Add(sums[2], sums[3])));
        }
    }
}

void add_ramped(const float* x,
                const float* ramp,
                float weight,
                float change,
                size_t size,
                bool accumulate,
                float* out)
{
    for (size_t i = 0; i < size; i += lanes) {
        const auto part =
            hn::Mul(hn::MulAdd(load(ramp + i), all(change), all(weight)), load(x + i));
        store(accumulate ? hn::Add(part, load(out + i)) : part, out + i);
    }
}

void weigh_rows(
    const float* rows, const float* weights, size_t count, size_t size, float* out)
{
    for (size_t i = 0; i < size; i += lanes) {
        auto sum = all(0);
        for (size_t r = 0; r < count; ++r)
            sum = hn::MulAdd(all(weights[r]), load(rows + r * size + i), sum);
        store(sum, out + i);
    }
}

float scaled_energy(const float* x, const float* less, float scale, size_t size)
{
    const auto part = [&](size_t i) HWY_ATTR {
        return less ? hn::Sub(load(x + i), load(less + i)) : load(x + i);
    };
    auto sum = all(0);
    for (size_t i = 0; i < size; i += 2 * lanes)
        sum = hn::Add(sum, scaled_power(part(i), part(i + lanes), all(scale)));
    return total(sum);
}

magnitude_sums
take_magnitudes(const cfloat* x, float scale, size_t size, float* magnitudes)
{
    auto squares = all(0), cubes = all(0);
    for (size_t i = 0; i < size; i += lanes) {
        vector real, imag;
        hn::LoadInterleaved2(floats, reinterpret_cast<const float*>(x + i), real, imag);
        const auto power = scaled_power(real, imag, all(scale));
        const auto magnitude = hn::Sqrt(power);
        store(magnitude, magnitudes + i);
        squares = hn::Add(squares, power);
        cubes = hn::MulAdd(power, magnitude, cubes);
    }
    return { total(squares), total(cubes) };
}

float slice(const cfloat* x,
            const float* magnitudes,
            size_t size,
            float level,
            float change,
            slicing rule,
            cfloat* out)
{
    const auto steepness = all(1 / (rule.high - rule.low));
    auto levels = hn::MulAdd(hn::Iota(floats, 0.0f), all(change), all(level));
    auto slopes = all(0);
    for (size_t i = 0; i < size; i += lanes) {
        const auto magnitude = hn::Max(load(magnitudes + i), all(1e-20f));
        const auto raised =
            hn::Mul(hn::NegMulAdd(all(rule.low), levels, magnitude), steepness);
        const auto sliced = hn::Min(hn::Max(raised, all(0)), levels);
        const auto gain = hn::Div(sliced, magnitude);
        // Across the magnitude the derivative is the gain, and along it the slope.
        slopes = hn::Add(
            slopes, hn::Add(gain, hn::IfThenElseZero(hn::Eq(raised, sliced), steepness)));
        vector real, imag;
        hn::LoadInterleaved2(floats, reinterpret_cast<const float*>(x + i), real, imag);
        hn::StoreInterleaved2(hn::Mul(gain, real),
                              hn::Mul(gain, imag),
                              floats,
                              reinterpret_cast<float*>(out + i));
        levels = hn::Add(levels, all(change * lanes));
    }
    return total(slopes) / (2 * size);
}

} // namespace gr::estimation::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::estimation::simd
{

using std::size_t;
using cfloat = std::complex<float>;

HWY_EXPORT(residual_products);
HWY_EXPORT(add_ramped);
HWY_EXPORT(weigh_rows);
HWY_EXPORT(scaled_energy);
HWY_EXPORT(take_magnitudes);
HWY_EXPORT(slice);

void residual_products(const float* y,
                       const float* const* estimates,
                       size_t count,
                       size_t size,
                       float scale,
                       float* scratch,
                       float* products)
{
    const auto loop = HWY_DYNAMIC_DISPATCH(residual_products);
    loop(y, estimates, count, size, scale, scratch, products);
}

void add_ramped(const float* x,
                const float* ramp,
                float weight,
                float change,
                size_t size,
                bool accumulate,
                float* out)
{
    HWY_DYNAMIC_DISPATCH(add_ramped)(x, ramp, weight, change, size, accumulate, out);
}

void weigh_rows(
    const float* rows, const float* weights, size_t count, size_t size, float* out)
{
    HWY_DYNAMIC_DISPATCH(weigh_rows)(rows, weights, count, size, out);
}

float scaled_energy(const float* x, const float* less, float scale, size_t size)
{
    return HWY_DYNAMIC_DISPATCH(scaled_energy)(x, less, scale, size);
}

magnitude_sums
take_magnitudes(const cfloat* x, float scale, size_t size, float* magnitudes)
{
    return HWY_DYNAMIC_DISPATCH(take_magnitudes)(x, scale, size, magnitudes);
}

float slice(const cfloat* x,
            const float* magnitudes,
            size_t size,
            float level,
            float change,
            slicing rule,
            cfloat* out)
{
    return HWY_DYNAMIC_DISPATCH(slice)(x, magnitudes, size, level, change, rule, out);
}

} // namespace gr::estimation::simd
#endif
