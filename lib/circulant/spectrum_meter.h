// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/welch.h"

#include <gnuradio/estimation/kernel/measurement.h>
#include <gnuradio/estimation/kernel/noise_tracker.h>

#include <optional>

namespace gr::estimation::kernel
{

//! Cuts a stream into learning windows, and measures each by Welch's method.
class spectrum_meter
{
public:
    spectrum_meter(int width, index_t window, index_t patience);

    //! A window reads this much of its neighbours, so that its own ends count in full.
    const index_t margin;
    //! A burst that opens at the very end of a window shows only in the next.
    const index_t reach_back;

    /*!
     * The window from `start` on, or nothing if more input is needed.
     * \param segment a view that ends where the identifier next starts afresh
     */
    std::optional<measurement>
    measure(const sample_view& segment, index_t segment_start, index_t start);

    //! The earliest sample that the window from `start` on may read.
    index_t oldest_needed(index_t start) const { return start - d_window - margin; }

private:
    void average_frames(const sample_view& in,
                        index_t begin,
                        index_t end,
                        measurement& result);
    void add_by_band(index_t centre, measurement& result);
    void measure_envelope(const sample_view& in, measurement& result) const;
    void track_noise(const sample_view& in, index_t end, measurement& result);

    const int d_width;
    const index_t d_window;
    const index_t d_patience;
    index_t d_frame = 0;
    std::optional<welch_estimator> d_welch;
    std::optional<noise_tracker> d_tracker;
    index_t d_tracked = 0;             //!< The tracker has had the samples before this.
    std::vector<noise_floor> d_floors; //!< of this window, the latest for each start
};

} // namespace gr::estimation::kernel
