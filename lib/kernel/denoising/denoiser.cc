#include <gnuradio/estimation/kernel/denoiser.h>
#include <gnuradio/estimation/kernel/stream_estimator.h>
#include <gnuradio/estimation/limits.h>

#include "kernel/checks.h"
#include "pipeline.h"
#include "simd/flush_denormals.h"
#include "status_meter.h"

namespace gr::estimation::kernel
{

namespace
{
constexpr double greatest_strength = 4;
//! The samples over which the output moves from the estimate to the input, or back.
constexpr float fade = 256;

const denoiser_options& checked(const denoiser_options& options)
{
    in_range("learning_samples",
             options.learning_samples,
             limits::least_learning_samples,
             limits::held_samples);
    if (options.status_samples < 1)
        refuse("status_samples is ", options.status_samples, ", but must be 1 or more");
    return options;
}

void check(const noise_floor& floor)
{
    const auto within = [](double value, double most) {
        return value >= 0 && value <= most;
    };
    const index_t bins = floor.colour.size();
    if (!within(floor.variance, 1e100) || !within(floor.steady_kept, 1e6) ||
        !within(floor.steady_error, 1e6) ||
        !std::all_of(floor.colour.begin(), floor.colour.end(), [&](float power) {
            return within(power, bins);
        }))
        refuse("a noise floor's powers must be finite and not negative");
    if (bins &&
        (bins < 2 || bins > limits::colour_bins || bins != next_power_of_two(bins)))
        refuse(
            "a noise colour has ", bins, " bins, but must have a power of two of them");
}

cfloat bounded(cfloat sample)
{
    return { std::clamp(sample.real(), -largest_regular, largest_regular),
             std::clamp(sample.imag(), -largest_regular, largest_regular) };
}

template <class T>
T narrowed(cfloat sample)
{
    if constexpr (width_of<T> == 1)
        return sample.real();
    else
        return sample;
}
} // namespace

template <class T>
struct denoiser<T>::state {
    static constexpr int width = width_of<T>;

    const denoiser_options options;
    const listener report;
    double strength = 1;
    bool bypass = false;

    sample_queue raw{ width };
    stream_estimator<T> smoother{ circulant_model::pass_through(), options.lag };
    denoising_pipeline stages{ options, width == 1 };
    const time_grid grid = stages.grid;
    std::deque<noise_floor> floors{
        noise_floor{}
    }; //!< the one in force, and those to come
    ring<double> variances{ stages.scales.size() }; //!< by block
    status_meter meter{ options.status_samples };

    aligned_vector<T> smoothed = aligned_vector<T>(grid.step());
    index_t collected = 0; //!< of `smoothed`
    index_t entered = 0;   //!< samples that have gone into the stages
    index_t given = 0;
    float wet = 1; //!< the estimate's share of the output

    state(const denoiser_options& options, listener report)
        : options(options), report(std::move(report))
    {
    }

    float wanted_wet() const { return bypass ? 0 : std::min(strength, 1.0); }

    index_t ready() const
    {
        return std::min(entered - stages.delay() * grid.block, raw.end());
    }

    //! False if that needs more input. Past the end, the stream goes on as zeros.
    bool enter_step()
    {
        collected +=
            smoother.pull(smoothed.data() + collected, nullptr, grid.step() - collected);
        if (collected < grid.step() && !raw.ended())
            return false;
        enter_samples();
        for (index_t at = entered; at < entered + grid.step(); at += grid.block)
            enter_floor(at / grid.block);
        stages.advance(entered / grid.block);
        entered += grid.step();
        collected = 0;
        return true;
    }

    // The steady smoother bridges the gaps for all stages.
    void enter_samples()
    {
        cfloat *input = stages.input.samples.at(entered),
               *steady = stages.steady.samples.at(entered);
        std::fill(input + collected, input + grid.step(), 0);
        std::fill(steady + collected, steady + grid.step(), 0);
        if (collected == 0)
            return;
        const auto view = raw.view();
        std::copy_n(reinterpret_cast<const T*>(view.at(entered)), collected, input);
        std::copy_n(smoothed.data(), collected, steady);
        const index_t end = entered + collected;
        for (index_t at = entered; (at = view.first_irregular(at, end)) < end; ++at)
            input[at - entered] = bounded(steady[at - entered]);
        const std::size_t size = 2 * collected;
        if (simd::first_beyond(floats(steady), size, largest_regular) < size)
            std::transform(steady, steady + collected, steady, bounded);
    }

