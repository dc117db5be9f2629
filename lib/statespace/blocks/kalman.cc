// SPDX-License-Identifier: GPL-3.0-or-later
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

    static gr::io_signature::sptr
    inputs_of(const state_space_model& model, const kalman_ports& ports, int observed)
    {
        std::vector<int> sizes{ model.channels() * bytes };
        for (const kalman_input input : ports.inputs)
            sizes.push_back(
                input == kalman_input::observation ? model.channels() * observed * bytes
                : input == kalman_input::control   ? model.controls() * bytes
                : input == kalman_input::noise_variance ? model.channels() * sizeof(float)
                                                        : 1);
        return gr::io_signature::makev(1, sizes.size(), sizes);
    }

    static gr::io_signature::sptr outputs_of(const state_space_model& model,
                                             const kalman_ports& ports)
    {
        const int n = model.states(), real = sizeof(float);
        const int spread = ports.full_covariance ? n * n * bytes : n * real;
        return gr::io_signature::makev(
            1, 4, { n * bytes, spread, model.channels() * bytes, real });
    }

public:
    kalman_block(const state_space_model& model,
                 const kalman_options& options,
                 const kalman_ports& ports,
                 int observed)
        : gr::block(
              "kalman", inputs_of(model, ports, observed), outputs_of(model, ports)),
          d_kernel(model, options),
          d_ports(ports),
          d_states(model.states()),
          d_channels(model.channels()),
          d_controls(model.controls()),
          d_observed(observed)
    {
        make_room_for_latency(d_kernel.latency());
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
            const index_t at = offset + done;
            kernel::kalman_inputs<T> given{ static_cast<const T*>(inputs[0]) +
                                            at * d_channels };
            for (std::size_t port = 1; port < inputs.size(); ++port) {
                const auto* values = static_cast<const T*>(inputs[port]);
                const kalman_input input = d_ports.inputs[port - 1];
                if (input == kalman_input::observation)
                    given.observations = values + at * d_channels * d_observed;
                else if (input == kalman_input::control)
                    given.controls = values + at * d_controls;
                else if (input == kalman_input::noise_variance)
                    given.noise_variances =
                        static_cast<const float*>(inputs[port]) + at * d_channels;
            }
            d_kernel.push(given, end - done, d_details);
            done = end;
        }
    }

    index_t give(gr_vector_void_star& outputs, index_t offset, index_t count) override
    {
        const std::size_t ports = outputs.size();
        d_details = { ports > 1, ports > 1 && d_ports.full_covariance, ports > 3 };
        kernel::kalman_outputs<T> to{ static_cast<T*>(outputs[0]) + offset * d_states };
        if (d_details.covariances)
            to.covariances = static_cast<T*>(outputs[1]) + offset * d_states * d_states;
        else if (ports > 1)
            to.variances = static_cast<float*>(outputs[1]) + offset * d_states;
        if (ports > 2)
            to.innovations = static_cast<T*>(outputs[2]) + offset * d_channels;
        if (ports < 4)
            return d_kernel.pull(to, count);

        d_likelihoods.resize(std::max<std::size_t>(d_likelihoods.size(), count));
        to.log_likelihoods = d_likelihoods.data();
        const index_t done = d_kernel.pull(to, count);
        std::transform(to.log_likelihoods,
                       to.log_likelihoods + done,
                       static_cast<float*>(outputs[3]) + offset,
                       kernel::to_float);
        return done;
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
    const kalman_ports d_ports;
    const index_t d_states, d_channels, d_controls, d_observed;
    const pmt::pmt_t d_key = pmt::intern(model_key);
    std::map<index_t, state_space_model> d_changes; //!< by position
    kernel::kalman_details d_details;
    std::vector<double> d_likelihoods;
};

} // namespace

template <class T>
typename kalman<T>::sptr kalman<T>::make(const state_space_model& model,
                                         const kalman_options& options,
                                         const kalman_ports& ports)
{
    if (std::count(ports.inputs.begin(), ports.inputs.end(), kalman_input::control) &&
        model.controls() == 0)
        refuse("a control input needs a model with a control matrix");
    in_range("observed_states", options.observed_states, 0, model.states());
    return gnuradio::make_block_sptr<kalman_block<T>>(
        model, options, ports, options.observed_of(model.states()));
}

template class kalman<float>;
template class kalman<gr_complex>;

} // namespace gr::estimation
