#include <gnuradio/estimation/kernel/fuser.h>
#include <gnuradio/estimation/limits.h>
#include <gnuradio/estimation/spectral_finite_fuser.h>

#include "kernel/checks.h"
#include "kernel/samples.h"
#include "simd/flush_denormals.h"
#include "stream_block.h"

namespace gr::estimation
{

namespace
{

using kernel::index_t;

template <class T>
class fuser_block : public stream_block, public spectral_finite_fuser<T>
{
    using precise = std::conditional_t<std::is_same_v<T, float>, double, kernel::cplx>;

public:
    fuser_block(const fuser_options& options, int vlen)
        : gr::block("spectral_finite_fuser",
                    gr::io_signature::make(1, 2, vlen * sizeof(T)),
                    gr::io_signature::makev(1,
                                            3,
                                            { vlen * int(sizeof(T)),
                                              vlen * int(sizeof(T)),
                                              vlen * int(sizeof(float)) })),
          d_vlen(vlen),
          d_look_ahead(in_range("look_ahead", options.look_ahead, 0, limits::look_ahead))
    {
        for (int element = 0; element < vlen; ++element)
            d_kernels.emplace_back(options);
        request_buffers(d_look_ahead + room());
    }

    index_t latency() const override { return d_look_ahead; }

private:
    bool note_tag(const gr::tag_t&, index_t) override { return true; }
    index_t room() const override { return kernel::ceil_div(256, d_vlen); }

    void
    take(const gr_vector_const_void_star& inputs, index_t offset, index_t count) override
    {
        const simd::flush_denormals guard;
        const auto reading = [&](int port, index_t at) {
            return precise(static_cast<const T*>(inputs[port])[at]);
        };
        for (index_t at = offset * d_vlen; count > 0; --count)
            for (auto& element : d_kernels) {
                if (inputs.size() == 2)
                    element.push(reading(0, at), reading(1, at));
                else
                    element.push(reading(0, at));
                ++at;
            }
    }

    index_t give(gr_vector_void_star& outputs, index_t offset, index_t count) override
    {
        const auto store = [&](std::size_t port,
                               index_t at,
                               kernel::cplx value,
                               int width) {
            if (port < outputs.size())
                kernel::store_samples(
                    &value, 1, width, static_cast<float*>(outputs[port]) + at * width);
        };
        typename kernel::fuser<precise>::result next;
        index_t at = offset * d_vlen;
        for (index_t done = 0; done < count; ++done)
            for (auto& element : d_kernels) {
                if (!element.pull(next))
                    return done;
                store(0, at, next.fused, width_of<T>);
                store(1, at, next.drift, width_of<T>);
                store(2, at++, next.variance, 1);
            }
        return count;
    }

    void finish_stream() override
    {
        for (auto& element : d_kernels)
            element.finish();
    }

    void reset_stream() override
    {
        for (auto& element : d_kernels)
            element.reset();
    }

    const index_t d_vlen;
    const index_t d_look_ahead;
    std::vector<kernel::fuser<precise>> d_kernels;
};

} // namespace

template <class T>
typename spectral_finite_fuser<T>::sptr
spectral_finite_fuser<T>::make(const fuser_options& options, std::int64_t vlen)
{
    return gnuradio::make_block_sptr<fuser_block<T>>(
        options, in_range("vlen", vlen, 1, limits::vlen));
}

template class spectral_finite_fuser<float>;
template class spectral_finite_fuser<gr_complex>;

} // namespace gr::estimation
