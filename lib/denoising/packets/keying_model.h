// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_search.h"
#include "channel_filter.h"

namespace gr::estimation::kernel
{

/*!
 * One candidate for a burst: a carrier that is on or off, and whose phase is predicted
 * by the neighbours that a filter sums.
 *
 * With the sample z and its neighbours' sum s, the statistic is p = |s + z| - |s|: the
 * part of z that is in phase with s. So a narrow filter rejects noise and blurs no edge.
 * With no filter it is |z|, the burst as it came. It is taken to be Gaussian, with the
 * mean `on` or `off` and a variance of 1/2, which gives the evidence
 *
 *     2 (on - off) (p - (on + off) / 2)
 *
 * The stronger the burst, the more of p is replaced by the filtered magnitude.
 */
class keying_model
{
public:
    explicit keying_model(const packet_grid& grid);

    /*!
     * Measures the level of the pulses.
     * \param slices of the window: those that `filtered` holds
     */
    void fit(const filtered_burst& filtered, const burst_place& place, span slices);
    //! Finds the evidence. Returns the score: how much of it is for pulses.
    double weigh(const filtered_burst& unfiltered);

    const filtered_burst& filtered() const { return d_filtered; }
    double power() const { return d_power; } //!< of the pulses
    //! The power of the pulses over that of the filtered noise.
    double filtered_snr() const { return d_power / d_filtered.noise; }
    //! By sample, for "on".
    const float* evidence() const { return d_evidence.data(); }
    //! The mean evidence of a sample in a pulse.
    float snr() const { return d_snr; }

private:
    const packet_grid d_grid;
    filtered_burst d_filtered{};
    index_t d_slices = 0;
    double d_power = 0;
    float d_snr = 0;
    std::array<float, packet_grid::slices> d_magnitudes{}; //!< of the pulses
    aligned_vector<float> d_evidence;
};

} // namespace gr::estimation::kernel
