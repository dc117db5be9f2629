// SPDX-License-Identifier: GPL-3.0-or-later
#include "filtering.h"
#include "common/simd/prefetch.h"
#include "common/simd/targets.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "circulant/simd/filtering.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::estimation::simd::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;
using std::size_t;
using cfloat = std::complex<float>;

constexpr hn::CappedTag<float, row_quantum> floats;
constexpr hn::CappedTag<double, row_quantum / 2> doubles;
constexpr size_t float_lanes = hn::MaxLanes(floats);
constexpr size_t double_lanes = hn::MaxLanes(doubles);

// Independent sums hide the latency of the multiply-add.
template <size_t RowVectors, size_t Count>
HWY_INLINE void multiply_tile(const float* HWY_RESTRICT column,
                              size_t rows,
                              size_t columns,
                              const float* in,
                              size_t in_stride,
                              float* out,
                              size_t out_stride,
                              bool accumulate)
{
    hn::Vec<decltype(floats)> sums[Count][RowVectors];
    for (size_t k = 0; k < Count; ++k)
        for (size_t r = 0; r < RowVectors; ++r)
            sums[k][r] = accumulate
                             ? hn::LoadU(floats, out + k * out_stride + r * float_lanes)
                             : hn::Zero(floats);
    // The caller works through long arrays, so fetch their next stretch meanwhile.
    for (size_t k = 0; k < Count; ++k)
        for (size_t at = 0; at < RowVectors * float_lanes; at += row_quantum) {
            prefetch_ahead(in + k * in_stride + at, 4096);
            prefetch_ahead(out + k * out_stride + at, 1024);
        }
    for (size_t c = 0; c < columns; ++c, column += rows)
        for (size_t k = 0; k < Count; ++k) {
            const auto x = hn::Set(floats, in[k * in_stride + c]);
            for (size_t r = 0; r < RowVectors; ++r)
                sums[k][r] =
                    hn::MulAdd(hn::Load(floats, column + r * float_lanes), x, sums[k][r]);
        }
    for (size_t k = 0; k < Count; ++k)
        for (size_t r = 0; r < RowVectors; ++r)
            hn::StoreU(sums[k][r], floats, out + k * out_stride + r * float_lanes);
}

template <size_t RowVectors, size_t Count>
HWY_INLINE size_t multiply_tiles(size_t first,
                                 matrix_view matrix,
                                 const float* in,
                                 size_t in_stride,
                                 float* out,
                                 size_t out_stride,
                                 size_t count,
                                 bool accumulate)
{
    if (matrix.rows % (RowVectors * float_lanes) != 0)
        return first;
    for (; first + Count <= count; first += Count)
        for (size_t row = 0; row < matrix.rows; row += RowVectors * float_lanes)
            multiply_tile<RowVectors, Count>(matrix.values + row,
                                             matrix.rows,
                                             matrix.columns,
                                             in + first * in_stride,
                                             in_stride,
                                             out + first * out_stride + row,
                                             out_stride,
                                             accumulate);
    return first;
}

template <class... Arguments>
HWY_INLINE void multiply_in_falling_tiles(Arguments... arguments)
{
    size_t done = multiply_tiles<2, 6>(0, arguments...);
    done = multiply_tiles<1, 8>(done, arguments...);
    done = multiply_tiles<4, 1>(done, arguments...);
    multiply_tiles<1, 1>(done, arguments...);
}

void multiply(matrix_view matrix,
              const float* in,
              size_t in_stride,
              float* out,
              size_t out_stride,
              size_t count,
              bool accumulate)
{
    multiply_in_falling_tiles(matrix, in, in_stride, out, out_stride, count, accumulate);
}

// Weights that lie a whole vector apart share their loads, which straddle cache lines and
// would otherwise be the limit.
template <size_t Count, size_t Rows>
HWY_INLINE void
add_correlation(const float* in, const float* weights, hn::Vec<decltype(floats)>* sums)
{
    constexpr size_t phases = std::max<size_t>(float_lanes / 2, 1), step = phases * 2;
    for (size_t phase = 0; phase < phases; ++phase, in += 2, ++weights) {
        hn::Vec<decltype(floats)> factors[Rows];
        for (size_t r = 0; r < Rows; ++r)
            factors[r] = hn::Set(floats, weights[r * phases]);
        if constexpr (step == float_lanes) {
#pragma GCC unroll 16
            for (size_t k = 0; k < Count + Rows - 1; ++k) {
                const auto x = hn::LoadU(floats, in + k * step);
#pragma GCC unroll 4
                for (size_t r = 0; r < Rows; ++r)
                    if (k >= r && k - r < Count)
                        sums[k - r] = hn::MulAdd(factors[r], x, sums[k - r]);
            }
        } else {
            for (size_t r = 0; r < Rows; ++r)
                for (size_t k = 0; k < Count; ++k)
                    sums[k] =
                        hn::MulAdd(factors[r],
                                   hn::LoadU(floats, in + k * float_lanes + r * step),
                                   sums[k]);
        }
    }
}

