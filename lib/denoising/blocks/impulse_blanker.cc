// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/estimation/impulse_blanker.h>

#include "common/stream_block.h"

namespace gr::estimation
{

namespace
{

template <class T>
class blanker_block : public stream_block, public impulse_blanker<T>
{
public:
    explicit blanker_block(std::int64_t longest)
        : gr::block("impulse_blanker",
                    gr::io_signature::make(1, 1, sizeof(T)),
                    gr::io_signature::make(1, 1, sizeof(T))),
          d_kernel(longest),
          d_latency(d_kernel.latency())
    {
        make_room_for_latency(d_latency);
    }

    std::int64_t latency() const override { return d_latency; }

private:
    bool note_tag(const gr::tag_t&, std::int64_t) override { return true; }

    void take(const gr_vector_const_void_star& inputs,
              std::int64_t offset,
              std::int64_t count) override
    {
        d_kernel.push(static_cast<const T*>(inputs[0]) + offset, count);
    }

    std::int64_t
    give(gr_vector_void_star& outputs, std::int64_t offset, std::int64_t count) override
    {
        return d_kernel.pull(static_cast<T*>(outputs[0]) + offset, count);
    }

    void finish_stream() override { d_kernel.finish(); }
    void reset_stream() override { d_kernel.reset(); }

    kernel::impulse_blanker<T> d_kernel;
    const std::int64_t d_latency;
};

} // namespace

template <class T>
typename impulse_blanker<T>::sptr impulse_blanker<T>::make(std::int64_t longest)
{
    return gnuradio::make_block_sptr<blanker_block<T>>(longest);
}

template class impulse_blanker<float>;
template class impulse_blanker<gr_complex>;

} // namespace gr::estimation
