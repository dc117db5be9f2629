// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "denoising/method.h"

namespace gr::estimation::kernel
{

//! Every stage advances by one step at a time, and keeps its statistics by block.
struct time_grid {
    static constexpr index_t blocks_in_step = 4;

    index_t block;

    index_t step() const { return blocks_in_step * block; }
    index_t longest_frame() const { return 2 * step(); }
};

//! One estimate of the signal.
struct candidate {
    candidate(time_grid grid, index_t steps)
        : samples(steps * grid.step()),
          shares(steps * grid.blocks_in_step),
          stand_ins(steps * grid.blocks_in_step)
    {
    }

    const candidate& in_block(index_t block) const
    {
        return stand_ins[block] ? *stand_ins[block] : *this;
    }

    //! For the step that starts at that block. Null if this estimate is there itself.
    void set_stand_in(index_t block, const candidate* other)
    {
        std::fill_n(stand_ins.at(block), time_grid::blocks_in_step, other);
    }

    ring<cfloat> samples;
    ring<noise_shares> shares;        //!< by block
    ring<const candidate*> stand_ins; //!< by block, while its stage rests
    //! The samples' worth of noise that it must remove for a blender to mix it in.
    float handicap = 0;
};

//! One over the noise's standard deviation, by block. Zero where no floor shows.
using noise_scales = ring<float>;

//! A Hann taper with no zeros at its ends, and a peak of 1.
inline std::vector<float> bell(index_t size)
{
    std::vector<float> weights(size);
    for (index_t i = 0; i < size; ++i)
        weights[i] = std::pow(std::sin(M_PI * (i + 1) / (size + 1)), 2);
    return weights;
}

} // namespace gr::estimation::kernel
