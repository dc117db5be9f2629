// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "candidate.h"

#include <array>

namespace gr::estimation::kernel
{

/*!
 * Mixes estimates x_k of the signal in y, with the weights w_k >= 0 of sum 1 that
 * minimise Stein's unbiased estimate of the error nearby:
 *
 *     |y - sum w_k x_k|^2 / variance + 2 samples sum w_k kept_k - samples
 */
class blender
{
public:
    static constexpr index_t most_candidates = 6;
    static constexpr index_t delay_steps = 2;

    //! The first entry stands alone where no floor shows.
    blender(std::vector<const candidate*> entries, time_grid grid, index_t steps_kept);

    //! Reads the step that starts at that block, and mixes the one `delay_steps` earlier.
    void advance(index_t block, const ring<cfloat>& input, const noise_scales& scales);
    const candidate& estimate() const { return d_estimate; }
    //! The latest weights of the entries from this one on, together.
    double weight_from(std::size_t entry) const;

private:
    static constexpr index_t reach = delay_steps * time_grid::blocks_in_step;
    static constexpr index_t most_products = most_candidates * (most_candidates + 1) / 2;
    using weights = std::array<double, most_candidates>;
    //! The residuals' inner products, and then each estimate's `kept` times the samples.
    using evidence = std::array<float, 32>;
    static_assert(most_products + most_candidates <= evidence().size());

    void measure(index_t block, const ring<cfloat>& input, float scale);
    weights best_weights_at(index_t boundary) const;
    void mix(index_t block, const weights& at_end);
    noise_shares shares_of(index_t block, const weights& w) const;

    const std::vector<const candidate*> d_entries;
    const time_grid d_grid;
    std::vector<float> d_taper = bell(2 * reach); //!< twice over
    aligned_vector<float> d_ramp, d_residuals;
    ring<evidence> d_evidence{ 2 * reach };
    index_t d_blocks_with_no_choice = 0;
    weights d_weights{ 1 }; //!< at the start of the next block to mix
    candidate d_estimate;
};

} // namespace gr::estimation::kernel
