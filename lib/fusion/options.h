// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/fuser_options.h>

namespace gr::estimation::kernel
{

//! Throws std::invalid_argument, which names the option.
const fuser_options& checked(const fuser_options& options, bool is_real);

//! No option selects the projection.
bool tunes_itself(const fuser_options& options);

} // namespace gr::estimation::kernel
