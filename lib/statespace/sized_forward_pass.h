// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_whitener.h"
#include "factored_covariance.h"
#include "forward_pass.h"

#include <utility>

namespace gr::estimation::kernel
{

template <class S, int N>
class sized_forward_pass : public forward_pass<S>
{
    using covariance = factored_covariance<S, N>;
    using matrix = typename covariance::matrix;
    using vector = typename covariance::vector;
    using reals = typename covariance::reals;
    using columns = Eigen::Matrix<S, N, Eigen::Dynamic>;

public:
    sized_forward_pass(const state_space_model& model, const kalman_options& options)
        : d_options(options),
          d_states(model.states()),
          d_channels(model.channels()),
          d_observed(options.observed_of(d_states)),
          d_rows(d_states + 1, d_channels),
          d_present(d_channels),
          d_steady_gains(d_states, d_channels)
    {
        d_gain = d_filtered = d_next = vector::Zero(d_states);
        d_smoother_gain = d_left_over = d_scratch = d_filtered_covariance =
            d_full_covariance = matrix::Zero(d_states, d_states);
        d_variances = reals::Zero(d_states);
        set_model(model);
        restart();
    }

    void set_model(const state_space_model& model) final
    {
        const auto& m = model.get();
        d_transition = matrix_of<S>(m.transition, d_states);
        d_observation = matrix_of<S>(m.observation, d_channels).transpose();
        const auto process = matrix_of<S>(m.process_covariance, d_states);
        d_process = d_own_process = covariance(process);
        d_control = matrix_of<S>(m.control, d_states);
        d_whitener.set_noise(matrix_of<S>(m.noise_covariance, d_channels));
        d_first_state = matrix_of<S>(m.initial_state, d_states);
        d_first_covariance = covariance(matrix_of<S>(m.initial_covariance, d_states));
        d_calm_steps = 0;
        d_is_steady = false;

        // A^ahead and the noise that enters meanwhile, by doubling.
        dynamic_matrix<S> power = d_transition, noise = process;
        dynamic_matrix<S> leap = dynamic_matrix<S>::Identity(d_states, d_states),
                          gathered = 0 * leap;
        for (index_t left = d_options.ahead; left > 0; left /= 2) {
            const auto times = [](const auto& a, const auto& b) {
                return dynamic_matrix<S>(a.lazyProduct(b));
            };
            if (left % 2) {
                gathered = times(times(power, gathered), power.adjoint()) + noise;
                leap = times(power, leap);
            }
            noise += times(times(power, noise), power.adjoint());
            power = times(power, power);
        }
        d_leap = leap;
        d_leap_covariance = gathered;
        d_leap_variances = gathered.diagonal().real().cwiseMax(0);
    }

    void restart() final
    {
        d_predicted = d_first_state;
        d_is_first = true;
        d_awaits_dynamics = false;
        d_covariance = d_earlier = d_first_covariance;
        d_calm_steps = 0;
        d_is_steady = false;
    }

    void run(const kalman_inputs<S>& in, index_t count, step_records<S> out) final
    {
        const bool may_settle = !in.observations && !in.noise_variances && !in.controls &&
                                !in.transitions && !in.process_covariances &&
                                !out.log_likelihoods && d_options.gate == 0;
        for (index_t k = 0; k < count; ++k) {
            if (d_is_steady && may_settle)
                k = run_steady(in.samples, k, count, out);
            if (k == count)
                return;
            step(in, k, may_settle, out);
        }
    }

private:
    index_t states() const { return N == Eigen::Dynamic ? d_states : N; }

    template <class Values, class T>
    void write(const Values& values, T* to, index_t step) const
    {
        if (to)
            Eigen::Map<typename Values::PlainObject>(
                to + step * values.size(), values.rows(), values.cols()) = values;
    }

