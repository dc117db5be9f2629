// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tags.h>

#include <cmath>
#include <utility>

namespace gr::estimation
{

//! Follows the receiver's rx_freq and rx_rate tags.
class receiver_tuning
{
public:
    bool is_changed_by(const gr::tag_t& tag)
    {
        double* known = pmt::eq(tag.key, d_frequency_key) ? &d_frequency
                        : pmt::eq(tag.key, d_rate_key)    ? &d_rate
                                                          : nullptr;
        const double value = known ? number_in(tag.value) : NAN;
        return std::isfinite(value) && std::exchange(*known, value) != value;
    }

    //! 0 unless a radio could have it.
    double sample_rate() const { return d_rate >= 1 && d_rate <= 1e11 ? d_rate : 0; }
    void forget() { d_frequency = d_rate = NAN; }

private:
    static double number_in(const pmt::pmt_t& value)
    {
        if (pmt::is_uint64(value))
            return pmt::to_uint64(value);
        return pmt::is_real(value) || pmt::is_integer(value) ? pmt::to_double(value)
                                                             : NAN;
    }

    const pmt::pmt_t d_frequency_key = pmt::intern("rx_freq");
    const pmt::pmt_t d_rate_key = pmt::intern("rx_rate");
    double d_frequency = NAN;
    double d_rate = NAN;
};

} // namespace gr::estimation
