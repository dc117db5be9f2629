#include <gnuradio/estimation/kernel/fuser.h>
#include <gnuradio/estimation/limits.h>

#include "common/checks.h"
#include "common/simd/flush_denormals.h"
#include "drift_estimator.h"
#include "projection.h"
#include "running_mean.h"

namespace gr::estimation
{

namespace
{

using kernel::cplx;
using kernel::index_t;

void check_acf(const char* name, const kernel::acf_t& acf, bool is_real)
{
    for (const cplx value : acf) {
        if (!(std::abs(value) <= acf[0].real() * (1 + 1e-5) && std::abs(value) <= 1e100))
            refuse(name,
                   " holds ",
                   value,
                   ", but no lag may exceed a finite power at lag 0");
        if (is_real && value.imag() != 0)
            refuse(name, " is complex, but the samples are real");
    }
}

const fuser_options& checked(const fuser_options& options, bool is_real)
{
    if (options.components)
        in_range("components",
                 *options.components,
                 1,
                 options.window.value_or(limits::fuser_window));
    in_range("window", kernel::window_of(options), 1, limits::fuser_window);
    in_range("noise_lags", options.noise_lags, 1, limits::fuser_window);
    if (options.look_ahead != kernel::fuser<double>::whole_record)
        in_range("look_ahead", options.look_ahead, 0, limits::look_ahead);
    if (!(options.forgetting >= 0.5 && options.forgetting <= 1))
        refuse("forgetting is ", options.forgetting, ", but must be from 0.5 to 1");
    check_acf("drift_acf", options.drift_acf, is_real);
    check_acf("noise_acf", options.noise_acf, is_real);
    if (const auto offset = options.offset)
        if (kernel::is_missing(*offset) || (is_real && offset->imag() != 0))
            refuse(
                "offset is ", *offset, ", but must be finite, and real for real samples");
    if (const auto wrap = options.wrap) {
        if (!is_real)
            refuse("wrap is for real angles, but the samples are complex");
        if (!(wrap->first < wrap->second && std::isfinite(wrap->second - wrap->first)))
            refuse("wrap is (",
                   wrap->first,
                   ", ",
                   wrap->second,
                   "), but must be (low, high)");
    }
    return options;
}

bool tunes_itself(const fuser_options& options)
{
    return !options.window && !options.components && options.feedback &&
           !options.offset && options.drift_acf.empty() && options.noise_acf.empty() &&
           options.noise_lags == 1;
}

//! One absurd reading would spoil learnt statistics for ever. A real jump lasts, and
//! passes.
template <class S>
class spike_gate
{
public:
    bool admits(S difference)
    {
        const double jump = std::abs(difference - d_previous);
        const bool absurd =
            d_jumps.count > 16 && d_jumps.mean > 0 && jump > 1000 * d_jumps.mean;
        if (absurd && ++d_refused <= 4)
            return false;
        if (d_started)
            d_jumps.add(jump, 0.999);
        d_started = true;
        d_previous = difference;
        d_refused = 0;
        return true;
    }

private:
    kernel::running_mean<double> d_jumps;
    S d_previous = 0;
    bool d_started = false;
    int d_refused = 0;
};

} // namespace

fuser_prediction predict_fuser(const fuser_options& options)
{
    if (options.drift_acf.empty() || options.noise_acf.empty())
        refuse("a prediction needs both drift_acf and noise_acf");
    const simd::flush_denormals guard;
    const auto design = kernel::design_projection(checked(options, false),
                                                  options.drift_acf,
                                                  options.noise_acf,
                                                  kernel::longest_design);
    const cplx* weights = design.weights_at(design.samples() - 1);
    const cplx* older = weights + (options.feedback ? 1 : design.window);
    return { design.smoothed_variance,
             design.variances,
             { weights, older },
             { older, weights + design.window } };
}

namespace kernel
{

template <class S>
struct fuser<S>::state {
    static constexpr bool is_real = std::is_same_v<S, double>;

    struct sample {
        std::optional<S> drifting, noisy;
        bool is_alone; //!< one instrument
        drift_estimate<S> estimate;
    };

    const fuser_options options;
    const bool learns =
        options.drift_acf.empty() || options.noise_acf.empty() || !options.offset;
    std::unique_ptr<drift_estimator<S>> estimator;
    spike_gate<S> gate;
    std::optional<S> latest_drift;

    std::vector<sample> held;
    std::size_t next = 0;
    bool finished = false;
    result last{};

    explicit state(const fuser_options& given) : options(checked(given, is_real))
    {
        const simd::flush_denormals guard;
        estimator = tunes_itself(options) ? make_tracker_bank<S>(options.forgetting)
                                          : make_projection_estimator<S>(options);
    }

    static std::optional<S> if_present(S value)
    {
        return is_present(value) ? std::optional(value) : std::nullopt;
    }

    //! The same angle, in [low, low + period).
    S wrapped(S angle, S low) const
    {
        if constexpr (is_real) {
            const double period = options.wrap->second - options.wrap->first;
            return angle - period * std::floor((angle - low) / period);
        }
        return angle;
    }

    drift_estimate<S> estimate(std::optional<S> difference)
    {
        if (finished)
            throw std::logic_error(
                "push() after finish(): call reset() to start a new stream");
        if (difference && options.wrap) {
            const S near = latest_drift.value_or(narrowed<S>(options.offset.value_or(0)));
            difference = wrapped(*difference,
                                 near - (options.wrap->second - options.wrap->first) / 2);
        }
        if (difference && learns && !gate.admits(*difference))
            difference.reset();
        const auto found = estimator->step(difference);
        if (difference || latest_drift)
            latest_drift = found.drift;
        return found;
    }