    void enter_floor(index_t block)
    {
        const index_t middle = block * grid.block + grid.block / 2;
        while (floors.size() > 1 && floors[1].start <= middle) {
            if (floors[1].colour != floors[0].colour)
                stages.set_colour(floors[1].colour);
            floors.pop_front();
            stages.note_change();
        }
        const noise_floor& floor = floors.front();
        const double assumed = floor.variance * std::max(strength, 1.0);
        variances[block] = floor.variance;
        stages.scales[block] =
            assumed > 0 ? std::clamp(1 / std::sqrt(assumed), 1e-36, 1e36) : 0;
        stages.input.shares[block] = { 1, 1 };
        stages.steady.shares[block] = { float(floor.steady_kept),
                                        float(floor.steady_error) };
        // The first block's opening weights are those of the block before it.
        if (block == 0)
            stages.scales[-1] = stages.scales[0];
    }

    //! Within one block.
    void give(T* out, index_t count)
    {
        const cfloat* estimates = stages.result().samples.at(given);
        const T* input = reinterpret_cast<const T*>(raw.view().at(given));
        const float wanted = wanted_wet();
        if (wet == 1 && wanted == 1) {
            if constexpr (width == 2)
                std::copy_n(estimates, count, out);
            else
                std::transform(estimates, estimates + count, out, narrowed<T>);
        } else if (wet == 0 && wanted == 0) {
            std::copy_n(input, count, out);
        } else {
            const cfloat* bridged = stages.input.samples.at(given);
            for (index_t i = 0; i < count; ++i) {
                wet = std::clamp(wanted, wet - 1 / fade, wet + 1 / fade);
                out[i] = narrowed<T>(wet * estimates[i] + (1 - wet) * bridged[i]);
            }
        }
        given += count;
        if (given % grid.block == 0 || is_drained())
            measure((given - 1) / grid.block);
    }

    bool is_drained() const { return raw.ended() && given == raw.end(); }

    void measure(index_t block)
    {
        const index_t start = block * grid.block;
        const double scale = stages.scales[block];
        const double energy = simd::scaled_energy(
            floats(stages.input.samples.at(start)), nullptr, scale, 2 * grid.block);
        const auto [kept, error] = stages.result().shares[block];
        const double dry = 1 - wet;
        meter.add(given - start,
                  scale > 0 ? energy / (scale * scale) : 0,
                  variances[block],
                  dry * dry + 2 * dry * wet * kept + wet * wet * error);
        if (const auto status = meter.finish_period(is_drained()); status && report)
            report(*status);
    }
};

template <class T>
denoiser<T>::denoiser(const denoiser_options& options, listener report)
    : d_state(std::make_unique<state>(checked(options), std::move(report)))
{
}

template <class T>
denoiser<T>::~denoiser() = default;

template <class T>
void denoiser<T>::set_model(const circulant_model& model, index_t position)
{
    d_state->smoother.set_model(model, position);
}

template <class T>
void denoiser<T>::set_floor(const noise_floor& floor)
{
    check(floor);
    d_state->floors.push_back(floor);
}

template <class T>
void denoiser<T>::set_strength(double strength)
{
    if (!(strength >= 0 && strength <= greatest_strength))
        refuse("strength is ", strength, ", but must be from 0 to ", greatest_strength);
    d_state->strength = strength;
}

template <class T>
void denoiser<T>::set_bypass(bool bypass)
{
    d_state->bypass = bypass;
}

template <class T>
void denoiser<T>::push(const T* in, index_t count)
{
    d_state->smoother.push(in, count);
    d_state->raw.append(in, count, d_state->given);
}

template <class T>
void denoiser<T>::finish()
{
    d_state->smoother.finish();
    d_state->raw.finish();
}

template <class T>
index_t denoiser<T>::pull(T* out, index_t count)
{
    auto& s = *d_state;
    const simd::flush_denormals guard;
    if (s.given == 0)
        s.wet = s.wanted_wet();
    index_t done = 0;
    while (done < count && !s.is_drained()) {
        const index_t end = std::min(s.ready(), round_up(s.given + 1, s.grid.block));
        if (const index_t size = std::min(count - done, end - s.given); size > 0) {
            s.give(out + done, size);
            done += size;
        } else if (!s.enter_step()) {
            break;
        }
    }
    return done;
}

template <class T>
void denoiser<T>::reset()
{
    auto fresh = std::make_unique<state>(d_state->options, d_state->report);
    fresh->strength = d_state->strength;
    fresh->bypass = d_state->bypass;
    d_state = std::move(fresh);
}

template <class T>
index_t denoiser<T>::latency() const
{
    const auto& s = *d_state;
    return s.smoother.latency() + stream_estimator<T>::fade + s.grid.step() +
           s.stages.delay() * s.grid.block;
}

template class denoiser<float>;
template class denoiser<std::complex<float>>;

} // namespace gr::estimation::kernel
