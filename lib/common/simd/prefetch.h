// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::estimation::simd
{

//! The address may lie beyond the array, so it is not formed as a pointer into it.
template <class T>
[[gnu::always_inline]] inline void prefetch_ahead(const T* at, std::size_t count)
{
    __builtin_prefetch(
        reinterpret_cast<const void*>(std::uintptr_t(at) + count * sizeof(T)));
}

} // namespace gr::estimation::simd
