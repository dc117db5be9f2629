// SPDX-License-Identifier: GPL-3.0-or-later
#include "ranks.h"

#include "simd/vectorised.h"

namespace gr::estimation::kernel
{

// The bits of such numbers are in the same order as their values, so those are bisected.
template <class T>
T power_at_rank(const T* powers, index_t size, index_t rank)
{
    using bits = std::conditional_t<sizeof(T) == 4, std::int32_t, std::int64_t>;
    return simd::vectorised([=] {
        T least = powers[0], most = 0;
#pragma omp simd reduction(min : least) reduction(max : most)
        for (index_t i = 0; i < size; ++i) {
            least = powers[i] < least ? powers[i] : least;
            most = powers[i] > most ? powers[i] : most;
        }
        bits low = simd::same_bits<bits>(std::abs(least));
        for (bits high = simd::same_bits<bits>(most); low < high;) {
            const bits middle = high - (high - low) / 2;
            const T limit = simd::same_bits<T>(middle);
            bits below = 0;
            for (index_t i = 0; i < size; ++i)
                below += powers[i] < limit;
            if (below <= rank)
                low = middle;
            if (below >= rank)
                high = middle - 1;
        }
        const T limit = simd::same_bits<T>(low);
        T found = most;
#pragma omp simd reduction(min : found)
        for (index_t i = 0; i < size; ++i) {
            const T each = powers[i] < limit ? most : powers[i];
            found = each < found ? each : found;
        }
        return found;
    });
}

template float power_at_rank(const float*, index_t, index_t);
template double power_at_rank(const double*, index_t, index_t);

} // namespace gr::estimation::kernel
