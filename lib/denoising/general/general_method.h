// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "denoising/tracked_input.h"
#include "pipeline.h"
#include "steady_filter.h"

namespace gr::estimation::kernel
{

/*!
 * The general profile:
 *
 *     input -> noise tracker -> steady filter -> the pipeline of frames and blends
 */
class general_method : public denoising_method
{
public:
    general_method(const denoiser_options& options,
                   bool is_real,
                   const noise_controls& controls,
                   std::function<void(measurement)> measured);

    tracked_input& input() { return d_input; }

    bool advance(const sample_view& raw, double noise_factor) override;
    index_t ready() const override;
    index_t block_size() const override { return d_stages.grid.block; }
    estimated_block result(index_t block) const override;
    index_t latency() const override { return d_input.latency(); }

private:
    void take_floor(const noise_floor& floor);

    denoising_pipeline d_stages;
    const tracked_input::layout d_sizes;
    tracked_input d_input;
    steady_filter d_steady;
    index_t d_step = 0;
    double d_variance_at_change = 0;
};

} // namespace gr::estimation::kernel
