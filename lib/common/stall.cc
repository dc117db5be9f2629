// SPDX-License-Identifier: GPL-3.0-or-later
#include "stall.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>

namespace gr::estimation
{

namespace
{

bool holds(const std::vector<gr::block_detail_sptr>& blocks,
           const gr::block_detail_sptr& one)
{
    return std::find(blocks.begin(), blocks.end(), one) != blocks.end();
}

//! A writer stops once it has less than half of its buffer to write to, at the latest.
bool is_held_up(gr::buffer& buffer, gr::buffer_reader& starving)
{
    const gr::thread::scoped_lock lock(*buffer.mutex());
    const int half = buffer.bufsize() / 2;
    return buffer.nreaders() > 1 && !buffer.done() && buffer.space_available() < half &&
           starving.items_available() < half;
}

//! Those blocks, and all that they feed, but not through `avoided`.
std::vector<gr::block_detail_sptr> downstream_of(std::vector<gr::block_detail_sptr> found,
                                                 const gr::block_detail_sptr& avoided)
{
    for (std::size_t next = 0; next < found.size(); ++next)
        for (int port = 0; port < found[next]->noutputs(); ++port) {
            const auto buffer = found[next]->output(port);
            for (std::size_t k = 0; k < buffer->nreaders(); ++k) {
                const auto fed = buffer->reader(k)->link()->detail();
                if (fed && fed != avoided && !holds(found, fed))
                    found.push_back(fed);
            }
        }
    return found;
}

//! A branch that never meets the block's output is only slow, and will go on.
bool rejoins(const gr::block& fork, const gr::block& block)
{
    const auto bypass = downstream_of({ fork.detail() }, block.detail());
    const auto through = downstream_of({ block.detail() }, nullptr);
    return std::any_of(through.begin(), through.end(), [&](const auto& each) {
        return holds(bypass, each);
    });
}

int port_of(const gr::block& writer, const gr::buffer_sptr& buffer)
{
    int port = 0;
    while (writer.detail()->output(port) != buffer)
        ++port;
    return port;
}

} // namespace

std::optional<full_fork> find_full_fork(const gr::block& starved)
{
    std::vector<gr::block_detail_sptr> found{ starved.detail() };
    for (std::size_t next = 0; next < found.size(); ++next) {
        const auto detail = found[next];
        for (int port = 0; detail && port < detail->ninputs(); ++port) {
            const auto reader = detail->input(port);
            const auto buffer = reader->buffer();
            const auto writer = buffer->link();
            if (is_held_up(*buffer, *reader) && rejoins(*writer, starved))
                return full_fork{ writer, port_of(*writer, buffer), buffer->bufsize() };
            if (!holds(found, writer->detail()))
                found.push_back(writer->detail());
        }
    }
    return std::nullopt;
}

} // namespace gr::estimation
