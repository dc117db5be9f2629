// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "spectrum.h"

namespace gr::estimation::kernel
{

//! Welch's estimate of a power spectral density.
struct measured_spectrum {
    spectrum power;
    double frames; //!< Hann frames that overlap by half
};

/*!
 * The plain mean of the latest periodograms, bursts and all. They leave it a part at a
 * time, so that nothing outlasts its memory, however strong it was.
 */
class mean_spectrum
{
public:
    //! \param frames in each periodogram
    //! \param memory periodograms
    mean_spectrum(index_t frames, index_t memory)
        : d_frames(frames), d_part_size(ceil_div(memory, parts))
    {
    }

    void add(const spectrum& periodogram)
    {
        spectrum& sum = d_sums[d_count / d_part_size % parts];
        if (d_count++ % d_part_size == 0)
            sum.assign(periodogram.size(), 0);
        add_scaled(sum, periodogram, 1 / d_gain);
    }

    //! The receiver's gain has changed.
    void rescale(double factor) { d_gain *= factor; }

    measured_spectrum mean() const
    {
        const index_t held = std::min(
            d_count, (parts - 1) * d_part_size + (d_count - 1) % d_part_size + 1);
        spectrum power(d_sums[0].size());
        for (const spectrum& sum : d_sums)
            add_scaled(power, sum, d_gain / held);
        return { std::move(power), double(held * d_frames) };
    }

private:
    static constexpr index_t parts = 8;

    index_t d_frames, d_part_size;
    std::array<spectrum, parts> d_sums; //!< at the gain that the stream began with
    index_t d_count = 0;
    double d_gain = 1;
};

} // namespace gr::estimation::kernel
