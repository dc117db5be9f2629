// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

namespace gr::estimation::simd
{

/*!
 * out[k] = in[bit-reversed k], or of k's Gray code, in each of `count` vectors of `size`
 * values. A value has 4 or 8 bytes. Returns false, with nothing done, if the vectors are
 * too short for this processor's registers.
 */
bool reverse_bits(const void* in,
                  void* out,
                  std::size_t value_bytes,
                  std::size_t size,
                  std::size_t count,
                  bool gray);

} // namespace gr::estimation::simd
