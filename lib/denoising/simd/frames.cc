// SPDX-License-Identifier: GPL-3.0-or-later

// The frame trackers' loops.

#include "frames.h"
#include "common/simd/targets.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "denoising/simd/frames.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "float_vectors.h"

HWY_BEFORE_NAMESPACE();
namespace gr::estimation::simd::HWY_NAMESPACE
{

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

void shrink_frames(frame_history history,
                   std::int64_t first,
                   size_t count,
                   shrinkage rule,
                   cfloat* spectra,
                   float* kept)
{
    const size_t bins = history.bins;
    const auto threshold = all(rule.threshold), one = all(1);
    const auto own_weight = all(rule.own_weight / rule.threshold);
    vector weights[2 * shrinkage::reach + 1];
    for (int t = 0; t <= 2 * shrinkage::reach; ++t)
        weights[t] = all(rule.weights[t]);

    for (size_t f = 0; f < count; ++f, spectra += bins) {
        const float* near[2 * shrinkage::reach + 1];
        for (int t = 0; t <= 2 * shrinkage::reach; ++t)
            near[t] = history.smoothed +
                      row_of(history, first + f + t - shrinkage::reach) * bins;
        const size_t row = row_of(history, first + f);
        const float* parts = history.spectra + 2 * row * bins;
        const float* powers = powers_in(history, row);
        auto sum = all(0);
        for (size_t k = 0; k < bins; k += lanes) {
            auto power = all(0);
            for (int t = 0; t <= 2 * shrinkage::reach; ++t)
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

} // namespace gr::estimation::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::estimation::simd
{

using std::size_t;
using cfloat = std::complex<float>;

HWY_EXPORT(enter_frames);
HWY_EXPORT(shrink_frames);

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

} // namespace gr::estimation::simd
#endif
