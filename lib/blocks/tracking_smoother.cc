#include <gnuradio/estimation/model_io.h>
#include <gnuradio/estimation/tracking_smoother.h>

#include "floor_tags.h"
#include "stream_block.h"

namespace gr::estimation
{

namespace
{

pmt::pmt_t status_to_pmt(const denoiser_status& status)
{
    auto dictionary = pmt::make_dict();
    const auto add = [&](const char* key, const pmt::pmt_t& value) {
        dictionary = pmt::dict_add(dictionary, pmt::intern(key), value);
    };
    add("end", pmt::from_uint64(status.end));
    add("start", pmt::from_uint64(status.start));
    add("has_floor", pmt::from_bool(status.with_floor > 0));
    add("gain_db", pmt::from_double(status.gain_db()));
    add("snr_db", pmt::from_double(status.snr_db()));
    add("noise_power", pmt::from_double(status.noise_power));
    return dictionary;
}

template <class T>
class tracking_block : public stream_block, public tracking_smoother<T>
{
public:
    tracking_block(const denoiser_options& options, const std::string& key)
        : gr::block("tracking_smoother",
                    gr::io_signature::make(1, 1, sizeof(T)),
                    gr::io_signature::make(1, 1, sizeof(T))),
          d_model_key(pmt::intern(key)),
          d_floor_key(floor_key_for(key)),
          d_kernel(options, [this](const denoiser_status& status) { report(status); })
    {
        message_port_register_out(d_port);
        request_buffers(d_kernel.latency() + chunk);
    }

    void set_strength(double strength) override
    {
        const std::lock_guard lock(d_mutex);
        d_kernel.set_strength(strength);
    }

    void set_bypass(bool bypass) override
    {
        const std::lock_guard lock(d_mutex);
        d_kernel.set_bypass(bypass);
    }

    std::optional<denoiser_status> status(bool whole_stream) const override
    {
        const std::lock_guard lock(d_mutex);
        return whole_stream ? d_overall : d_status;
    }

    std::int64_t latency() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_kernel.latency();
    }

private:
    void report(const denoiser_status& status)
    {
        d_status = status;
        d_overall = status.start > 0 ? d_overall->followed_by(status) : status;
        if (!pmt::is_null(message_subscribers(d_port)))
            message_port_pub(d_port, status_to_pmt(status));
    }

    bool note_tag(const gr::tag_t& tag, std::int64_t position) override
    {
        try {
            if (pmt::eq(tag.key, d_model_key))
                d_kernel.set_model(model_from_pmt(tag.value), position);
            else if (pmt::eq(tag.key, d_floor_key))
                d_kernel.set_floor(floor_from_pmt(tag.value, position));
            else
                return true;
        } catch (const std::exception& error) {
            d_logger->warn(
                "ignored a {} tag: {}", pmt::symbol_to_string(tag.key), error.what());
        }
        return false;
    }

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

    const pmt::pmt_t d_model_key;
    const pmt::pmt_t d_floor_key;
    const pmt::pmt_t d_port = pmt::intern(status_key);
    kernel::denoiser<T> d_kernel;
    std::optional<denoiser_status> d_status, d_overall;
};

} // namespace

template <class T>
typename tracking_smoother<T>::sptr
tracking_smoother<T>::make(const denoiser_options& options, const std::string& tag_key)
{
    return gnuradio::make_block_sptr<tracking_block<T>>(options, tag_key);
}

template class tracking_smoother<float>;
template class tracking_smoother<gr_complex>;

} // namespace gr::estimation
