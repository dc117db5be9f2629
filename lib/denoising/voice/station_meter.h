// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/samples.h"
#include "tuning.h"

#include <array>

namespace gr::estimation::kernel
{

/*!
 * Gains distort in proportion to the signal, and remove in proportion to the noise. So
 * the stronger a station, the more of the input must be left as it is.
 */
class station_meter
{
public:
    //! \param hop seconds between frames
    explicit station_meter(double hop) : d_hop(hop) {}

    //! \param snr of a frame, over the whole band
    //! \param noise its variance, or 0 while none is known
    //! \param is_tonal whether that is no hiss, and so may be a station
    void add(double snr, double noise, bool is_tonal)
    {
        using namespace voice_tuning;
        if (noise == 0) {
            *this = station_meter(d_hop);
            return;
        }
        const index_t before = slot();
        d_age += d_hop;
        d_snr += (snr - d_snr) * std::min(d_hop / syllable_rise, 1.0);
        double& peak = d_peaks[slot() % slots];
        peak = slot() == before ? std::max(peak, d_snr) : d_snr;

        // What is there from the first sample passes for noise until its first pause.
        const bool is_opening = d_age < longest_syllable && is_tonal;
        if (is_opening)
            d_opening_power = std::max(d_opening_power, noise);
        d_opening_snr = d_age < opening_memory ? d_opening_power / noise - 1 : 0;
        d_least_share =
            is_opening ? 1 : std::max(d_least_share - d_hop / syllable_rise, 0.0);
    }

    //! What has just risen with the receiver's gain was no station.
    void forget_latest()
    {
        d_snr = d_peaks[slot() % slots] = d_peaks[(slot() + slots - 1) % slots] = 0;
    }

    //! The input's share of the output.
    float dry_share(double noise_factor) const
    {
        const double snr =
            std::max(*std::max_element(d_peaks.begin(), d_peaks.end()), d_opening_snr);
        const double clear = voice_tuning::clear_station * noise_factor * noise_factor;
        return std::clamp(std::pow(snr / clear, 2), d_least_share, 1.0);
    }

private:
    static constexpr index_t slots = 12;

    index_t slot() const { return d_age * slots / voice_tuning::station_memory; }

    double d_hop, d_age = 0;
    double d_snr = 0;
    std::array<double, slots> d_peaks{}; //!< a ring, over the station's memory
    double d_opening_power = 0, d_opening_snr = 0, d_least_share = 0;
};

} // namespace gr::estimation::kernel
