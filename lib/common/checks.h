// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/circulant_model.h>

#include <cstdint>
#include <sstream>
#include <stdexcept>

namespace gr::estimation
{

template <class... Parts>
[[noreturn]] void refuse(const Parts&... parts)
{
    std::ostringstream message;
    (message << ... << parts);
    throw std::invalid_argument(message.str());
}

inline std::int64_t
in_range(const char* name, std::int64_t value, std::int64_t least, std::int64_t most)
{
    if (value < least || value > most)
        refuse(name, " is ", value, ", but must be from ", least, " to ", most);
    return value;
}

//! The kernels see samples as floats: one for a real sample, two for a complex one.
template <class T>
inline constexpr int width_of = sizeof(T) / sizeof(float);

inline const circulant_model& fit_for_width(const circulant_model& model, int width)
{
    if (width == 1 && model.is_complex())
        refuse("the model is complex but the samples are real: use complex samples, or "
               "a model of a real signal");
    return model;
}

} // namespace gr::estimation
