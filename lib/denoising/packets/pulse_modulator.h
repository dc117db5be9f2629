// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/ring.h"
#include "pulse_decoder.h"

namespace gr::estimation::kernel
{

//! Scaled so that the noise has a density of 1.
struct noisy_pulse {
    const cfloat* samples;
    index_t size;
    double power; //!< of its carrier
    double snr;   //!< that over the power of its noise
};

/*!
 * Gives a pulse a magnitude of 1. Its phase has two candidates: that of clean FSK between
 * two tones, if those explain the pulse, and else its own.
 */
class pulse_modulator
{
public:
    //! It uses the decoder to tell the tones apart.
    pulse_modulator(const packet_grid& grid, pulse_decoder& decoder);

    /*!
     * \param opens_keying whether it is the first of a train. A decoder looks for FSK in
     *        that one, so it gets a steady tone.
     * \return its symbols, or 0 if it has none
     */
    index_t modulate(const noisy_pulse& pulse, bool opens_keying, cfloat* out);

private:
    //! Finds d_edges and d_tones. False if there are too few symbols.
    bool find_symbols(const noisy_pulse& pulse);
    void measure_tones(const cfloat* samples);
    void key_tones(cfloat* out) const;
    //! The sine of half the angle between the tones.
    double deviation() const { return std::abs(d_tones[0] - d_tones[1]) / 2; }

    pulse_decoder& d_decoder;
    aligned_vector<float> d_evidence;
    std::vector<index_t> d_edges; //!< from 0 to the pulse's size
    //! The turn of the phase from sample to sample, in the first symbol and the second.
    std::array<cplx, 2> d_tones;
};

} // namespace gr::estimation::kernel
