// SPDX-License-Identifier: GPL-3.0-or-later
#include "pulse_sender.h"

namespace gr::estimation::kernel
{

using namespace packet_tuning;

pulse_sender::pulse_sender(const packet_grid& grid)
    : d_grid(grid), d_output(grid.core + grid.margin + 1)
{
}

// Two windows may place an edge differently, so a pulse is sent whole by the one in whose
// core it begins. Only a very long one is handed over, with its phase kept.
span pulse_sender::send(const received_pulse& pulse,
                        const cfloat* carrier,
                        index_t origin)
{
    const index_t core = origin + d_grid.margin;
    const span sent{ std::max({ origin + pulse.first, core, d_sent }),
                     std::min(origin + pulse.last,
                              core + d_grid.core + d_grid.margin / 2) };
    carrier += sent.first - origin;
    const cfloat before = d_output[sent.first - 1];
    const bool is_cut = sent.first > origin + pulse.first,
               carries_on = is_cut && before != 0.0f;
    if (sent.size() < (carries_on ? 1 : shortest_run))
        return {};
    if (sent.first - d_sent > d_grid.closing_pause(d_longest))
        d_on_time = d_longest = 0;
    // In an open package, or with too few symbols, it would pass for one long pulse and
    // hide the packets after it.
    const bool is_scrap = is_cut && sent.first == d_grid.lead_in;
    if (pulse.is_fsk && (d_longest > 0 || is_scrap) && !carries_on)
        return {};

    const cfloat turn = carries_on ? before * std::conj(carrier[-1]) : 1;
    const cfloat factor = packet_level * turn / std::abs(turn);
    const double settled = (d_on_time + sent.size() / 2.0) / threshold_settling;
    const index_t excess = std::min<index_t>(
        std::lround(settling_error * std::exp(-settled)), sent.size() * 3 / 4);
    for (index_t i = 0; i < sent.size() - excess; ++i)
        d_output[sent.first + i] = factor * carrier[i];
    d_sent = sent.last;
    d_on_time += sent.size();
    const bool ends_package = pulse.is_fsk || (carries_on && d_longest == 0);
    d_longest = ends_package ? 0 : std::max(d_longest, sent.size());
    return sent;
}

} // namespace gr::estimation::kernel
