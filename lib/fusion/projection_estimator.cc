// SPDX-License-Identifier: GPL-3.0-or-later
#include "difference_statistics.h"
#include "learnt_errors.h"
#include "reading_clock.h"

#include <utility>

namespace gr::estimation::kernel
{

namespace
{

constexpr index_t first_design_at = 16;
constexpr index_t most_samples_between_designs = 4096;
constexpr index_t longest_learnt_design = 1024;

template <class S>
class projection_estimator : public drift_estimator<S>
{
public:
    explicit projection_estimator(const fuser_options& options)
        : d_options(options),
          d_drift(options.drift_acf),
          d_noise(options.noise_acf),
          d_window(window_of(options))
    {
        if (d_drift.empty() || d_noise.empty()) {
            d_statistics.emplace(
                std::max<index_t>({ 32, 2 * window_of(options), 2 * options.noise_lags }),
                options.forgetting);
            d_splitter.emplace();
        } else {
            d_design = design_projection(options, d_drift, d_noise, longest_design);
        }
    }

    drift_estimate<S> step(const difference_reading<S>& reading,
                           smoothing_terms<S>* terms) override
    {
        // A drift that is learnt needs no lags in rows. So the rows between a slow
        // instrument's readings do not count, and its statistics have no holes.
        if (reading.value)
            d_clock.note_reading();
        else if (!d_clock.note_none() && d_options.drift_acf.empty())
            return d_latest;

        const S carry = d_carry;
        d_latest = advance(reading.value);
        d_carry = d_design ? narrowed<S>(d_design->carry) : S(0);
        if (terms) {
            auto& back = terms->to_previous;
            back.carry(0, 0) = carry;
            if (reading.value && d_design) {
                back.correction[0] = carry * narrowed<S>(d_design->innovation_gain) *
                                     (*reading.value - d_latest.drift);
                back.fall(0, 0) = std::norm(carry) * d_design->innovation_variance;
            }
        }
        return d_latest;
    }

    settled_recursion<S>* settled() override
    {
        if (d_statistics || !d_options.offset || d_gap > 0 ||
            d_filled < d_design->samples())
            return nullptr;
        if (std::exchange(d_runs_settled, true))
            return &d_settled;
        const cplx* weights = d_design->weights_at(d_design->samples() - 1);
        d_settled.feedback = d_options.feedback;
        d_settled.offset = narrowed<S>(*d_options.offset);
        d_settled.variance = d_design->variances.back();
        d_settled.drift = d_last->drift;
        d_settled.weights.resize(d_window.size());
        std::transform(weights,
                       weights + d_window.size(),
                       d_settled.weights.begin(),
                       narrowed<S, cplx>);
        d_settled.older.resize(d_window.size() - 1);
        for (std::size_t k = 0; k < d_settled.older.size(); ++k)
            d_settled.older[k] = d_window[k] - d_settled.offset;
        return &d_settled;
    }

private:
    drift_estimate<S> advance(std::optional<S> difference)
    {
        if (std::exchange(d_runs_settled, false)) {
            for (std::size_t k = 0; k < d_settled.older.size(); ++k)
                d_window[k] = d_settled.older[k] + d_settled.offset;
            d_last = { d_settled.drift, d_settled.variance, 0 };
        }
        if (difference)
            d_mean.add(*difference, d_options.forgetting);
        const S offset = d_options.offset ? narrowed<S>(*d_options.offset) : d_mean.mean;
        if (d_statistics)
            d_statistics->add(difference, offset);
        if (d_statistics && d_mean.count == d_next_design)
            learn();

        std::copy_backward(d_window.begin(), d_window.end() - 1, d_window.end());
        drift_estimate<S> result{ d_mean.count ? d_mean.mean : offset, 0, 0 };
        if (d_design)
            result = difference ? project(*difference, offset) : bridge(offset);
        if (difference)
            d_last = result;
        d_window[0] =
            d_options.feedback ? result.drift : difference.value_or(result.drift);
        d_filled += d_filled < longest_design + index_t(d_window.size());
        return result;
    }

