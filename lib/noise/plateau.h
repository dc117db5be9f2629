// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "knees.h"

#include <optional>

namespace gr::estimation::kernel
{

//! A level at which some bins may hold noise alone: beside a signal, or in its pauses.
struct plateau {
    //! A round knee leaves open where a signal's skirts end and uneven noise begins.
    enum class evidence { round_knee, sharp_knee, bursts, keying };

    evidence seen_by;
    double level;
    stretch flat;
    stretch signal = flat;
    double roughness = 0; //!< of a knee

    index_t middle() const { return (flat.first + flat.last) / 2; }
    bool is_in_time() const { return seen_by >= evidence::bursts; }
};

// `smooth` is the mean spectrum without its scatter, and `background` that without its
// bursts too.

plateau plateau_at(const knee& found, const spectrum& smooth);
//! \param bursts by bin, the power that has come and gone, or nothing
std::optional<plateau>
plateau_under(const spectrum& bursts, const spectrum& background, bool is_real);

//! Whether the spectrum, with that for its floor, is one that a receiver gives. A flat
//! signal with a pilot has a knee too, and so have the sidebands of a carrier.
bool can_be_noise(const plateau& base, const spectrum& smooth);
//! Whether it lies beside a strong, wide and steady signal, which leaves little to gain.
bool is_crowded(const plateau& base, const spectrum& background);
//! Whether it may be the skirt of such a signal.
bool may_be_skirt(const plateau& base, const spectrum& background);
//! Whether so much of the band is at its level that whatever is higher is signal.
bool is_white(const plateau& base, const spectrum& smooth);

} // namespace gr::estimation::kernel
