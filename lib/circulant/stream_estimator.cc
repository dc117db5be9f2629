// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/estimation/kernel/stream_estimator.h>
#include <gnuradio/estimation/limits.h>

#include "common/checks.h"
#include "common/simd/flush_denormals.h"
#include "lag_runner.h"

#include <array>
#include <map>

namespace gr::estimation::kernel
{

namespace
{
// A new model catches up on this much input, at most. It is above the largest hop.
constexpr index_t kept_history = 1 << 15;

index_t checked_lag(index_t lag)
{
    return in_range("lag", lag, 0, limits::lag);
}
} // namespace

template <class T>
struct stream_estimator<T>::state {
    static constexpr int width = width_of<T>;

    const index_t lag;
    circulant_model model;
    sample_queue input{ width };
    std::unique_ptr<lag_runner> runner;
    std::map<index_t, circulant_model> changes;
    index_t given = 0;

    // The old model's estimates from the change on, which fade out.
    std::array<T, fade> old_estimates{};
    std::array<float, fade> old_variances{};
    index_t collected = 0;
    index_t faded = fade;

    state(const circulant_model& first, index_t lag) : lag(lag), model(first)
    {
        take_over();
    }

    void take_over()
    {
        const simd::flush_denormals guard;
        runner = std::make_unique<lag_runner>(model, lag, width);
        runner->start(input.view(), given, std::max<index_t>(given - kept_history, 0));
    }

    index_t read(T* out, float* variances, index_t count)
    {
        return runner->read(
            input.view(), reinterpret_cast<float*>(out), variances, count);
    }

    //! A change waits for the fade before it.
    index_t until_change() const
    {
        return changes.empty() ? lag_runner::endless
                               : std::max(changes.begin()->first - given, fade - faded);
    }

    //! False if that needs more input.
    bool change_model(bool with_variances)
    {
        if (given > 0) {
            collected += read(&old_estimates[collected],
                              with_variances ? &old_variances[collected] : nullptr,
                              fade - collected);
            if (collected < fade && !input.ended())
                return false;
            collected = faded = 0;
        }
        const auto later = changes.upper_bound(given);
        model = std::prev(later)->second;
        changes.erase(changes.begin(), later);
        take_over();
        return true;
    }

    void blend(T* out, float* variances, index_t count)
    {
        for (index_t i = 0; i < count && faded < fade; ++i, ++faded) {
            const float share = float(faded + 1) / (fade + 1);
            out[i] = share * out[i] + (1 - share) * old_estimates[faded];
            if (variances)
                variances[i] = share * variances[i] + (1 - share) * old_variances[faded];
        }
    }
};

template <class T>
stream_estimator<T>::stream_estimator(const circulant_model& model, index_t lag)
    : d_state(
          std::make_unique<state>(fit_for_width(model, width_of<T>), checked_lag(lag)))
{
}

template <class T>
stream_estimator<T>::~stream_estimator() = default;

template <class T>
void stream_estimator<T>::run(const circulant_model& model,
                              index_t lag,
                              const T* in,
                              T* out,
                              float* variances,
                              index_t count)
{
    constexpr int width = width_of<T>;
    const simd::flush_denormals guard;
    lag_runner runner(fit_for_width(model, width), checked_lag(lag), width, count);
    const sample_view record{ reinterpret_cast<const float*>(in), width, 0, count, true };
    runner.start(record, 0, 0);
    runner.read(record, reinterpret_cast<float*>(out), variances, count);
}

template <class T>
void stream_estimator<T>::push(const T* in, index_t count)
{
    auto& s = *d_state;
    if (s.input.ended())
        throw std::logic_error(
            "push() after finish(): call reset() to start a new stream");
    s.input.append(
        in, count, std::min(s.runner->oldest_needed(), s.given - kept_history));
}

template <class T>
void stream_estimator<T>::finish()
{
    d_state->input.finish();
}

template <class T>
index_t stream_estimator<T>::pull(T* out, float* variances, index_t count)
{
    auto& s = *d_state;
    const simd::flush_denormals guard;
    index_t done = 0;
    while (done < count && s.given < s.input.end()) {
        if (s.until_change() <= 0 && !s.change_model(variances != nullptr))
            break;
        float* next_variances = variances ? variances + done : nullptr;
        const index_t got =
            s.read(out + done, next_variances, std::min(count - done, s.until_change()));
        if (got == 0)
            break;
        s.blend(out + done, next_variances, got);
        s.given += got;
        done += got;
    }
    return done;
}

template <class T>
void stream_estimator<T>::reset()
{
    auto& s = *d_state;
    s.input.reset();
    s.given = s.collected = 0;
    s.faded = fade;
    s.runner->start(s.input.view(), 0, 0);
    if (!s.changes.empty()) {
        const auto latest = s.changes.rbegin()->second;
        s.changes.clear();
        set_model(latest);
    }
}

template <class T>
void stream_estimator<T>::set_model(const circulant_model& model, index_t position)
{
    auto& s = *d_state;
    lag_runner::check(fit_for_width(model, width_of<T>), s.lag);
    position = std::max(position, s.given);
    const auto later = s.changes.upper_bound(position);
    if (model == (later == s.changes.begin() ? s.model : std::prev(later)->second))
        return;
    s.changes.insert_or_assign(position, model);
    if (position == 0)
        s.change_model(false);
}

template <class T>
index_t stream_estimator<T>::latency() const
{
    return std::max(d_state->runner->latency(), d_state->lag);
}

template class stream_estimator<float>;
template class stream_estimator<std::complex<float>>;

} // namespace gr::estimation::kernel