    drift_estimate<S> project(S difference, S offset)
    {
        const auto& design = *d_design;
        // After a gap, take up the start's weights from where the error was as large.
        if (std::exchange(d_gap, 0) > 0) {
            d_filled = std::min(d_filled, design.samples() - 1);
            while (d_filled > 0 && design.variances[d_filled - 1] < d_gap_variance)
                --d_filled;
        }
        const index_t sample = std::min(d_filled, design.samples() - 1);
        const cplx* weights = design.weights_at(sample);
        d_window[0] = difference;
        S drift = offset;
        for (std::size_t k = 0; k < d_window.size(); ++k)
            drift += narrowed<S>(weights[k]) * (d_window[k] - offset);
        return { drift, design.variances[sample], d_noise[0].real() };
    }

    //! The last estimate fades towards the offset as the drift's correlation does.
    drift_estimate<S> bridge(S offset)
    {
        const double power = d_drift[0].real();
        cplx correlation = power > 0 && d_last ? at_lag(d_drift, d_gap + 1) / power : 0;
        correlation /= std::max(std::abs(correlation), 1.0);
        ++d_gap;
        const auto last = d_last.value_or(drift_estimate<S>{});
        d_gap_variance = power - std::norm(correlation) * (power - last.variance);
        return { offset + narrowed<S>(correlation) * (last.drift - offset),
                 d_gap_variance,
                 d_noise[0].real() };
    }

    void learn()
    {
        const double memory = 1 / std::max(1 - d_options.forgetting, 1e-9);
        d_next_design += std::clamp<index_t>(std::min<double>(d_next_design, memory) / 4,
                                             16,
                                             most_samples_between_designs);

        auto errors = d_splitter->split(
            d_statistics->model(), d_options, 2 * longest_learnt_design);
        auto design = design_projection(
            d_options, errors.drift, errors.noise, longest_learnt_design);
        if (is_sound(design)) {
            d_design = std::move(design);
            d_drift = std::move(errors.drift);
            d_noise = std::move(errors.noise);
        }
        const index_t window = d_window.size();
        d_filled = d_mean.count > window ? longest_design : d_mean.count - 1;
    }

    //! Learnt statistics can be inconsistent, and then give a recursion that grows.
    bool is_sound(const projection& design) const
    {
        const cplx* weights = design.weights_at(design.samples() - 1);
        if (std::any_of(weights, weights + design.window, is_missing))
            return false;
        if (!d_options.feedback)
            return true;
        // The step-down recursion: stable exactly if every reflection is below 1.
        std::vector<cplx> a(weights + 1, weights + design.window);
        while (!a.empty()) {
            const cplx reflection = a.back();
            if (std::norm(reflection) >= 1)
                return false;
            a.pop_back();
            const std::vector<cplx> reversed(a.rbegin(), a.rend());
            for (std::size_t i = 0; i < a.size(); ++i)
                a[i] = (a[i] + reflection * std::conj(reversed[i])) /
                       (1 - std::norm(reflection));
        }
        return true;
    }

    const fuser_options d_options;
    acf_t d_drift, d_noise;
    std::optional<projection> d_design;
    std::optional<difference_statistics<S>> d_statistics;
    std::optional<error_splitter> d_splitter;
    running_mean<S> d_mean;
    index_t d_next_design = first_design_at;

    reading_clock d_clock;
    drift_estimate<S> d_latest{};
    S d_carry = 0; //!< from the next estimate back to the latest

    std::vector<S> d_window; //!< newest first
    index_t d_filled = 0;    //!< picks the start's weights
    std::optional<drift_estimate<S>> d_last;
    index_t d_gap = 0;
    double d_gap_variance = 0;
    settled_recursion<S> d_settled{};
    bool d_runs_settled = false; //!< Then that has the window.
};

} // namespace

template <class S>
std::unique_ptr<drift_estimator<S>>
make_projection_estimator(const fuser_options& options)
{
    return std::make_unique<projection_estimator<S>>(options);
}

template std::unique_ptr<drift_estimator<double>>
make_projection_estimator(const fuser_options&);
template std::unique_ptr<drift_estimator<cplx>>
make_projection_estimator(const fuser_options&);

} // namespace gr::estimation::kernel
