// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Include before Highway. The register tiles are arrays of vectors, which scalable
// vectors do not allow.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)

// The NEON of 32-bit ARM has no doubles, and Debian's armhf does not promise NEON at all.
#if defined(__arm__)
#define HWY_COMPILE_ONLY_SCALAR
#endif

#include <cstdint> // Highway 1.2 no longer brings it.