template <size_t Count>
HWY_INLINE size_t correlate_tiles(size_t done,
                                  const float* in,
                                  const float* weights,
                                  size_t taps,
                                  float* out,
                                  size_t size)
{
    constexpr size_t phases = std::max<size_t>(float_lanes / 2, 1);
    for (; done + Count * float_lanes <= size; done += Count * float_lanes) {
        hn::Vec<decltype(floats)> sums[Count];
        for (size_t k = 0; k < Count; ++k)
            sums[k] = hn::Zero(floats);
        for (size_t at = 0; at < Count * float_lanes; at += row_quantum) {
            prefetch_ahead(in + done + at, 4096);
            prefetch_ahead(out + done + at, 1024);
        }
        size_t t = 0;
        for (; t + 4 * phases <= taps; t += 4 * phases)
            add_correlation<Count, 4>(in + done + t * 2, weights + t, sums);
        for (; t + 2 * phases <= taps; t += 2 * phases)
            add_correlation<Count, 2>(in + done + t * 2, weights + t, sums);
        for (size_t k = 0; k < Count; ++k)
            hn::StoreU(sums[k], floats, out + done + k * float_lanes);
    }
    return done;
}

void correlate(
    const cfloat* in, const float* weights, size_t taps, cfloat* out, size_t count)
{
    constexpr size_t most = HWY_TARGET <= HWY_AVX3 ? 12 : 8;
    const auto* from = reinterpret_cast<const float*>(in);
    auto* to = reinterpret_cast<float*>(out);
    const size_t done = correlate_tiles<most>(0, from, weights, taps, to, 2 * count);
    correlate_tiles<1>(done, from, weights, taps, to, 2 * count);
}

void recur(recursion_view recursion, float* vectors, size_t stride, size_t count)
{
    constexpr hn::Rebind<float, decltype(doubles)> halves;
    const size_t rows = padded_states(recursion.columns);
    double *state = recursion.state, *next = state + rows;
    for (size_t k = 0; k < count; ++k, vectors += stride, std::swap(state, next))
        for (size_t row = 0; row < recursion.columns; row += double_lanes) {
            auto sum = hn::PromoteTo(doubles, hn::LoadU(halves, vectors + row));
            for (size_t c = 0; c < recursion.columns; ++c)
                sum = hn::MulAdd(hn::Load(doubles, recursion.transition + c * rows + row),
                                 hn::Set(doubles, state[c]),
                                 sum);
            hn::Store(sum, doubles, next + row);
            hn::StoreU(hn::DemoteTo(halves, hn::Load(doubles, state + row)),
                       halves,
                       vectors + row);
        }
    if (state != recursion.state)
        std::copy_n(state, rows, recursion.state);
}

void sum_products(const cfloat* a,
                  const cfloat* b,
                  cfloat* out,
                  size_t size,
                  size_t rows,
                  bool accumulate)
{
    size_t i = 0;
#if HWY_TARGET != HWY_SCALAR
    const auto signs = hn::OddEven(hn::Set(floats, 1.0f), hn::Set(floats, -1.0f));
    for (; i + float_lanes / 2 <= size; i += float_lanes / 2) {
        auto* target = reinterpret_cast<float*>(out + i);
        auto by_real = accumulate ? hn::LoadU(floats, target) : hn::Zero(floats);
        auto by_imag = hn::Zero(floats);
        for (size_t at = i; at < rows * size; at += size) {
            const auto x = hn::LoadU(floats, reinterpret_cast<const float*>(a + at));
            const auto y = hn::LoadU(floats, reinterpret_cast<const float*>(b + at));
            by_real = hn::MulAdd(hn::DupEven(x), y, by_real);
            by_imag = hn::MulAdd(hn::DupOdd(x), y, by_imag);
        }
        hn::StoreU(
            hn::MulAdd(signs, hn::Reverse2(floats, by_imag), by_real), floats, target);
    }
#endif
    for (; i < size; ++i) {
        cfloat sum = accumulate ? out[i] : 0;
        for (size_t at = i; at < rows * size; at += size)
            sum += a[at] * b[at];
        out[i] = sum;
    }
}

} // namespace gr::estimation::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::estimation::simd
{

using std::size_t;
using cfloat = std::complex<float>;

HWY_EXPORT(multiply);
HWY_EXPORT(correlate);
HWY_EXPORT(recur);
HWY_EXPORT(sum_products);

void multiply(matrix_view matrix,
              const float* in,
              size_t in_stride,
              float* out,
              size_t out_stride,
              size_t count,
              bool accumulate)
{
    const auto loop = HWY_DYNAMIC_DISPATCH(multiply);
    loop(matrix, in, in_stride, out, out_stride, count, accumulate);
}

void correlate(
    const cfloat* in, const float* weights, size_t taps, cfloat* out, size_t count)
{
    HWY_DYNAMIC_DISPATCH(correlate)(in, weights, taps, out, count);
}

void recur(recursion_view recursion, float* vectors, size_t stride, size_t count)
{
    HWY_DYNAMIC_DISPATCH(recur)(recursion, vectors, stride, count);
}

void sum_products(const cfloat* a,
                  const cfloat* b,
                  cfloat* out,
                  size_t size,
                  size_t rows,
                  bool accumulate)
{
    HWY_DYNAMIC_DISPATCH(sum_products)(a, b, out, size, rows, accumulate);
}

} // namespace gr::estimation::simd
#endif
