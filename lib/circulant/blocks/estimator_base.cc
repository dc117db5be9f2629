// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimator_base.h"

#include <gnuradio/estimation/model_io.h>

#include "common/checks.h"

#include <utility>

namespace gr::estimation
{

estimator_base::estimator_base(const circulant_model& model, int width)
    : d_width(width),
      d_model(fit_for_width(model, width)),
      d_tag_key(pmt::intern(model_key)),
      d_must_warn(model == circulant_model::pass_through())
{
    const auto port = pmt::intern(model_key);
    message_port_register_in(port);
    set_msg_handler(port, [this](const pmt::pmt_t& message) {
        const std::lock_guard lock(d_mutex);
        accept_or_log(message, given(), "message");
    });
}

gr::io_signature::sptr estimator_base::outputs_for(int item_size)
{
    return gr::io_signature::makev(1, 2, { item_size, int(sizeof(float)) });
}

float* estimator_base::variances_at(gr_vector_void_star& outputs, std::int64_t offset)
{
    return outputs.size() > 1 ? static_cast<float*>(outputs[1]) + offset : nullptr;
}

void estimator_base::set_model(const circulant_model& model)
{
    const std::lock_guard lock(d_mutex);
    accept(model, given());
}

circulant_model estimator_base::model() const
{
    const std::lock_guard lock(d_mutex);
    return d_model;
}

void estimator_base::use_private_model_tag(const std::string& key)
{
    const std::lock_guard lock(d_mutex);
    d_tag_key = pmt::intern(key);
    d_passes_model_tags = false;
}

bool estimator_base::note_tag(const gr::tag_t& tag, std::int64_t position)
{
    if (!pmt::eq(tag.key, d_tag_key))
        return true;
    accept_or_log(tag.value, position, "tag");
    return d_passes_model_tags;
}

void estimator_base::accept(const circulant_model& model, std::int64_t position)
{
    schedule_model(fit_for_width(model, d_width), position);
    d_model = model;
    d_must_warn = false;
}

void estimator_base::warn_without_model()
{
    if (std::exchange(d_must_warn, false))
        d_logger->warn("has no model, so samples pass unchanged until one comes. Give it "
                       "one, put a Model Identifier before it, or use the Denoiser, "
                       "which needs none");
}

void estimator_base::accept_or_log(const pmt::pmt_t& value,
                                   std::int64_t position,
                                   const char* source)
{
    try {
        accept(model_from_pmt(value), position);
    } catch (const std::exception& error) {
        d_logger->warn("ignored a model {}: {}", source, error.what());
    }
}

} // namespace gr::estimation
