// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/samples.h"

#include <array>
#include <utility>

namespace gr::estimation::kernel
{

//! Learns every how many rows a slow instrument reports.
class reading_clock
{
public:
    //! The shortest of the latest intervals, in rows: lost readings make only longer
    //! ones.
    index_t period() const { return d_period; }

    void note_reading()
    {
        const index_t interval = std::exchange(d_rows, 0) + 1;
        d_rows_to_next = 0;
        if (!std::exchange(d_has_started, true))
            return;
        if (d_next == 0)
            d_intervals.fill(interval);
        d_intervals[d_next++ % d_intervals.size()] = interval;
        d_period =
            interval == 1 ? 1 : *std::min_element(d_intervals.begin(), d_intervals.end());
    }

    //! Whether the latest rows all had readings, so that more such rows change nothing.
    bool is_every_row() const
    {
        return d_rows == 0 && std::all_of(d_intervals.begin(),
                                          d_intervals.end(),
                                          [](index_t each) { return each == 1; });
    }

    //! Notes a row with no new reading. True if one is overdue, which then counts as
    //! come.
    bool note_none()
    {
        ++d_rows;
        if (++d_rows_to_next < 2 * d_period - 1)
            return false;
        d_rows_to_next -= d_period;
        return true;
    }

private:
    std::array<index_t, 8> d_intervals{};
    index_t d_period = 1, d_rows = 0, d_rows_to_next = 0;
    std::size_t d_next = 0;
    bool d_has_started = false;
};

} // namespace gr::estimation::kernel
