// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "denoising/general/pipeline.h"

#include <gnuradio/estimation/kernel/stream_estimator.h>

namespace gr::estimation::kernel
{

//! The general profile, for a caller who gives the steady models and the noise floors.
template <class T>
class given_floor_method : public denoising_method
{
public:
    explicit given_floor_method(const denoiser_options& options);

    void set_model(const circulant_model& model, index_t position);
    void set_floor(const noise_floor& floor);

    bool advance(const sample_view& raw, double noise_factor) override;
    index_t ready() const override { return d_entered - d_stages.delay() * block_size(); }
    index_t block_size() const override { return d_stages.grid.block; }
    estimated_block result(index_t block) const override
    {
        return d_stages.result(block);
    }
    index_t latency() const override;

private:
    void enter_samples(const sample_view& raw);
    void enter_floor(index_t block, double noise_factor);

    stream_estimator<T> d_smoother;
    denoising_pipeline d_stages;
    std::deque<noise_floor> d_floors{ 1 }; //!< the one in force, and those to come
    aligned_vector<T> d_smoothed;
    index_t d_pushed = 0;    //!< samples that have gone into the smoother
    index_t d_collected = 0; //!< of d_smoothed
    index_t d_entered = 0;   //!< samples that have gone into the stages
};

} // namespace gr::estimation::kernel
