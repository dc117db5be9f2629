// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "spectrum.h"

namespace gr::estimation::kernel
{

/*!
 * What is steady in a spectrum: the noise, and any signal that never pauses. Each bin is
 * a running mean of those periodograms in which no burst stood near it.
 *
 * After Gerkmann and Hendriks (docs/references.md), but with a hard decision on a cell
 * of several bins, so that the mean has no bias to speak of.
 */
class background
{
public:
    //! \param frames Hann frames in each periodogram
    //! \param memory periodograms
    background(const spectrum& first, index_t frames, index_t memory);

    //! Shares of the weights whose cells lie well under, or over, the background.
    struct comparison {
        double fallen = 0;
        double risen = 0;
    };
    //! \param weights by bin: where the noise is thought to be
    //! \param noise its spectrum, or nothing if none shows
    comparison
    compare(const spectrum& periodogram, const spectrum& weights, const spectrum& noise);
    //! The factor, if the latest comparison found one that holds for that bin too, or 0.
    double common_factor(const spectrum& weights, index_t bin) const;
    void rescale(double factor);

    //! Enters the periodogram that was compared last. Returns the change in the level of
    //! the whole band, as a factor.
    double update(const spectrum& periodogram, const spectrum& weights);
    //! Adds the power of the bursts that the latest comparison proved. False if none.
    //! \param is_old whether it has had more updates than its memory
    bool add_bursts(const spectrum& periodogram, bool is_old, spectrum& bursts) const;

    const spectrum& powers() const { return d_powers; }
    spectrum smoothed_powers() const;

private:
    //! The factor on the whole band, and whether a mute may be beginning.
    std::pair<double, bool> drift_in(const spectrum& periodogram,
                                     const spectrum& weights) const;
    void enter(const spectrum& periodogram, double drift);

    double d_independent; //!< powers in a bin of a periodogram
    double d_signal_limit, d_certain_limit, d_recent_limit;
    double d_memory;
    spectrum d_powers;
    std::vector<double> d_counts; //!< by bin: periodograms averaged
    std::vector<double> d_busy;   //!< by bin: periodograms in a row that were left out
    std::vector<double> d_ratios; //!< by cell: the periodogram over the background
    std::vector<double>
        d_recent; //!< by cell: the ratios before, each counting half the next
    std::vector<double> d_scratch;
};

} // namespace gr::estimation::kernel
