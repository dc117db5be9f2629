// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/estimator_block.h>

#include "common/stream_block.h"

namespace gr::estimation
{

//! The ways by which a model reaches an estimator: a setter, a message and a tag.
class estimator_base : public stream_block, public virtual estimator_block
{
public:
    void set_model(const circulant_model& model) override;
    circulant_model model() const override;
    void use_private_model_tag(const std::string& key) override;

protected:
    estimator_base(const circulant_model& model, int width);

    //! The estimate, and optionally its error variance.
    static gr::io_signature::sptr outputs_for(int item_size);
    static float* variances_at(gr_vector_void_star& outputs, std::int64_t offset);

    bool note_tag(const gr::tag_t& tag, std::int64_t position) override;
    //! Call it from take(). It logs once if samples are about to pass with no model.
    void warn_without_model();
    //! The model suits the stream. Called with d_mutex held.
    virtual void schedule_model(const circulant_model& model, std::int64_t position) = 0;

private:
    void accept(const circulant_model& model, std::int64_t position);
    void
    accept_or_log(const pmt::pmt_t& value, std::int64_t position, const char* source);

    const int d_width;
    circulant_model d_model;
    pmt::pmt_t d_tag_key;
    bool d_passes_model_tags = true;
    bool d_must_warn;
};

} // namespace gr::estimation
