// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/samples.h"
#include "tuning.h"

namespace gr::estimation::kernel
{

//! From `first` up to `last`, which is not in it: of slices or of samples.
struct span {
    index_t first = 0, last = 0;

    index_t size() const { return last - first; }
    span times(index_t factor) const { return { first * factor, last * factor }; }
    bool meets(span other) const { return first < other.last && other.first < last; }
};

/*!
 * The sizes in samples. A slice is four frames that overlap by half. A window is a core
 * of slices with a margin to either side, and the cores follow one another.
 */
struct packet_grid {
    static constexpr index_t frames_in_slice = 4;
    static constexpr index_t slices =
        packet_tuning::core_slices + 2 * packet_tuning::margin_slices;

    explicit packet_grid(double sample_rate)
        : rate(sample_rate > 0 ? sample_rate : packet_tuning::packet_sample_rate)
    {
    }

    //! How many of that many samples pass in that time.
    index_t count_in(double seconds, index_t samples) const
    {
        return std::clamp<double>(std::round(seconds * rate / samples), 1, 1 << 20);
    }

    //! The silence that ends a decoder's package, after pulses of up to that length.
    index_t closing_pause(index_t longest) const
    {
        using namespace packet_tuning;
        return std::clamp(pause_in_pulses * longest, pause, most_pauses * pause);
    }

    const double rate;
    const index_t frame = std::clamp<index_t>(
        next_power_of_two(packet_tuning::packet_frame * rate / M_SQRT2), 32, 1 << 13);
    const index_t slice = frames_in_slice * frame / 2;
    const index_t margin = packet_tuning::margin_slices * slice;
    const index_t core = packet_tuning::core_slices * slice;
    const index_t window = slices * slice;
    const index_t most_pulses = window / (2 * packet_tuning::shortest_run) + 1;
    //! The least silence that ends a decoder's package.
    const index_t pause =
        std::clamp(count_in(packet_tuning::package_pause, 1), slice, margin);
    //! The silence that ends a burst. The next one begins clear of its pause, whole
    //! slices and all.
    const index_t burst_pause = pause + 2 * slice;
    //! The start of the stream, which stays silent.
    const index_t lead_in = std::min(packet_tuning::decoder_lead_in, pause);
};

} // namespace gr::estimation::kernel
