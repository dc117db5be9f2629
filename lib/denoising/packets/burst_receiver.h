// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst.h"
#include "keying_model.h"
#include "pulse_modulator.h"

namespace gr::estimation::kernel
{

//! In samples of a window.
struct received_pulse : span {
    float noise; //!< the share of it that its filter let through
    bool is_fsk; //!< It is a whole packet.
};

/*!
 * Receives the bursts in a window one by one, the strongest first. Each takes its time
 * from those that are left, with the silence around it that a decoder needs.
 */
class burst_receiver
{
public:
    burst_receiver(const packet_grid& grid,
                   packet_spectrogram& spectrogram,
                   bool is_real);

    /*!
     * \param first the stream's slice at which the window begins
     * \return the pulses that reach into the window's core, in order
     */
    const std::vector<received_pulse>& receive(const ring<cfloat>& input, index_t first);
    //! By sample of the window, where a pulse is: its carrier, at a magnitude of 1.
    const cfloat* carrier() const { return d_carrier.data(); }

private:
    struct earlier_burst {
        index_t start; //!< its first sample
        double level;
        bool is_fsk;
    };

    void
    receive_bursts(const slice_set& anchors, const ring<cfloat>& input, index_t first);
    //! Returns the slices that it takes.
    span
    receive_burst(const burst_place& place, const ring<cfloat>& input, index_t first);
    span slices_to_decode(const burst_place& place) const;
    const keying_model& best_model(const burst_place& place,
                                   span slices,
                                   const ring<cfloat>& input,
                                   index_t first);
    //! Adds d_burst to d_pulses. Returns whether it is FSK.
    bool modulate(const keying_model& model, span slices, bool is_at_spur);
    //! The sample by which d_burst must end.
    index_t latest_end(const burst_place& place);
    bool is_free(index_t slice) const;
    void take(span slices);

    const packet_grid d_grid;
    packet_spectrogram& d_spectrogram;
    burst_search d_search;
    channel_filter d_filter;
    keying_model d_as_it_came, d_narrowed;
    pulse_decoder d_decoder;
    burst d_burst;
    pulse_modulator d_modulator;

    slice_set d_free;
    std::vector<earlier_burst> d_earlier;
    std::vector<received_pulse> d_pulses;
    aligned_vector<cfloat> d_carrier;
};

} // namespace gr::estimation::kernel
