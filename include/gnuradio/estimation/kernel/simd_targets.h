// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/api.h>

#include <string>
#include <vector>

namespace gr::estimation::kernel
{

//! The instruction sets that this processor can run the kernels on, the default first.
ESTIMATION_API std::vector<std::string> simd_targets();

//! For tests and benchmarks. It holds for the whole process: call it while nothing runs.
ESTIMATION_API void use_simd_target(const std::string& name);

} // namespace gr::estimation::kernel
