// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/estimation/kernel/state_space_estimator.h>
#include <gnuradio/estimation/limits.h>

#include "common/checks.h"
#include "common/simd/flush_denormals.h"
#include "common/simd/prefetch.h"
#include "forward_pass.h"

#include <Eigen/Core>

namespace gr::estimation::kernel
{

namespace
{

const kalman_options& checked(const kalman_options& options,
                              const state_space_model& model)
{
    const index_t most_held = limits::smoother_values / (model.states() * model.states());
    in_range("ahead", options.ahead, 0, limits::interval);
    in_range("lag", options.lag, 0, std::min(limits::lag, most_held));
    in_range("interval", options.interval, 0, std::min(limits::interval, most_held));
    in_range("observed_states", options.observed_states, 0, model.states());
    if (!(options.gate >= 0 && options.gate < 1e100))
        refuse("gate is ", options.gate, ", but must be 0 or more standard deviations");
    if ((options.ahead > 0) + (options.lag > 0) + (options.interval > 0) > 1)
        refuse("give only one of ahead, lag and interval");
    return options;
}

//! One array of a forward pass, for the steps that are still held.
template <class Value>
struct track {
    const index_t width;
    std::vector<Value> values{};

    Value* at(index_t step) { return values.data() + step * width; }

    //! Room for `count` steps from `step` on, or null if they are not wanted.
    Value* extend(index_t step, index_t count, bool wanted)
    {
        if (!wanted)
            return nullptr;
        values.resize(std::max<std::size_t>(values.size(), (step + count) * width));
        return at(step);
    }

    void keep(index_t from, index_t to)
    {
        if (index_t(values.size()) >= to * width)
            std::copy(at(from), at(to), at(0));
    }
};

//! One array of the inputs, in double precision.
template <class S>
struct widened {
    const index_t width;
    std::vector<S> values{};

    template <class T>
    const S* of(const T* given, index_t first, index_t count)
    {
        if (!given)
            return nullptr;
        if constexpr (std::is_same_v<S, T>)
            return given + first * width;
        values.assign(given + first * width, given + (first + count) * width);
        return values.data();
    }
};

} // namespace

template <class T>
struct state_space_estimator<T>::state {
    static constexpr bool is_real = std::is_same_v<T, real>;
    using S = std::conditional_t<is_real, double, cplx>;
    using matrix = Eigen::Matrix<S, Eigen::Dynamic, Eigen::Dynamic>;
    using vector = Eigen::Matrix<S, Eigen::Dynamic, 1>;

    state_space_model model;
    const kalman_options options;
    const index_t n = model.states(), channels = model.channels();
    const bool smooths = options.lag > 0 || options.interval > 0;
    const std::unique_ptr<forward_pass<S>> filter = forward_pass<S>::make(model, options);

    widened<S> samples{ channels }, observations{ channels * options.observed_of(n) };
    widened<S> controls{ model.controls() }, transitions{ n * n }, processes{ n * n };
    widened<double> noises{ channels };
    track<S> states{ n }, innovations{ channels }, updates{ n };
    track<S> gains{ n * n }, left_overs{ n * n }, covariances{ n * n };
    track<S> full_covariances{ n * n };
    track<double> variances{ n }, log_likelihoods{ 1 };
    // Steps in the tracks: before `next` are given, and before `ready` are final.
    index_t next = 0, ready = 0, held = 0;
    index_t in_interval = 0;
    bool has_started = false, finished = false;

    vector correction{ n }, sum{ n };
    matrix covariance{ n, n }, product{ n, n };

    state(const state_space_model& first, const kalman_options& given)
        : model(first), options(checked(given, first))
    {
    }

    void make_room()
    {
        if (next == 0 || next < held - next)
            return;
        for (auto* each : { &states,
                            &innovations,
                            &updates,
                            &gains,
                            &left_overs,
                            &covariances,
                            &full_covariances })
            each->keep(next, held);
        variances.keep(next, held);
        log_likelihoods.keep(next, held);
        ready -= next;
        held -= next;
        next = 0;
    }

    void
    run(const kalman_inputs<T>& in, index_t first, index_t count, kalman_details wanted)
    {
        const bool details = wanted.variances_and_innovations || wanted.covariances;
        filter->run({ samples.of(in.samples, first, count),
                      observations.of(in.observations, first, count),
                      noises.of(in.noise_variances, first, count),
                      controls.of(in.controls, first, count),
                      transitions.of(in.transitions, first, count),
                      processes.of(in.process_covariances, first, count) },
                    count,
                    { states.extend(held, count, true),
                      variances.extend(held, count, details),
                      innovations.extend(held, count, details),
                      full_covariances.extend(held, count, wanted.covariances),
                      log_likelihoods.extend(held, count, wanted.log_likelihoods),
                      updates.extend(held, count, smooths),
                      gains.extend(held, count, smooths),
                      left_overs.extend(held, count, smooths && details),
                      covariances.extend(held, count, smooths && details) });
        held += count;
    }

