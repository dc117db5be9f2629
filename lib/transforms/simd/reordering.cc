// SPDX-License-Identifier: GPL-3.0-or-later

// An index has high bits, middle bits and low bits, and a register holds the low ones.
// Reversal swaps the high with the low, which is to transpose a square of registers.

#include "reordering.h"
#include "common/simd/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "transforms/simd/reordering.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::estimation::simd::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;
using std::size_t;

#if HWY_TARGET == HWY_SCALAR
bool reorder(const void*, void*, size_t, size_t, size_t, bool)
{
    return false;
}
#else

constexpr size_t reversed(size_t index, size_t size)
{
    size_t result = 0;
    for (size_t bit = 1; bit < size; bit *= 2)
        result = 2 * result + ((index & bit) != 0);
    return result;
}

constexpr size_t from_gray(size_t code)
{
    return code ? code ^ from_gray(code >> 1) : 0;
}

template <size_t Lanes, size_t Left = Lanes, class D>
HWY_INLINE void transpose(D d, hn::Vec<D>* rows)
{
    if constexpr (Left > 1) {
        hn::Vec<D> next[Lanes];
#pragma GCC unroll 8
        for (size_t i = 0; i < Lanes / 2; ++i) {
            next[i] = hn::ConcatEven(d, rows[2 * i + 1], rows[2 * i]);
            next[i + Lanes / 2] = hn::ConcatOdd(d, rows[2 * i + 1], rows[2 * i]);
        }
#pragma GCC unroll 16
        for (size_t i = 0; i < Lanes; ++i)
            rows[i] = next[i];
        transpose<Lanes, Left / 2>(d, rows);
    }
}

template <size_t Lanes>
struct square_order {
    size_t plain[Lanes]{}, gray_rows[Lanes]{}, gray_columns[Lanes]{};
    constexpr square_order()
    {
        for (size_t i = 0; i < Lanes; ++i) {
            plain[i] = reversed(i, Lanes);
            gray_rows[i] = reversed(i ^ i >> 1, Lanes);
            gray_columns[i] = from_gray(plain[i]);
        }
    }
};

template <class T, size_t Lanes, bool Gray>
void by_squares(const T* in, T* out, size_t size, size_t count)
{
    constexpr hn::CappedTag<T, Lanes> d;
    static constexpr square_order<Lanes> order;
    const size_t row = size / Lanes, squares = row / Lanes;
    for (size_t vector = 0; vector < count; ++vector, in += size, out += size)
        for (size_t middle = 0, source = 0; middle < squares; ++middle) {
            hn::Vec<decltype(d)> rows[Lanes];
#pragma GCC unroll 16
            for (size_t i = 0; i < Lanes; ++i)
                rows[i] = hn::LoadU(d,
                                    in + (Gray ? order.gray_rows : order.plain)[i] * row +
                                        source * Lanes);
            transpose<Lanes>(d, rows);
#pragma GCC unroll 16
            for (size_t i = 0; i < Lanes; ++i) {
                // In Gray's order, all that lies under an odd number runs backwards.
                const size_t high = (Gray ? order.gray_columns : order.plain)[i];
                const size_t place =
                    high * squares + (Gray && high % 2 ? squares - 1 - middle : middle);
                hn::StoreU(Gray && place % 2 ? hn::Reverse(d, rows[i]) : rows[i],
                           d,
                           out + place * Lanes);
            }
            // The next index differs in its trailing ones and one bit more. Its code, in
            // that bit.
            const size_t flipped =
                squares / 2 >> hwy::Num0BitsBelowLS1Bit_Nonzero64(~middle);
            source ^= Gray ? flipped : (squares - 1) & -flipped;
        }
}

template <class T, size_t Lanes = hn::MaxLanes(hn::ScalableTag<T>())>
bool in_widest_squares(const void* in, void* out, size_t size, size_t count, bool gray)
{
    if constexpr (Lanes * sizeof(T) < 16) {
        return false;
    } else if (size < Lanes * Lanes) {
        return in_widest_squares<T, Lanes / 2>(in, out, size, count, gray);
    } else {
        (gray ? by_squares<T, Lanes, true>
              : by_squares<T, Lanes, false>)(static_cast<const T*>(in),
                                             static_cast<T*>(out),
                                             size,
                                             count);
        return true;
    }
}

bool reorder(
    const void* in, void* out, size_t value_bytes, size_t size, size_t count, bool gray)
{
    return value_bytes == 4 ? in_widest_squares<float>(in, out, size, count, gray)
                            : value_bytes == 8 &&
                                  in_widest_squares<double>(in, out, size, count, gray);
}
#endif

} // namespace gr::estimation::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::estimation::simd
{

HWY_EXPORT(reorder);

bool reverse_bits(const void* in,
                  void* out,
                  std::size_t value_bytes,
                  std::size_t size,
                  std::size_t count,
                  bool gray)
{
    return HWY_DYNAMIC_DISPATCH(reorder)(in, out, value_bytes, size, count, gray);
}

} // namespace gr::estimation::simd
#endif
