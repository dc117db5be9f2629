#pragma once

// Include before Highway. The register tiles are arrays of vectors, which scalable
// vectors do not allow.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
