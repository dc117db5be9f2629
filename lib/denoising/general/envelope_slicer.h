// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "candidate.h"
#include "denoising/simd/frames.h"

#include <array>

namespace gr::estimation::kernel
{

/*!
 * Estimates for a transmitter that is either off or at full power, as with on-off keying,
 * FSK and FM. They keep the phase of a given estimate, and move its magnitude to zero or
 * to the level nearby. No linear filter can take that part of the noise out.
 */
class envelope_slicer
{
public:
    static constexpr index_t delay_steps = 2;
    //! After a rest, advance() must run over these before its estimates hold.
    static constexpr index_t warm_up_steps = 2 * delay_steps;

    envelope_slicer(const candidate& source, time_grid grid, index_t steps_kept);

    //! Reads the step that starts at that block, and slices the one `delay_steps`
    //! earlier.
    void advance(index_t block, const noise_scales& scales);
    //! For a carrier that is keyed, and for one that stays on.
    std::array<candidate, 2>& estimates() { return d_estimates; }

private:
    static constexpr index_t reach = delay_steps * time_grid::blocks_in_step;

    float level_at(index_t boundary) const;

    const candidate& d_source;
    const time_grid d_grid;
    const std::vector<float> d_taper = bell(2 * reach);
    ring<float> d_magnitudes; //!< in units of the noise
    ring<simd::magnitude_sums> d_sums{ 2 * reach };
    float d_level = 0; //!< at the start of the next block to slice
    std::array<candidate, 2> d_estimates;
};

} // namespace gr::estimation::kernel
