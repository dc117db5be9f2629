// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/fuser_options.h>

#include "common/samples.h"

namespace gr::estimation::kernel
{

using acf_t = fuser_options::acf;

inline cplx at_lag(const acf_t& acf, index_t lag)
{
    if (std::abs(lag) >= index_t(acf.size()))
        return 0;
    return lag < 0 ? std::conj(acf[-lag]) : acf[lag];
}

inline index_t window_of(const fuser_options& options)
{
    return options.window.value_or(std::max<index_t>(8, options.components.value_or(0)));
}

//! The orthogonal projection of the drift on a window, from the first sample until it
//! settles.
struct projection {
    index_t window;
    //! (samples, window). Element 0 is the newest difference, and the rest are the older
    //! differences or, with feedback, the older estimates.
    std::vector<cplx> weights;
    std::vector<double> variances; //!< (samples)

    //! The look-ahead adds innovation_gain * carry^k * (difference - estimate)[i + k],
    //! for k
    //! >= 1.
    cplx innovation_gain = 0;
    cplx carry = 0;
    double innovation_variance = 0;
    double smoothed_variance = 0;

    index_t samples() const { return variances.size(); }
    const cplx* weights_at(index_t sample) const { return &weights[sample * window]; }
};

//! Takes the shape from the options. A slow one is cut short at about `most_samples`.
projection design_projection(const fuser_options& options,
                             const acf_t& drift,
                             const acf_t& noise,
                             index_t most_samples);

//! Enough for known statistics, which are designed for once.
inline constexpr index_t longest_design = 1 << 14;

} // namespace gr::estimation::kernel