    //! Returns whether all channels are there.
    bool gather_channels(const kalman_inputs<S>& in, index_t k, S* innovations)
    {
        const index_t n = states();
        bool complete = true;
        for (index_t c = 0, at = k * d_channels; c < d_channels; ++c, ++at) {
            auto row = d_rows.col(c).template head<N>(n);
            if (in.observations)
                for (index_t i = 0; i < n; ++i)
                    row[i] = i < d_observed ? in.observations[at * d_observed + i] : 0;
            else
                row = d_observation.col(c);
            d_rows(n, c) = in.samples[at];
            const double noise =
                in.noise_variances ? in.noise_variances[at] : d_whitener.variance_of(c);
            bool counts =
                std::norm(in.samples[at]) + row.squaredNorm() + noise < usable &&
                noise >= 0;
            const auto innovation = [&] {
                return d_rows(n, c) - row.cwiseProduct(d_predicted).sum();
            };
            if (counts && d_options.gate > 0)
                counts = std::norm(innovation()) <=
                         d_options.gate * d_options.gate *
                             (d_covariance.variance_of(row) + noise);
            complete &= d_present[c] = counts;
            if (!counts)
                d_rows.col(c).setZero();
            if (innovations)
                innovations[k * d_channels + c] = innovation();
        }
        if (!in.noise_variances)
            d_whitener.apply(d_rows, d_present);
        return complete;
    }

    void
    advance_covariance(const matrix& transition, const covariance& process, bool smooths)
    {
        if (smooths)
            d_covariance.advance(transition, process, &d_smoother_gain, &d_left_over);
        else
            d_covariance.advance(transition, process);
    }

    //! The part of the step into sample k that comes with that sample.
    void
    finish_prediction(const kalman_inputs<S>& in, index_t k, const step_records<S>& out)
    {
        using given = Eigen::Map<const dynamic_matrix<S>>;
        const index_t n = states();
        if (std::exchange(d_awaits_dynamics, false)) {
            d_scratch = d_transition;
            if (in.transitions)
                d_scratch = given(in.transitions + k * n * n, n, n);
            if (in.process_covariances) {
                d_own_process.u = given(in.process_covariances + k * n * n, n, n);
                factor_covariance(d_own_process.u, d_own_process.d);
            }
            advance_covariance(
                d_scratch, in.process_covariances ? d_own_process : d_process, out.gains);
            write(d_smoother_gain, out.gains, k - 1);
            write(d_left_over, out.left_overs, k - 1);
            d_predicted.noalias() = d_scratch.lazyProduct(d_filtered);
        }
        if (std::exchange(d_is_first, false) || !in.controls)
            return;
        for (index_t i = 0; i < d_control.cols(); ++i)
            if (const S drive = in.controls[k * d_control.cols() + i];
                std::norm(drive) < usable)
                d_predicted += d_control.col(i) * drive;
    }

    //! Of a Gaussian innovation. One that cannot vary says nothing.
    static double log_density(S innovation, double variance)
    {
        constexpr double share = std::is_same_v<S, double> ? 0.5 : 1;
        if (variance <= 0)
            return 0;
        return -share * (std::log(double(EIGEN_PI) / share * variance) +
                         std::norm(innovation) / variance);
    }

