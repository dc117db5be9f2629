// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mean_spectrum.h"

#include <optional>

namespace gr::estimation::kernel
{

/*!
 * The floor under a spectrum with no knee. Models with and without white noise compete by
 *
 *     deviance + parameter_cost * parameters,
 *
 * and the best must explain the spectrum to within chance. Of floors that score alike,
 * the lowest is taken, which may be none.
 *
 * \param smooth the spectrum without its scatter
 * \param has_knee whether a knee speaks for a floor too
 * \return its level in the pass band, or 0 for none, or nothing if no model explains the
 * spectrum
 */
std::optional<double> floor_by_likelihood(const measured_spectrum& measured,
                                          const spectrum& smooth,
                                          bool is_real,
                                          bool has_knee);

} // namespace gr::estimation::kernel