    // Rauch, Tung and Striebel's pass, from the step before `end` back to `ready`. The
    // variances are sums of covariances, so they cannot turn negative.
    void smooth_back(index_t end, index_t final_steps)
    {
        const bool details = index_t(covariances.values.size()) >= end * n * n;
        const auto square = [&](track<S>& from, index_t k) {
            return Eigen::Map<const matrix>(from.at(k), n, n);
        };
        correction.setZero();
        if (details)
            covariance = square(covariances, end - 1);
        for (index_t k = end - 2; k >= ready; --k) {
            const auto gain = square(gains, k);
            sum = correction + Eigen::Map<const vector>(updates.at(k + 1), n);
            correction.noalias() = gain.lazyProduct(sum);
            if (details) {
                product.noalias() = gain.lazyProduct(covariance);
                covariance.noalias() =
                    square(left_overs, k) + product.lazyProduct(gain.adjoint());
            }
            if (k >= ready + final_steps)
                continue;
            Eigen::Map<vector>(states.at(k), n) += correction;
            if (details)
                Eigen::Map<Eigen::VectorXd>(variances.at(k), n) =
                    covariance.diagonal().real().cwiseMax(0);
            if (index_t(full_covariances.values.size()) >= end * n * n)
                Eigen::Map<matrix>(full_covariances.at(k), n, n) = covariance.transpose();
        }
        ready += final_steps;
    }

    void smooth_all_held()
    {
        if (ready < held)
            smooth_back(held, held - ready);
    }
};

template <class T>
state_space_estimator<T>::state_space_estimator(const state_space_model& model,
                                                const kalman_options& options)
    : d_state(std::make_unique<state>(model, options))
{
    check_model(model);
}

template <class T>
state_space_estimator<T>::~state_space_estimator() = default;

template <class T>
void state_space_estimator<T>::push(const T* samples,
                                    const T* observations,
                                    index_t count,
                                    bool details)
{
    push({ samples, observations }, count, { details });
}

template <class T>
void state_space_estimator<T>::push(const kalman_inputs<T>& inputs,
                                    index_t count,
                                    kalman_details details)
{
    auto& s = *d_state;
    if (s.finished)
        throw std::logic_error(
            "push() after finish(): call reset() to start a new stream");
    const simd::flush_denormals guard;
    s.make_room();
    s.has_started |= count > 0;

    const index_t interval = s.options.interval;
    for (index_t done = 0; done < count;) {
        const index_t part =
            interval ? std::min(count - done, interval - s.in_interval) : count;
        s.run(inputs, done, part, details);
        done += part;
        if (interval && (s.in_interval += part) == interval) {
            s.smooth_all_held();
            s.filter->restart();
            s.in_interval = 0;
        }
    }
    while (s.options.lag > 0 && s.ready + s.options.lag < s.held)
        s.smooth_back(s.ready + s.options.lag + 1, 1);
    if (!s.smooths)
        s.ready = s.held;
}

template <class T>
void state_space_estimator<T>::finish()
{
    const simd::flush_denormals guard;
    d_state->smooth_all_held();
    d_state->finished = true;
}

template <class T>
index_t
state_space_estimator<T>::pull(T* states, real* variances, T* innovations, index_t count)
{
    return pull({ states, variances, innovations }, count);
}

template <class T>
index_t state_space_estimator<T>::pull(const kalman_outputs<T>& outputs, index_t count)
{
    auto& s = *d_state;
    count = std::min(count, s.ready - s.next);
    const auto give = [&](auto& from, auto* to) {
        if (to) {
            const auto* values = from.extend(s.next, count, true);
            for (index_t i = 0; i < count * from.width; ++i)
                to[i] = narrowed<std::remove_reference_t<decltype(*to)>>(values[i]);
        }
    };
    give(s.states, outputs.states);
    // The caller most likely goes on from here. Fetch that memory while the filter works.
    const index_t values = count * s.n;
    for (index_t at = 0; at < std::min<index_t>(values, 512); at += 64 / sizeof(T))
        simd::prefetch_ahead(outputs.states, values + at);
    give(s.variances, outputs.variances);
    give(s.innovations, outputs.innovations);
    give(s.full_covariances, outputs.covariances);
    give(s.log_likelihoods, outputs.log_likelihoods);
    s.next += count;
    return count;
}

template <class T>
void state_space_estimator<T>::reset()
{
    auto& s = *d_state;
    s.filter->restart();
    s.next = s.ready = s.held = s.in_interval = 0;
    s.has_started = s.finished = false;
}

template <class T>
void state_space_estimator<T>::check_model(const state_space_model& model) const
{
    const auto& s = *d_state;
    if (state::is_real && model.is_complex())
        refuse("the model is complex but the samples are real");
    if (model.states() != s.n || model.channels() != s.channels)
        refuse("the model has ",
               model.states(),
               " states and ",
               model.channels(),
               " channels, but must have ",
               s.n,
               " and ",
               s.channels);
    if (model.controls() != s.controls.width)
        refuse("the model has ",
               model.controls(),
               " control inputs, but must have ",
               s.controls.width);
}

template <class T>
void state_space_estimator<T>::set_model(const state_space_model& model)
{
    auto& s = *d_state;
    check_model(model);
    s.model = model;
    s.filter->set_model(model);
    if (!s.has_started || (s.options.interval && s.in_interval == 0))
        s.filter->restart();
}

template <class T>
const state_space_model& state_space_estimator<T>::model() const
{
    return d_state->model;
}

template <class T>
index_t state_space_estimator<T>::latency() const
{
    return std::max(d_state->options.lag, d_state->options.interval - 1);
}

template class state_space_estimator<float>;
template class state_space_estimator<double>;
template class state_space_estimator<std::complex<float>>;
template class state_space_estimator<std::complex<double>>;

} // namespace gr::estimation::kernel
