// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "spectrum.h"

#include <optional>

namespace gr::estimation::kernel
{

//! The noise under a carrier, as measured while that was keyed off.
struct keyed_carrier {
    index_t bin;
    double level;
};

/*!
 * Watches one frequency in cells far shorter than a frame, which resolve Morse. The
 * powers of a Gaussian signal are exponential however it fades. Those of a keyed carrier
 * have two heaps, and the lower is the noise, whatever shape the hiss around it has.
 */
class keying_meter
{
public:
    //! \param width floats in a sample
    keying_meter(int width, index_t bins);

    //! Starts afresh, unless that is near the bin so far.
    void tune(index_t bin);
    void add(const float* parts, index_t count);
    std::optional<keyed_carrier> carrier(const spectrum& mean) const;

private:
    int d_width;
    index_t d_bins, d_cell;
    index_t d_bin = 0;
    //! A Hann taper times the carrier's conjugate, for each float of a cell.
    std::vector<float> d_to_real, d_to_imag;
    std::vector<double> d_powers; //!< a ring
    std::size_t d_count = 0;
};

} // namespace gr::estimation::kernel