    void step(const kalman_inputs<S>& in,
              index_t k,
              bool may_settle,
              const step_records<S>& out)
    {
        const index_t n = states();
        finish_prediction(in, k, out);
        const bool is_usual = gather_channels(in, k, out.innovations) && may_settle;
        d_calm_steps = is_usual ? d_calm_steps + 1 : 0;
        const bool checks = is_usual && d_calm_steps % 8 == 0;
        if (checks) {
            d_earlier.u = d_covariance.u;
            d_earlier.d = d_covariance.d;
        }

        d_filtered = d_predicted;
        double log_likelihood = 0;
        for (index_t c = 0; c < d_channels; ++c) {
            if (!d_present[c])
                continue;
            const auto row = d_rows.col(c).template head<N>(n);
            const double noise = in.noise_variances
                                     ? in.noise_variances[k * d_channels + c]
                                     : d_whitener.noise[c];
            const double variance = d_covariance.observe(row, noise, d_gain);
            const S innovation = d_rows(n, c) - row.cwiseProduct(d_filtered).sum();
            d_filtered += d_gain * innovation;
            if (checks)
                d_steady_gains.col(c) = d_gain;
            if (out.log_likelihoods)
                log_likelihood += log_density(innovation, variance);
        }
        if (out.log_likelihoods)
            out.log_likelihoods[k] = log_likelihood;
        if (out.variances || checks)
            find_variances(out.full_covariances || checks);
        d_awaits_dynamics = in.transitions || in.process_covariances;
        if (!d_awaits_dynamics)
            advance_covariance(d_transition, d_process, out.gains);
        record(k, out);

        // A change that has lasted n steps may last as long again.
        d_is_steady = checks && d_covariance.distance_to(d_earlier) <=
                                    std::max(1e-11 / d_calm_steps, 1e-15);
        if (d_is_steady)
            find_steady_gains();
    }

    void find_variances(bool in_full)
    {
        const auto& p = d_covariance;
        d_scratch.noalias() = d_leap.lazyProduct(p.u);
        d_variances.noalias() = d_scratch.cwiseAbs2().lazyProduct(p.d) + d_leap_variances;
        if (in_full)
            d_full_covariance.noalias() = d_scratch.conjugate().lazyProduct(
                                              p.d.asDiagonal() * d_scratch.transpose()) +
                                          d_leap_covariance.transpose();
        if (d_options.lag || d_options.interval) {
            d_scratch = p.u * p.d.asDiagonal();
            d_filtered_covariance.noalias() = d_scratch.lazyProduct(p.u.adjoint());
        }
    }

    //! Also predicts the next state.
    void record(index_t k, const step_records<S>& out)
    {
        if (d_options.ahead > 0)
            write(d_leap.lazyProduct(d_filtered), out.states, k);
        else
            write(d_filtered, out.states, k);
        write(d_variances, out.variances, k);
        write(d_full_covariance, out.full_covariances, k);
        if (out.gains) {
            write(d_filtered - d_predicted, out.updates, k);
            write(d_smoother_gain, out.gains, k);
            write(d_left_over, out.left_overs, k);
            write(d_filtered_covariance, out.covariances, k);
        }
        d_predicted.noalias() = d_transition.lazyProduct(d_filtered);
    }

    //! Turns the gains of the whitened channels, one after another, into one on the
    //! samples.
    void find_steady_gains()
    {
        const index_t n = states();
        d_unit_rows.setZero(d_channels, d_channels);
        d_unit_rows.diagonal().setOnes();
        d_whitener.apply(d_unit_rows, d_present); // (sample, whitened channel)
        d_from_sample.setZero(n, d_channels);
        for (index_t c = 0; c < d_channels; ++c)
            for (index_t j = 0; j < d_channels; ++j) {
                const auto row = d_rows.col(c).template head<N>(n);
                const S innovation =
                    d_unit_rows(j, c) - row.cwiseProduct(d_from_sample.col(j)).sum();
                d_from_sample.col(j) += d_steady_gains.col(c) * innovation;
            }
        d_scratch = -d_from_sample.lazyProduct(d_observation.transpose());
        d_scratch.diagonal().array() += 1;
        d_closed_loop.noalias() = d_scratch.lazyProduct(d_transition);
        d_closed_loop_twice.noalias() = d_closed_loop.lazyProduct(d_closed_loop);
        d_carried_from_sample.noalias() = d_closed_loop.lazyProduct(d_from_sample);
        d_carried.noalias() = d_closed_loop.lazyProduct(d_filtered);
    }

