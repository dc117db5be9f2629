// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_receiver.h"

namespace gr::estimation::kernel
{

//! Joins the windows' pulses into one stream, and follows the package that they open in a
//! decoder.
class pulse_sender
{
public:
    explicit pulse_sender(const packet_grid& grid);

    //! It holds a core and a margin. The caller clears it ahead of the pulses.
    ring<cfloat>& output() { return d_output; }
    const ring<cfloat>& output() const { return d_output; }

    /*!
     * \param carrier by sample of the window
     * \param origin the stream's sample at which the window begins
     * \return the samples of the stream that it has taken, if any
     */
    span send(const received_pulse& pulse, const cfloat* carrier, index_t origin);

private:
    const packet_grid d_grid;
    ring<cfloat> d_output;
    index_t d_sent = d_grid.lead_in; //!< where the last pulse ended
    // Of the open package's pulses, in samples.
    index_t d_on_time = 0, d_longest = 0;
};

} // namespace gr::estimation::kernel
