// SPDX-License-Identifier: GPL-3.0-or-later

// The Kalman filter is the fixed-lag smoother with a lag of 0.

#include <gnuradio/estimation/circulant_kalman.h>
#include <gnuradio/estimation/fixed_lag_smoother.h>
#include <gnuradio/estimation/kernel/stream_estimator.h>

#include "common/checks.h"
#include "estimator_base.h"

namespace gr::estimation
{

namespace
{

template <class T, template <class> class Interface>
class lag_block : public estimator_base, public Interface<T>
{
public:
    lag_block(const std::string& name, const circulant_model& model, std::int64_t lag)
        : gr::block(
              name, gr::io_signature::make(1, 1, sizeof(T)), outputs_for(sizeof(T))),
          estimator_base(model, width_of<T>),
          d_kernel(model, lag)
    {
        make_room_for_latency(d_kernel.latency());
    }

    std::int64_t latency() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_kernel.latency();
    }

private:
    void schedule_model(const circulant_model& model, std::int64_t position) override
    {
        d_kernel.set_model(model, position);
    }

    void take(const gr_vector_const_void_star& inputs,
              std::int64_t offset,
              std::int64_t count) override
    {
        warn_without_model();
        d_kernel.push(static_cast<const T*>(inputs[0]) + offset, count);
    }

    std::int64_t
    give(gr_vector_void_star& outputs, std::int64_t offset, std::int64_t count) override
    {
        return d_kernel.pull(
            static_cast<T*>(outputs[0]) + offset, variances_at(outputs, offset), count);
    }

    void finish_stream() override { d_kernel.finish(); }
    void reset_stream() override { d_kernel.reset(); }

    kernel::stream_estimator<T> d_kernel;
};

} // namespace

template <class T>
typename circulant_kalman<T>::sptr circulant_kalman<T>::make(const circulant_model& model)
{
    return gnuradio::make_block_sptr<lag_block<T, estimation::circulant_kalman>>(
        "circulant_kalman", model, 0);
}

template <class T>
typename fixed_lag_smoother<T>::sptr
fixed_lag_smoother<T>::make(const circulant_model& model, std::int64_t lag)
{
    return gnuradio::make_block_sptr<lag_block<T, estimation::fixed_lag_smoother>>(
        "fixed_lag_smoother", model, lag);
}

template class circulant_kalman<float>;
template class circulant_kalman<gr_complex>;
template class fixed_lag_smoother<float>;
template class fixed_lag_smoother<gr_complex>;

} // namespace gr::estimation
