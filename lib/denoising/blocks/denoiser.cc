// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/estimation/denoiser.h>

#include "circulant/blocks/learner_thread.h"
#include "circulant/blocks/receiver_tuning.h"
#include "circulant/blocks/spectrum_message.h"
#include "denoiser_base.h"

namespace gr::estimation
{

namespace
{

template <class T>
class denoiser_block : public denoiser_base<T, denoiser<T>>
{
    using base = denoiser_base<T, denoiser<T>>;
    using base::d_kernel;
    using base::d_mutex;

public:
    denoiser_block(const denoiser_options& options, learner learn)
        : gr::block("denoiser",
                    gr::io_signature::make(1, 1, sizeof(T)),
                    gr::io_signature::make(1, 1, sizeof(T))),
          base(options,
               [this](kernel::measurement window) { note_window(std::move(window)); }),
          d_learner(learn ? std::make_shared<learner_thread>(std::move(learn), true)
                          : nullptr)
    {
        this->message_port_register_out(d_model_port);
        this->message_port_register_out(pmt::intern(spectrum_key));
    }

    ~denoiser_block() override { denoiser_block::stop(); }

    bool start() override
    {
        if (d_learner)
            d_learner->start();
        return stream_block::start();
    }

    bool stop() override
    {
        if (d_learner)
            d_learner->stop();
        return true;
    }

    void set_freeze(bool freeze) override
    {
        const std::lock_guard lock(d_mutex);
        d_kernel.set_freeze(freeze);
    }

    void set_noise_variance(std::optional<double> variance) override
    {
        const std::lock_guard lock(d_mutex);
        d_kernel.set_noise_variance(variance);
    }

    void learn_noise() override
    {
        const std::lock_guard lock(d_mutex);
        d_kernel.learn_noise();
    }

    std::optional<kernel::measurement> take_window() override
    {
        const std::lock_guard lock(d_mutex);
        return std::exchange(d_window, std::nullopt);
    }

private:
    bool note_tag(const gr::tag_t& tag, std::int64_t position) override
    {
        if (d_tuning.is_changed_by(tag))
            d_kernel.restart_at(position);
        return true;
    }

    void note_window(kernel::measurement window)
    {
        publish_spectrum(*this, window);
        const bool has_floor = window.noise.variance > 0;
        d_has_warned &= !has_floor && window.start > window.segment_start;
        const bool must_warn =
            !has_floor && window.must_decide && !std::exchange(d_has_warned, true);
        if (must_warn && !d_learner)
            this->d_logger->warn("{}", denoiser_status().advice());
        d_window.reset();
        if (d_learner &&
            (must_warn || !pmt::is_null(this->message_subscribers(d_model_port))))
            d_learner->ask(std::move(window));
        else
            d_window = std::move(window);
    }

    //! Returns whether more answers are on their way.
    bool publish_models()
    {
        while (const auto answer = d_learner->next_answer()) {
            if (!answer->error.empty())
                this->d_logger->error("could not learn a model: {}", answer->error);
            if (answer->learnt && answer->learnt->model)
                this->message_port_pub(d_model_port,
                                       model_to_pmt(*answer->learnt->model));
        }
        return d_learner->busy();
    }

    bool expects_output(bool may_wait) override
    {
        if (!d_learner || !publish_models() || !d_has_ended)
            return false;
        if (may_wait)
            d_learner->wait_for_answer(std::chrono::milliseconds(1));
        return true;
    }

    bool has_messages_to_send() override { return d_learner && d_learner->busy(); }

    void finish_stream() override
    {
        base::finish_stream();
        d_has_ended = true;
    }

    void reset_stream() override
    {
        base::reset_stream();
        d_tuning.forget();
        d_has_ended = false;
    }

    const pmt::pmt_t d_model_port = pmt::intern(model_key);
    const std::shared_ptr<learner_thread> d_learner;
    receiver_tuning d_tuning;
    std::optional<kernel::measurement> d_window;
    bool d_has_warned = false, d_has_ended = false;
};

} // namespace

template <class T>
typename denoiser<T>::sptr denoiser<T>::make(const denoiser_options& options,
                                             learner learn)
{
    return gnuradio::make_block_sptr<denoiser_block<T>>(options, std::move(learn));
}

template class denoiser<float>;
template class denoiser<gr_complex>;

} // namespace gr::estimation
