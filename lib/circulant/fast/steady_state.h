// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "circulant/exact/gain_sequence.h"
#include "circulant/exact/two_pass_smoother.h"
#include "impulse_response.h"

#include <optional>

namespace gr::estimation::kernel
{

//! Where the filter of an unbroken stream ends up.
struct steady_state {
    gain_sequence gains;
    //! From the start of a stream until the gains have converged.
    index_t converging_hops;
    //! Until the model state has forgotten a sample.
    index_t memory_hops;
    impulse_response response;
};

//! Nothing, if that takes more than about `horizon` samples or the memory is too long.
std::optional<steady_state> find_steady_state(hop_system& system, index_t horizon);

//! The smoother's response in the middle of a long record. The system has a depth of 1.
impulse_response smoother_response(const hop_system& system,
                                   const steady_state& filter,
                                   two_pass_smoother& smoother);

//! At most `lag_hops`, and fewer if later samples cannot matter, whatever the gaps.
index_t useful_lag_hops(const circulant_model& model, index_t lag_hops);

} // namespace gr::estimation::kernel
