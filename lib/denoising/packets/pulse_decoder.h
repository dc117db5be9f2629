// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/ring.h"

#include <array>

namespace gr::estimation::kernel
{

//! How often a transmitter has lately used each width, in cells, of its gaps and its
//! pulses.
class width_histogram
{
public:
    struct width {
        index_t cells;
        double score; //!< the natural logarithm of its probability
    };

    //! \param memory the cells over which old widths are forgotten
    width_histogram(index_t widest, index_t memory);

    void add(const char* is_on, index_t count);
    //! The widths that are likelier than an odd one.
    void list_likely(bool of_pulses, std::vector<width>& widths) const;

private:
    const double d_memory;
    std::array<std::vector<double>, 2> d_counts;
    bool d_is_on = false;
    index_t d_width = 0;
};

/*!
 * Finds the likeliest row of pulses and gaps: Viterbi's algorithm on a hidden semi-Markov
 * model (Yu, in docs/references.md). A path scores the evidence of the
 * cells that it takes for "on", and for each pulse and gap the logarithm of its width's
 * probability.
 */
class pulse_decoder
{
public:
    //! \param odd_score that of any width that is not listed as likely
    //! \param reach the most cells back that a width or a decision spans
    pulse_decoder(double odd_score, index_t reach);

    void use_widths(const width_histogram& widths);
    //! \param evidence by cell: the natural logarithm of the odds for "on"
    //! \param count a multiple of 8
    void add(const float* evidence, index_t count);
    //! Decides `count` cells, which end `lag` cells before the latest.
    void decide(index_t lag, index_t count, char* is_on) const;

private:
    //! The best place for a run to begin, if its width has the odd score.
    struct opening {
        double score = 0;
        index_t cell = 0;
    };

    //! So many cells are scored at once, for the widths that reach back past them all.
    static constexpr index_t group = 8;
    struct group_endings {
        double scores[group], widths[group];
        std::size_t narrow; //!< the likely widths that were left out
    };

    group_endings score_wide_runs(bool state) const;
    void add_group(const float* evidence);
    double& opening_at(bool state, index_t cell)
    {
        return d_openings[state][cell & d_mask];
    }

    const double d_odd_score;
    const index_t d_mask;
    index_t d_cells = 0;
    double d_evidence = 0; //!< of all cells
    // These are by state: off, on.
    std::array<std::vector<width_histogram::width>, 2> d_widths;
    std::array<opening, 2> d_best;
    //! By cell: the best score before a run that begins there, less the evidence so far
    //! if the run is a pulse. It is a ring whose first group stands again at its end.
    std::array<std::vector<double>, 2> d_openings;
    std::array<ring<index_t>, 2> d_starts; //!< by cell: of the best run that ends there
};

} // namespace gr::estimation::kernel
