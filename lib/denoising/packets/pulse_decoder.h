// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "packet_grid.h"

#include <array>

namespace gr::estimation::kernel
{

/*!
 * Finds the likeliest row of pulses and gaps: Viterbi's algorithm on a hidden semi-Markov
 * model (Yu, in docs/references.md). A path scores the evidence of the cells that it
 * takes for "on", and for each run, a pulse or a gap, the logarithm of its width's
 * probability.
 *
 * At first all widths are as likely. If the short runs are in doubt, further passes
 * favour the widths that the pass before has found.
 */
class pulse_decoder
{
public:
    explicit pulse_decoder(const packet_grid& grid);

    /*!
     * \param evidence by sample, for "on"
     * \param snr its mean in a pulse
     * \return the pulses in order, which hold until the next call
     */
    const std::vector<span>& decode(const float* evidence, index_t size, float snr);

private:
    struct width {
        index_t cells;
        float score; //!< the natural logarithm of its probability
    };
    //! So many cells are scored at once, for the widths that reach back past them all.
    static constexpr index_t group = 8;

    void sum_cells(const float* evidence, index_t cell);
    void add_pulse(span cells);
    //! Appends to d_runs the widths in samples of the pulses, or of the gaps between.
    void list_runs(bool state);
    void find_with_any_widths(double cost);
    void learn_widths(bool state);
    void score_paths();
    index_t start_of_run(bool state, index_t end) const;
    void trace_back();

    index_t d_size = 0, d_cell = 1;      //!< samples
    index_t d_count = 0, d_shortest = 1; //!< cells: all, and in a run at least
    aligned_vector<float> d_cells;
    std::vector<span> d_pulses;
    std::vector<float> d_runs;
    // These are by state: off, on.
    std::array<std::vector<width>, 2> d_widths;
    //! By cell, from `widest_run` before the first: the best score before a run that
    //! begins there, less the evidence so far if the run is a pulse.
    std::array<std::vector<float>, 2> d_openings;
    //! By cell: where a run of an odd width that ends there had best begin.
    std::array<std::vector<std::int32_t>, 2> d_odd_starts;
};

} // namespace gr::estimation::kernel
