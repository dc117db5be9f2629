// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "spectrum.h"

namespace gr::estimation::kernel
{

/*!
 * Tells filtered noise from a flat signal that fades, whose swells pass for bursts on it.
 * Noise keeps one level, and bursts leave that at a jump. A fading signal is as often a
 * little higher or lower.
 */
class level_history
{
public:
    //! \param frames Hann frames in each periodogram
    //! \param memory periodograms
    level_history(bool is_real, index_t frames, index_t memory);

    void add(const spectrum& periodogram);
    void clear() { d_count = 0; }

    //! Whether `noise` stands above the rest of the band, and has not kept its level.
    //! \param steady the background, which also holds the steady signals
    //! \param replaces_floor whether a far lower floor has served so far
    bool may_be_fading(const spectrum& noise,
                       const spectrum& steady,
                       bool replaces_floor) const;

private:
    std::size_t held() const { return std::min(d_count, d_ring.size()); }
    //! The periodograms at the noise's level, and those below it or just above.
    std::pair<int, int> count_levels(const spectrum& noise,
                                     const std::vector<index_t>& bins) const;

    const bool d_is_real;
    const double d_independent; //!< powers in a bin of a periodogram
    std::vector<spectrum> d_ring;
    std::size_t d_count = 0;
};

} // namespace gr::estimation::kernel
