#include <gnuradio/estimation/kalman.h>
#include <gnuradio/estimation/kernel/state_space_estimator.h>
#include <gnuradio/estimation/model_io.h>

#include "common/checks.h"
#include "common/samples.h"
#include "common/stream_block.h"

#include <map>

namespace gr::estimation
{

namespace
{

using kernel::index_t;

template <class T>
class kalman_block : public stream_block, public kalman<T>
{
    static constexpr int bytes = sizeof(T);

public:
    kalman_block(const state_space_model& model,
                 const kalman_options& options,
                 int observed)
        : gr::block("kalman",
                    gr::io_signature::makev(1,
                                            2,
                                            { model.channels() * bytes,
                                              model.channels() * observed * bytes }),
                    gr::io_signature::makev(1,
                                            3,
                                            { model.states() * bytes,
                                              model.states() * int(sizeof(float)),
                                              model.channels() * bytes })),
          d_kernel(model, options),
          d_states(model.states()),
          d_channels(model.channels()),
          d_observed(observed)
    {
        request_buffers(d_kernel.latency() + room());
        message_port_register_in(d_key);
        set_msg_handler(d_key, [this](const pmt::pmt_t& message) {
            const std::lock_guard lock(d_mutex);
            schedule_or_log(message, taken(), "message");
        });
    }

    void set_model(const state_space_model& model) override
    {
        const std::lock_guard lock(d_mutex);
        d_changes.clear();
        d_kernel.set_model(model);
    }

    state_space_model model() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_changes.empty() ? d_kernel.model() : d_changes.rbegin()->second;
    }

    index_t latency() const override { return d_kernel.latency(); }

private:
    void schedule_or_log(const pmt::pmt_t& value, index_t position, const char* source)
    {
        try {
            const auto model = state_space_model_from_pmt(value);
            d_kernel.check_model(model);
            d_changes.insert_or_assign(position, model);
        } catch (const std::exception& error) {
            d_logger->warn("ignored a model {}: {}", source, error.what());
        }
    }

    bool note_tag(const gr::tag_t& tag, index_t position) override
    {
        if (pmt::eq(tag.key, d_key))
            schedule_or_log(tag.value, position, "tag");
        return true;
    }

    index_t room() const override { return kernel::ceil_div(2048, d_states); }

    void
    take(const gr_vector_const_void_star& inputs, index_t offset, index_t count) override
    {
        for (index_t done = 0; done < count;) {
            if (const auto change = d_changes.extract(taken() + done))
                d_kernel.set_model(change.mapped());
            const index_t end =
                d_changes.empty() ? count : d_changes.begin()->first - taken();
            const index_t at = (offset + done) * d_channels;
            d_kernel.push(static_cast<const T*>(inputs[0]) + at,
                          inputs.size() > 1
                              ? static_cast<const T*>(inputs[1]) + at * d_observed
                              : nullptr,
                          end - done,
                          d_details);
            done = end;
        }
    }

    index_t give(gr_vector_void_star& outputs, index_t offset, index_t count) override
    {
        d_details = outputs.size() > 1;
        return d_kernel.pull(
            static_cast<T*>(outputs[0]) + offset * d_states,
            d_details ? static_cast<float*>(outputs[1]) + offset * d_states : nullptr,
            outputs.size() > 2 ? static_cast<T*>(outputs[2]) + offset * d_channels
                               : nullptr,
            count);
    }

    void finish_stream() override { d_kernel.finish(); }

    void reset_stream() override
    {
        if (!d_changes.empty())
            d_kernel.set_model(d_changes.rbegin()->second);
        d_changes.clear();
        d_kernel.reset();
    }

    kernel::state_space_estimator<T> d_kernel;
    const index_t d_states, d_channels, d_observed;
    const pmt::pmt_t d_key = pmt::intern(model_key);
    std::map<index_t, state_space_model> d_changes; //!< by position
    bool d_details = false;
};

} // namespace

template <class T>
typename kalman<T>::sptr kalman<T>::make(const state_space_model& model,
                                         const kalman_options& options)
{
    in_range("observed_states", options.observed_states, 0, model.states());
    return gnuradio::make_block_sptr<kalman_block<T>>(
        model, options, options.observed_of(model.states()));
}

template class kalman<float>;
template class kalman<gr_complex>;

} // namespace gr::estimation
