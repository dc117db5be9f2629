// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/stream_block.h"

#include <gnuradio/estimation/tracking_smoother.h>

namespace gr::estimation
{

//! What the blocks that run a kernel::denoiser share. Face is the block's public class.
template <class T, class Face>
class denoiser_base : public stream_block, public Face
{
public:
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

protected:
    //! \param more the kernel's arguments after its status listener
    template <class... More>
    explicit denoiser_base(const denoiser_options& options, More... more)
        : d_kernel(
              options, [this](const denoiser_status& status) { report(status); }, more...)
    {
        for (const auto& port : { d_status_port, d_snr_port, d_gain_port })
            message_port_register_out(port);
        make_room_for_latency(d_kernel.latency());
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

    kernel::denoiser<T> d_kernel;

private:
    void report(const denoiser_status& status)
    {
        d_status = status;
        d_overall = status.start > 0 ? d_overall->followed_by(status) : status;
        // A gauge cannot show NaN, and would mislead if it kept its last value.
        send_figure(d_snr_port,
                    status.with_floor ? status.snr_db() : -denoiser_status::range_db);
        send_figure(d_gain_port, status.gain_db());
        if (pmt::is_null(message_subscribers(d_status_port)))
            return;
        auto dictionary = pmt::make_dict();
        const auto add = [&](const char* key, const pmt::pmt_t& value) {
            dictionary = pmt::dict_add(dictionary, pmt::intern(key), value);
        };
        add("advice", pmt::intern(status.advice()));
        add("floor_is_bound", pmt::from_bool(status.floor_is_bound()));
        add("end", pmt::from_uint64(status.end));
        add("start", pmt::from_uint64(status.start));
        add("has_floor", pmt::from_bool(status.with_floor > 0));
        add("gain_db", pmt::from_double(status.gain_db()));
        add("snr_db", pmt::from_double(status.snr_db()));
        add("noise_power", pmt::from_double(status.noise_power));
        message_port_pub(d_status_port, dictionary);
    }

    //! In whole dB, since the stock Level Gauge aborts the program on any other number.
    void send_figure(const pmt::pmt_t& port, double figure)
    {
        if (!pmt::is_null(message_subscribers(port)))
            message_port_pub(port, pmt::cons(port, pmt::from_long(std::lround(figure))));
    }

    const pmt::pmt_t d_status_port = pmt::intern(status_key),
                     d_snr_port = pmt::intern(snr_key),
                     d_gain_port = pmt::intern(gain_key);
    std::optional<denoiser_status> d_status, d_overall;
};

} // namespace gr::estimation
