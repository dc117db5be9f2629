// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/basic_block.h>
#include <gnuradio/estimation/model_tagger.h>

namespace gr::estimation
{

//! Sends a learning window's spectrum and its noise floor, if anything listens.
inline void publish_spectrum(gr::basic_block& block, const kernel::measurement& window)
{
    static const pmt::pmt_t port = pmt::intern(spectrum_key);
    if (pmt::is_null(block.message_subscribers(port)))
        return;
    const std::vector<float> white{ 1 };
    const auto& colour = window.noise.colour.empty() ? white : window.noise.colour;
    std::vector<double> noise(colour.begin(), colour.end());
    for (double& power : noise)
        power *= window.noise.variance;
    auto dictionary = pmt::make_dict();
    const auto add = [&](const char* key, const std::vector<double>& powers) {
        dictionary = pmt::dict_add(
            dictionary, pmt::intern(key), pmt::init_f64vector(powers.size(), powers));
    };
    add("noise", noise);
    add("input", window.spectrum);
    block.message_port_pub(port, dictionary);
}

} // namespace gr::estimation
