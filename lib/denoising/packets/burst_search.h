// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "packet_spectrogram.h"

namespace gr::estimation::kernel
{

//! Where a burst may be, in slices.
struct burst_place {
    //! Those whose envelope reaches the burst's level. Under the noise, all do.
    slice_set members;
    double level; //!< the envelope's greatest power
    span extent;  //!< from the first member to the last
    span box;     //!< where a band stands out most; empty if none does
};

//! Finds bursts in a spectrogram.
class burst_search
{
public:
    burst_search(const packet_grid& grid, const packet_spectrogram& spectrogram);

    //! The strongest in the free slices that has its peak in one of `anchors`.
    std::optional<burst_place> strongest(const slice_set& free, const slice_set& anchors);
    //! By bin, over the noise: the power in these slices that chance cannot explain.
    const aligned_vector<float>& signal_spectrum(span slices);

private:
    burst_place follow_level(index_t anchor, const slice_set& free) const;
    span likeliest_box(span extent);
    void sum_up(span slices);

    const packet_grid d_grid;
    const packet_spectrogram& d_spectrogram;
    aligned_vector<float> d_sums; //!< (slice, bin): of the ratios before that slice
    aligned_vector<float> d_bands, d_signal;
    std::vector<double> d_rest;
};

} // namespace gr::estimation::kernel
