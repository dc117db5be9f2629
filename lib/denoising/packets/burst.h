// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/ring.h"
#include "packet_grid.h"

namespace gr::estimation::kernel
{

//! The pulses of one transmitter, in samples of a window.
class burst
{
public:
    explicit burst(const packet_grid& grid);

    /*!
     * Takes the trains of pulses that reach into a box, and could hold a message.
     * \param first the sample from which `found` counts
     */
    void assign(const std::vector<span>& found, index_t first, span box);
    /*!
     * A carrier that leaves a filter for a moment, on its way between two tones say, is
     * still on. The whole band's power shows that: in one gap, or in all short ones.
     * \param unfiltered the samples from `first` on
     * \param carrier its power
     */
    void close_filled_gaps(const cfloat* unfiltered, index_t first, double carrier);

    const std::vector<span>& pulses() const { return d_pulses; }
    span whole() const { return { d_pulses.front().first, d_pulses.back().last }; }
    index_t longest_pulse() const;
    //! The longest within a message, or 0 if there is none.
    index_t long_gap();

private:
    span gap_before(std::size_t i) const
    {
        return { d_pulses[i - 1].last, d_pulses[i].first };
    }

    const index_t d_pause;
    std::vector<span> d_pulses;
    std::vector<float> d_gaps;
};

} // namespace gr::estimation::kernel
