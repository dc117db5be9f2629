// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <cstring>

//! For loops that are plain enough for the compiler to vectorise, where they stand.
namespace gr::estimation::simd
{

//! Whether the instruction set in use has AVX2. It follows use_simd_target().
bool uses_avx2();

#if defined(__x86_64__)
template <class Loops>
[[gnu::target("avx2,fma"), gnu::flatten]] auto with_avx2(Loops loops)
{
    return loops();
}
#endif

/*!
 * Runs a lambda, which is compiled once more for AVX2. Mark its loops `omp simd`, and let
 * them use local values only: the compiler cannot know that a member stays as it is.
 */
template <class Loops>
auto vectorised(Loops loops)
{
#if defined(__x86_64__)
    if (uses_avx2())
        return with_avx2(loops);
#endif
    return loops();
}

// std::min() and std::max() take references, which keeps such a loop's values in memory.

template <class T>
T lesser(T a, T b)
{
    return b < a ? b : a;
}

template <class T>
T greater(T a, T b)
{
    return a < b ? b : a;
}

template <class To, class From>
To same_bits(From value)
{
    To result;
    std::memcpy(&result, &value, sizeof result);
    return result;
}

// The C library's functions would keep a loop from being vectorised. These two take
// positive, normal numbers, and err by about a rounding of single precision.

inline float cube_root(float x)
{
    // A third of the exponent is a first guess at the inverse, for Newton's method.
    const float third = float(same_bits<std::int32_t>(x)) * (1.0f / 3);
    float inverse = same_bits<float>(0x54a2fa8c - std::int32_t(third));
    for (int round = 0; round < 3; ++round)
        inverse += inverse * (1 - x * inverse * inverse * inverse) * (1.0f / 3);
    return x * inverse * inverse;
}

inline float logarithm(float x)
{
    // With x = 2^e m and m near 1, ln m = 2 artanh((m - 1) / (m + 1)).
    constexpr std::int32_t root_of_half = 0x3f3504f3, octave = 1 << 23;
    const std::int32_t bits = same_bits<std::int32_t>(x);
    const std::int32_t exponent = (bits - root_of_half) >> 23;
    const float m = same_bits<float>(bits - exponent * octave);
    const float t = (m - 1) / (m + 1), s = t * t;
    return 0.69314718f * exponent + t * (2 + s * (2.0f / 3 + s * (0.4f + s * 2.0f / 7)));
}

} // namespace gr::estimation::simd
