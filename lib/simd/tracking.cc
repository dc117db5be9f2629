#include "tracking.h"
#include "targets.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/tracking.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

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

HWY_INLINE size_t row_of(const frame_history& history, std::int64_t frame)
{
    return frame & (history.rows - 1);
}

HWY_INLINE float* powers_in(const frame_history& history, size_t row)
{
    return history.powers + row * (history.guard + history.bins) + history.guard;
}

void enter_frames(frame_history history,
                  std::int64_t first,
                  size_t count,
                  const cfloat* spectra,
                  const float* scales,
                  const float* whitening)
{
    const size_t bins = history.bins;
    for (size_t f = 0; f < count; ++f, spectra += bins) {
        const size_t row = row_of(history, first + f);
        float *parts = history.spectra + 2 * row * bins,
              *powers = powers_in(history, row);
        const auto scale = all(scales[f]);
        for (size_t k = 0; k < bins; k += lanes) {
            vector real, imag;
            hn::LoadInterleaved2(
                floats, reinterpret_cast<const float*>(spectra + k), real, imag);
            store(real, parts + k);
            store(imag, parts + bins + k);
            store(hn::Mul(scaled_power(real, imag, scale), load(whitening + k)),
                  powers + k);
        }
        powers[-1] = powers[bins - 1];
        powers[bins] = powers[0];
    }
    // A pass of its own, since a shifted load must wait for the stores that it straddles.
    for (size_t f = 0; f < count; ++f) {
        const size_t row = row_of(history, first + f);
        const float* powers = powers_in(history, row);
        for (size_t k = 0; k < bins; k += lanes) {
            const auto beside = hn::Add(load(powers + k - 1), load(powers + k + 1));
            store(hn::MulAdd(beside, all(0.25f), hn::Mul(load(powers + k), all(0.5f))),
                  history.smoothed + row * bins + k);
        }
    }
}

template <int Reach>
HWY_INLINE void shrink_with_reach(frame_history history,
                                  std::int64_t first,
                                  size_t count,
                                  shrinkage rule,
                                  cfloat* spectra,
                                  float* kept)
{
    const size_t bins = history.bins;
    const auto threshold = all(rule.threshold), one = all(1);
    const auto own_weight = all(rule.own_weight / rule.threshold);
    vector weights[2 * Reach + 1];
    for (int t = 0; t <= 2 * Reach; ++t)
        weights[t] = all(rule.weights[t]);

    for (size_t f = 0; f < count; ++f, spectra += bins) {
        const float* near[2 * Reach + 1];
        for (int t = 0; t <= 2 * Reach; ++t)
            near[t] = history.smoothed + row_of(history, first + f + t - Reach) * bins;
        const size_t row = row_of(history, first + f);
        const float* parts = history.spectra + 2 * row * bins;
        const float* powers = powers_in(history, row);
        auto sum = all(0);
        for (size_t k = 0; k < bins; k += lanes) {
            auto power = all(0);
            for (int t = 0; t <= 2 * Reach; ++t)
                power = hn::MulAdd(weights[t], load(near[t] + k), power);
            const auto loss = hn::Div(threshold, hn::Max(power, threshold));
            const auto gain = hn::Sub(one, loss);
            hn::StoreInterleaved2(hn::Mul(gain, load(parts + k)),
                                  hn::Mul(gain, load(parts + bins + k)),
                                  floats,
                                  reinterpret_cast<float*>(spectra + k));
            // The gain follows the cell's own noise, which lets more of it through.
            const auto slope = hn::IfThenElseZero(
                hn::Gt(power, threshold), hn::Mul(own_weight, hn::Mul(loss, loss)));
            sum = hn::MulAdd(
                hn::MulAdd(slope, load(powers + k), gain), load(rule.colour + k), sum);
        }
        kept[f] = total(sum) / bins;
    }
}

void shrink_frames(frame_history history,
                   std::int64_t first,
                   size_t count,
                   const shrinkage& rule,
                   cfloat* spectra,
                   float* kept)
{
    shrink_with_reach<3>(history, first, count, rule, spectra, kept);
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
        for (size_t i = 0; i < half; i += lanes)
            store(hn::Mul(load(in + i), load(weights + i)), frames + i);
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
        for (size_t i = 0; i < half; i += lanes)
            store(hn::MulAdd(load(frames + i),
                             load(taper + i),
                             hn::Mul(load(before + i), load(taper + half + i))),
                  out + i);
        before = frames + half;
    }
    std::copy_n(before, half, tail);
}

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

HWY_EXPORT(enter_frames);
HWY_EXPORT(shrink_frames);
HWY_EXPORT(cut_frames);
HWY_EXPORT(join_frames);
HWY_EXPORT(residual_products);
HWY_EXPORT(add_ramped);
HWY_EXPORT(weigh_rows);
HWY_EXPORT(scaled_energy);
HWY_EXPORT(take_magnitudes);
HWY_EXPORT(slice);

void enter_frames(frame_history history,
                  std::int64_t first,
                  size_t count,
                  const cfloat* spectra,
                  const float* scales,
                  const float* whitening)
{
    HWY_DYNAMIC_DISPATCH(enter_frames)(history, first, count, spectra, scales, whitening);
}

void shrink_frames(frame_history history,
                   std::int64_t first,
                   size_t count,
                   const shrinkage& rule,
                   cfloat* spectra,
                   float* kept)
{
    HWY_DYNAMIC_DISPATCH(shrink_frames)(history, first, count, rule, spectra, kept);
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
