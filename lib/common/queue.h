// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::estimation::kernel
{

//! First in, first out. Unlike std::deque, it allocates only while it grows.
template <class T>
class queue
{
public:
    std::size_t size() const { return d_items.size() - d_first; }
    bool empty() const { return size() == 0; }
    T& operator[](std::size_t i) { return d_items[d_first + i]; }
    T& back() { return d_items.back(); }
    void pop() { ++d_first; }

    void push(const T& item)
    {
        if (d_first > 64 && d_first > size()) {
            d_items.erase(d_items.begin(), d_items.begin() + d_first);
            d_first = 0;
        }
        d_items.push_back(item);
    }

private:
    std::vector<T> d_items;
    std::size_t d_first = 0;
};

} // namespace gr::estimation::kernel
