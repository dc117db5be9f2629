// SPDX-License-Identifier: GPL-3.0-or-later

// Real and complex are apart so that they compile side by side.

#include "sized_forward_pass.h"

namespace gr::estimation::kernel
{

template class forward_pass<double>;

} // namespace gr::estimation::kernel
