// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "projection.h"

#include <Eigen/Core>

namespace gr::estimation::kernel
{

//! (window, kept): the directions in the window that the estimate may use.
Eigen::MatrixXcd basis_for(const fuser_options& options, const acf_t& drift);

} // namespace gr::estimation::kernel
