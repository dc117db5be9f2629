// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/estimation/kernel/denoiser.h>
#include <gnuradio/estimation/limits.h>

#include "common/checks.h"
#include "common/simd/flush_denormals.h"
#include "compat/given_floor_method.h"
#include "general/general_method.h"
#include "packets/packet_method.h"
#include "status_meter.h"
#include "tuning.h"
#include "voice/voice_method.h"

namespace gr::estimation::kernel
{

namespace
{
using denoising_tuning::bypass_fade;

constexpr double greatest_strength = 4;

const denoiser_options& checked(const denoiser_options& options)
{
    in_range("learning_samples",
             options.learning_samples,
             limits::least_learning_samples,
             limits::held_samples);
    if (options.status_samples < 1)
        refuse("status_samples is ", options.status_samples, ", but must be 1 or more");
    in_range("lag", options.lag, 0, limits::lag);
    in_range("patience", options.patience, 0, limits::held_samples);
    if (!(options.sample_rate >= 0 && options.sample_rate <= limits::sample_rate))
        refuse("sample_rate is ",
               options.sample_rate,
               ", but must be from 0 to ",
               limits::sample_rate);
    if (options.profile != denoiser_profile::general &&
        options.mode != denoiser_mode::automatic)
        refuse("only the general profile has the modes 'steady' and 'tracking'");
    return options;
}
} // namespace

template <class T>
struct denoiser<T>::state {
    static constexpr int width = width_of<T>;

    const denoiser_options options;
    const listener report;
    const window_listener measured;
    double strength = 1;
    bool bypass = false;

    std::unique_ptr<denoising_method> method;
    given_floor_method<T>* given_floor =
        nullptr;                      //!< the method, if it is given its noise
    tracked_input* tracked = nullptr; //!< the method's, if it finds the noise itself

    sample_queue raw{ width };
    status_meter meter{ options.status_samples };
    index_t given = 0;
    float wet = 1; //!< the estimate's share of the output

    //! \param controls nothing, for one that is given its noise
    state(const denoiser_options& options,
          listener report,
          window_listener on_window,
          const std::optional<noise_controls>& controls)
        : options(options), report(std::move(report)), measured(std::move(on_window))
    {
        if (!controls)
            method.reset(given_floor = new given_floor_method<T>(options));
        else if (options.profile == denoiser_profile::packets)
            use_self_tuning<packet_method>(*controls);
        else if (options.profile == denoiser_profile::voice)
            use_self_tuning<voice_method>(*controls);
        else
            use_self_tuning<general_method>(*controls);
    }

    template <class Method>
    void use_self_tuning(const noise_controls& controls)
    {
        auto made = std::make_unique<Method>(options, width == 1, controls, measured);
        tracked = &made->input();
        method = std::move(made);
    }

    given_floor_method<T>& as_given_floor() const
    {
        if (!given_floor)
            refuse("this denoiser finds the noise itself, and takes no model or floor");
        return *given_floor;
    }

    tracked_input& as_self_tuning() const
    {
        if (!tracked)
            refuse("this denoiser is given its noise: use set_floor()");
        return *tracked;
    }

    float wanted_wet() const { return bypass ? 0 : std::min(strength, 1.0); }

    //! Within one block.
    void give(T* out, index_t count)
    {
        const index_t size = method->block_size(), within = given % size;
        const estimated_block block = method->result(given / size);
        const cfloat *estimates = block.estimates + within,
                     *bridged = block.input + within;
        const float wanted = wanted_wet();
        if (wet == 1 && wanted == 1) {
            for (index_t i = 0; i < count; ++i)
                out[i] = narrowed<T>(estimates[i] + block.offset);
        } else if (wet == 0 && wanted == 0) {
            std::copy_n(reinterpret_cast<const T*>(raw.view().at(given)), count, out);
        } else {
            for (index_t i = 0; i < count; ++i) {
                wet = std::clamp(wanted, wet - 1 / bypass_fade, wet + 1 / bypass_fade);
                out[i] = narrowed<T>(wet * estimates[i] + (1 - wet) * bridged[i] +
                                     block.offset);
            }
        }
        given += count;
        if (given % size == 0 || is_drained())
            measure(block, within + count);
    }

