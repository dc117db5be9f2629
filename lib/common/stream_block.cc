#include "stream_block.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>

namespace gr::estimation
{

namespace
{
constexpr std::int64_t most_fast_items = 1 << 16;
constexpr std::int64_t most_fast_bytes = 1 << 19;
constexpr std::int64_t largest_buffer_request = 1 << 22;
} // namespace

void request_buffers(gr::block& block, std::int64_t held_items)
{
    const std::int64_t item_bytes = block.output_signature()->sizeof_stream_item(0);
    const auto items =
        std::clamp<std::int64_t>(most_fast_bytes / item_bytes, 2, most_fast_items);
    for (int port = 0; port < block.output_signature()->max_streams(); ++port)
        block.set_min_output_buffer(port, items);
    block.set_tag_propagation_policy(gr::block::TPP_DONT);
    // A branch that bypasses this block and joins it again deadlocks unless the buffer
    // upstream can hold all that is held here. GNU Radio makes that buffer twice the
    // declared decimation, and uses the rate for nothing else once tags go by hand.
    // set_history() would do it too, but is unsafe on a buffer that already exists.
    block.set_relative_rate(
        std::uint64_t(1),
        std::uint64_t(std::clamp(held_items, items / 2, largest_buffer_request)));
}

// done() alone would race with the writer's last items.
bool stream_block::an_input_ends_within(std::int64_t items)
{
    for (int port = 0; port < detail()->ninputs(); ++port) {
        const auto reader = detail()->input(port);
        const gr::thread::scoped_lock lock(*reader->mutex());
        if (reader->done() && reader->items_available() <= items)
            return true;
    }
    return false;
}

void stream_block::forecast(int, gr_vector_int& required)
{
    std::fill(
        required.begin(), required.end(), d_needs_input && !an_input_ends_within(0));
}

int stream_block::general_work(int noutput_items,
                               gr_vector_int& ninput_items,
                               gr_vector_const_void_star& input_items,
                               gr_vector_void_star& output_items)
{
    const std::int64_t available =
        *std::min_element(ninput_items.begin(), ninput_items.end());
    const bool ended = an_input_ends_within(available);
    const std::lock_guard lock(d_mutex);

    if (d_finished && d_given == d_taken && !has_messages_to_send()) {
        reset_stream();
        d_taken = d_given = 0;
        d_finished = false;
        d_needs_input = true;
        return ended && available == 0 ? WORK_DONE : 0;
    }

    std::int64_t consumed = 0, produced = 0;
    while (true) {
        const auto count = give(output_items, produced, noutput_items - produced);
        pass_tags_on(output_items.size(), produced, count);
        d_given += count;
        produced += count;
        if (produced == noutput_items || d_finished)
            break;
        const auto more = std::min(room(), available - consumed);
        if (more > 0) {
            take_with_tags(input_items, consumed, more);
            consumed += more;
        } else if (ended && consumed == available) {
            finish_stream();
            d_finished = true;
        } else {
            break;
        }
    }
    const bool expecting = expects_output(consumed + produced == 0);
    d_needs_input = produced < noutput_items && !d_finished && !expecting;
    consume_each(consumed);
    return produced;
}

void stream_block::take_with_tags(const gr_vector_const_void_star& inputs,
                                  std::int64_t offset,
                                  std::int64_t count)
{
    d_new_tags.clear();
    for (std::size_t port = 0; port < inputs.size(); ++port) {
        const std::uint64_t first = nitems_read(port) + offset;
        get_tags_in_range(d_port_tags, port, first, first + count);
        for (auto& tag : d_port_tags) {
            tag.offset = d_taken + (tag.offset - first);
            d_new_tags.push_back(tag);
        }
    }
    std::stable_sort(d_new_tags.begin(), d_new_tags.end(), gr::tag_t::offset_compare);
    for (const auto& tag : d_new_tags)
        if (note_tag(tag, tag.offset))
            d_held_tags.push_back(tag);
    take(inputs, offset, count);
    d_taken += count;
}

void stream_block::pass_tags_on(std::size_t outputs,
                                std::int64_t offset,
                                std::int64_t count)
{
    while (!d_held_tags.empty() &&
           std::int64_t(d_held_tags.front().offset) < d_given + count) {
        auto& tag = d_held_tags.front();
        tag.offset = output_offset(offset + (tag.offset - d_given));
        for (std::size_t port = 0; port < outputs; ++port)
            add_item_tag(port, tag);
        d_held_tags.pop_front();
    }
}

} // namespace gr::estimation
