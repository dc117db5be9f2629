// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <optional>

namespace gr::estimation
{

//! An output at which branches part to meet again, and whose buffer one has let fill up.
struct full_fork {
    gr::block_sptr block;
    int port;
    std::int64_t buffer_items;
};

//! The nearest one upstream. Call it from the starved block's own thread.
std::optional<full_fork> find_full_fork(const gr::block& starved);

} // namespace gr::estimation