    sample read(S drifting, S noisy)
    {
        const auto first = if_present(drifting), second = if_present(noisy);
        return { first,
                 second,
                 false,
                 estimate(first && second ? std::optional(drifting - noisy)
                                          : std::nullopt) };
    }

    sample read(S alone)
    {
        return { std::nullopt, std::nullopt, true, estimate(if_present(alone)) };
    }

    void hold(const sample& reading)
    {
        if (next > held.size() / 2) {
            held.erase(held.begin(), held.begin() + next);
            next = 0;
        }
        held.push_back(reading);
    }

    //! Goes back from sample `end` to the next one, which it returns smoothed.
    drift_estimate<S> smooth_back(std::size_t end, bool keep)
    {
        S correction = 0;
        double fall = 0;
        auto smoothed = held[end].estimate;
        for (std::size_t i = end; i > next; --i) {
            const auto& later = held[i].estimate;
            smoothed = held[i - 1].estimate;
            correction = smoothed.carry * (correction + later.update);
            fall = std::norm(smoothed.carry) * (fall + later.news_variance);
            smoothed.drift += correction;
            smoothed.variance =
                std::max(smoothed.variance - fall, smoothed.variance / 16);
            if (keep)
                held[i - 1].estimate = smoothed;
        }
        return smoothed;
    }

    result fuse(const sample& reading, const drift_estimate<S>& estimate) const
    {
        result fused{ estimate.drift, estimate.drift, estimate.variance };
        if (reading.drifting) {
            fused.fused = *reading.drifting - estimate.drift;
        } else if (!reading.is_alone) {
            fused.fused = reading.noisy.value_or(last.fused);
            fused.variance = estimate.noise_variance;
        }
        if (options.wrap)
            fused.fused = wrapped(fused.fused, options.wrap->first);
        return fused;
    }
};

template <class S>
fuser<S>::fuser(const fuser_options& options) : d_state(std::make_unique<state>(options))
{
}

template <class S>
fuser<S>::fuser(fuser&&) noexcept = default;

template <class S>
fuser<S>::~fuser() = default;

template <class S>
void fuser<S>::push(S drifting, S noisy)
{
    d_state->hold(d_state->read(drifting, noisy));
}

template <class S>
void fuser<S>::push(S reading)
{
    d_state->hold(d_state->read(reading));
}

template <class S>
void fuser<S>::finish()
{
    auto& s = *d_state;
    if (!s.finished && s.options.look_ahead == whole_record && s.next < s.held.size())
        s.smooth_back(s.held.size() - 1, true);
    s.finished = true;
}

template <class S>
bool fuser<S>::pull(result& next)
{
    auto& s = *d_state;
    const bool whole = s.options.look_ahead == whole_record;
    const std::size_t end = s.next + (whole ? 0 : s.options.look_ahead);
    if (s.finished ? s.next == s.held.size() : whole || end >= s.held.size())
        return false;
    next = s.last =
        s.fuse(s.held[s.next], s.smooth_back(std::min(end, s.held.size() - 1), false));
    ++s.next;
    return true;
}

template <class S>
template <class T, class V>
index_t fuser<S>::run(
    const T* drifting, const T* noisy, T* fused, T* drift, V* variance, index_t count)
{
    auto& s = *d_state;
    const simd::flush_denormals guard;
    index_t done = 0;
    const auto write = [&](const result& next) {
        fused[done] = narrowed<T>(next.fused);
        if (drift)
            drift[done] = narrowed<T>(next.drift);
        if (variance)
            variance[done] = narrowed<V>(next.variance);
        ++done;
    };
    const auto read = [&](index_t i) {
        return noisy ? s.read(drifting[i], noisy[i]) : s.read(drifting[i]);
    };

    if (s.options.look_ahead != 0 || s.next < s.held.size()) {
        result next;
        for (index_t i = 0; i < count; ++i) {
            s.hold(read(i));
            if (pull(next))
                write(next);
        }
        return done;
    }
    const bool may_settle = !s.learns && !s.options.wrap && !s.finished;
    const auto from_here = [&](auto* array) { return array ? array + done : nullptr; };
    while (done < count) {
        if (auto* settled = may_settle ? s.estimator->settled() : nullptr) {
            const fusion_arrays<T, V> rest{ from_here(drifting),
                                            from_here(noisy),
                                            from_here(fused),
                                            from_here(drift),
                                            from_here(variance) };
            if (const index_t run = settled->run(rest, count - done)) {
                done += run;
                s.last.fused =
                    noisy ? S(drifting[done - 1]) - settled->drift : settled->drift;
            }
            if (done == count)
                break;
        }
        const auto reading = read(done);
        write(s.last = s.fuse(reading, reading.estimate));
    }
    return done;
}

template <class S>
void fuser<S>::reset()
{
    d_state = std::make_unique<state>(d_state->options);
}

template class fuser<double>;
template class fuser<cplx>;

#define INSTANTIATE_RUN(S, T, V)                                                         \
    template index_t fuser<S>::run(const T*, const T*, T*, T*, V*, index_t)
INSTANTIATE_RUN(double, double, double);
INSTANTIATE_RUN(double, float, float);
INSTANTIATE_RUN(cplx, cplx, double);
INSTANTIATE_RUN(cplx, std::complex<float>, float);

} // namespace kernel
} // namespace gr::estimation