    bool is_drained() const { return raw.ended() && given == raw.end(); }

    void measure(const estimated_block& block, index_t count)
    {
        // In units of the noise, so that single precision holds the squares.
        const double scale = std::clamp(1 / std::sqrt(block.variance), 1e-36, 1e36);
        const auto energy_less = [&](const cfloat* estimates) {
            if (block.variance == 0)
                return 0.0;
            return simd::scaled_energy(floats(block.input),
                                       floats(estimates),
                                       scale,
                                       2 * method->block_size()) /
                   (scale * scale);
        };
        const auto [kept, error] = block.shares;
        const double dry = 1 - wet, noise = count * block.variance;
        // Stein's estimate of the error also sees the signal that was lost. It holds for
        // the general profile alone, whose `kept` is a divergence.
        const double stein = options.profile == denoiser_profile::general && strength <= 1
                                 ? wet * wet * energy_less(block.estimates) +
                                       noise * (2 * (dry + wet * kept) - 1)
                                 : 0;
        meter.add(count,
                  { energy_less(nullptr),
                    noise,
                    noise * (dry * dry + 2 * dry * wet * kept + wet * wet * error),
                    stein },
                  block.is_bound);
        if (const auto status = meter.finish_period(is_drained()); status && report)
            report(*status);
    }
};

template <class T>
denoiser<T>::denoiser(const denoiser_options& options, listener report)
    : d_state(std::make_unique<state>(
          checked(options), std::move(report), nullptr, std::nullopt))
{
}

template <class T>
denoiser<T>::denoiser(const denoiser_options& options,
                      listener report,
                      window_listener measured)
    : d_state(std::make_unique<state>(
          checked(options), std::move(report), std::move(measured), noise_controls{}))
{
}

template <class T>
denoiser<T>::~denoiser() = default;

template <class T>
void denoiser<T>::set_model(const circulant_model& model, index_t position)
{
    d_state->as_given_floor().set_model(model, position);
}

template <class T>
void denoiser<T>::set_floor(const noise_floor& floor)
{
    d_state->as_given_floor().set_floor(floor);
}

template <class T>
void denoiser<T>::set_noise_variance(std::optional<double> variance)
{
    if (variance && !(*variance >= 0 && *variance <= 1e100))
        refuse("noise_variance is ", *variance, ", but must be finite and not negative");
    d_state->as_self_tuning().set_given_noise(
        variance ? std::optional(noise_floor{ 0, *variance, {} }) : std::nullopt);
}

template <class T>
void denoiser<T>::learn_noise()
{
    d_state->as_self_tuning().learn_noise();
}

template <class T>
void denoiser<T>::set_freeze(bool freeze)
{
    d_state->as_self_tuning().set_freeze(freeze);
}

template <class T>
void denoiser<T>::restart_at(index_t position)
{
    d_state->as_self_tuning().restart_at(std::max(position, d_state->raw.end()));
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
    d_state->raw.append(in, count, d_state->given - gap_filler::reach);
}

template <class T>
void denoiser<T>::finish()
{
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
        const index_t end = std::min({ s.method->ready(),
                                       s.raw.end(),
                                       round_up(s.given + 1, s.method->block_size()) });
        if (const index_t size = std::min(count - done, end - s.given); size > 0) {
            s.give(out + done, size);
            done += size;
        } else if (!s.method->advance(s.raw.view(), std::max(s.strength, 1.0))) {
            break;
        }
    }
    return done;
}

template <class T>
void denoiser<T>::reset()
{
    const auto& s = *d_state;
    const auto controls = s.tracked ? std::optional(s.tracked->controls()) : std::nullopt;
    auto fresh = std::make_unique<state>(s.options, s.report, s.measured, controls);
    fresh->strength = s.strength;
    fresh->bypass = s.bypass;
    d_state = std::move(fresh);
}

template <class T>
index_t denoiser<T>::latency() const
{
    return d_state->method->latency();
}

template class denoiser<float>;
template class denoiser<std::complex<float>>;

} // namespace gr::estimation::kernel
