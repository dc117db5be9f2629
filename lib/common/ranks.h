// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples.h"

#include <array>

namespace gr::estimation::kernel
{

//! The value that sorting would put at `rank`, of floats or doubles that are not
//! negative. It counts instead of sorting, which takes no branch and so is far faster.
template <class T>
T power_at_rank(const T* powers, index_t size, index_t rank);

inline index_t rank_of(double share, index_t size)
{
    return index_t(share * (size - 1) + 0.5);
}

template <class T>
T power_quantile(const std::vector<T>& powers, double share)
{
    return power_at_rank(powers.data(), powers.size(), rank_of(share, powers.size()));
}

//! Of values of either sign.
inline double quantile(std::vector<double> values, double share)
{
    const auto at = values.begin() + rank_of(share, values.size());
    std::nth_element(values.begin(), at, values.end());
    return *at;
}

//! The median of the latest values.
template <std::size_t Size>
class running_median
{
public:
    float add(float value)
    {
        auto end = d_sorted.begin() + std::min(d_count, Size);
        float& oldest = d_latest[d_count++ % Size];
        if (d_count > Size) {
            const auto later = std::upper_bound(d_sorted.begin(), end, oldest);
            end = std::copy(later, end, later - 1);
        }
        const auto place = std::upper_bound(d_sorted.begin(), end, value);
        std::copy_backward(place, end, end + 1);
        oldest = *place = value;
        return d_sorted[rank_of(0.5, end + 1 - d_sorted.begin())];
    }

private:
    std::array<float, Size> d_latest{}, d_sorted{};
    std::size_t d_count = 0;
};

} // namespace gr::estimation::kernel