    //! Steps with the settled gains, up to the first missing channel. Returns its step.
    index_t
    run_steady(const S* samples, index_t k, index_t count, const step_records<S>& out)
    {
        if (!out.variances && !out.gains && d_options.ahead == 0) {
            k = d_channels == 1 ? recur<1>(samples, k, count, out.states)
                                : recur<Eigen::Dynamic>(samples, k, count, out.states);
            d_predicted.noalias() = d_transition.lazyProduct(d_filtered);
            return k;
        }
        for (; k < count && recur<Eigen::Dynamic>(samples, k, k + 1, out.states) > k;
             ++k) {
            for (index_t c = 0; out.innovations && c < d_channels; ++c)
                out.innovations[k * d_channels + c] =
                    samples[k * d_channels + c] -
                    d_observation.col(c).cwiseProduct(d_predicted).sum();
            record(k, out);
        }
        return k;
    }

    // x[k] = F x[k - 1] + K y[k], with F x[k] = F^2 x[k - 1] + F K y[k] made a step
    // early, so that no step waits for the one before it.
    template <int Channels>
    index_t recur(const S* samples, index_t k, index_t count, S* estimates)
    {
        // Local copies stay in registers. Those of a large model would allocate.
        constexpr bool is_large = N == Eigen::Dynamic;
        std::conditional_t<is_large, vector&, vector> x = d_filtered, fx = d_carried,
                                                      next = d_next;
        const std::conditional_t<is_large, const matrix&, matrix> twice =
            d_closed_loop_twice;
        const index_t channels = Channels == Eigen::Dynamic ? d_channels : Channels;
        for (const S* y = samples + k * channels; k < count; ++k, y += channels) {
            double power = std::norm(y[0]);
            for (index_t c = 1; c < channels; ++c)
                power += std::norm(y[c]);
            if (!(power < usable))
                break;
            next.noalias() = twice.lazyProduct(x);
            x = fx;
            fx = next;
            for (index_t c = 0; c < channels; ++c) {
                x += d_from_sample.col(c) * y[c];
                fx += d_carried_from_sample.col(c) * y[c];
            }
            write(x, estimates, k);
        }
        d_filtered = x;
        d_carried = fx;
        return k;
    }

    static constexpr double usable =
        1e200; // a power that NaN and infinity fail to be under

    const kalman_options d_options;
    const index_t d_states, d_channels, d_observed;

    matrix d_transition, d_leap, d_leap_covariance;
    columns d_control;
    columns d_observation; //!< transposed
    covariance d_process, d_first_covariance;
    covariance d_own_process; //!< of a step that brings one
    vector d_first_state;
    reals d_leap_variances;
    channel_whitener<S> d_whitener;

    vector d_predicted, d_filtered;
    covariance d_covariance; //!< of d_predicted
    bool d_is_first = true;
    bool d_awaits_dynamics = false; //!< Then d_covariance is still that of d_filtered.
    reals d_variances;
    matrix d_full_covariance; //!< transposed, so that it is written row after row
    matrix d_smoother_gain, d_left_over, d_filtered_covariance;

    Eigen::Matrix<S, N == Eigen::Dynamic ? N : N + 1, Eigen::Dynamic> d_rows;
    std::vector<char> d_present;
    vector d_gain, d_next;
    matrix d_scratch;

    index_t d_calm_steps = 0;
    bool d_is_steady = false;
    covariance d_earlier;
    columns d_steady_gains, d_from_sample, d_carried_from_sample;
    Eigen::Matrix<S, Eigen::Dynamic, Eigen::Dynamic> d_unit_rows;
    matrix d_closed_loop, d_closed_loop_twice;
    vector d_carried;
};

// Small models get loops of a fixed size, which are several times faster.
template <class S>
std::unique_ptr<forward_pass<S>> forward_pass<S>::make(const state_space_model& model,
                                                       const kalman_options& options)
{
    if (model.states() == 2)
        return std::make_unique<sized_forward_pass<S, 2>>(model, options);
    if (model.states() == 4)
        return std::make_unique<sized_forward_pass<S, 4>>(model, options);
    return std::make_unique<sized_forward_pass<S, Eigen::Dynamic>>(model, options);
}

} // namespace gr::estimation::kernel
