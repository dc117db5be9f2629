// SPDX-License-Identifier: GPL-3.0-or-later

// An extended Kalman filter on the tone's phase, frequency and frequency rate. Its
// innovation is the quadrature part of the derotated tone, over the tone's amplitude.
// That is a third-order PLL whose gains follow the noise and the dynamics.

#pragma once

#include "carrier_search.h"
#include "phase_dynamics.h"

#include <utility>

namespace gr::estimation::kernel
{

//! Of the tone, in radians and samples.
struct carrier_state {
    double phase = 0, frequency = 0, rate = 0;

    carrier_state after(double time) const
    {
        return { phase + time * (frequency + time * rate / 2),
                 frequency + time * rate,
                 rate };
    }
};

//! The covariance of (p)hase, (f)requency and (r)ate.
struct carrier_covariance {
    double pp = 0, pf = 0, pr = 0, ff = 0, fr = 0, rr = 0;

    void predict(const std::array<double, 3>& walks)
    {
        const double next_pr = pr + fr + rr / 2, with_f = pf + ff + fr / 2;
        pp += 2 * pf + pr + ff + fr + rr / 4 + walks[0];
        pf = with_f + next_pr;
        pr = next_pr;
        ff += 2 * fr + rr + walks[1];
        fr += rr;
        rr += walks[2];
    }
};

//! One sample's causal result.
struct carrier_estimate {
    std::complex<float> derotated;
    bool locked;
    bool is_restart;         //!< Later samples say nothing of those before this one.
    double phase, frequency; //!< of the tone
};

//! What the backward pass needs of one sample.
struct carrier_innovation {
    std::array<double, 3> gain;
    double weighted; //!< the innovation over its variance
    carrier_covariance filtered;
};

template <int Order>
class carrier_loop
{
public:
    bool is_locked() const { return d_locked; }
    //! The samples that may come before the next call of end_batch().
    index_t room() const { return carrier::batch - d_filled; }

    //! `innovations` may be null.
    void run(const std::complex<float>* samples,
             index_t count,
             carrier_estimate* estimates,
             carrier_innovation* innovations)
    {
        for (index_t done = 0; done < count;) {
            const index_t into_span = d_filled & (d_span - 1);
            if (into_span == 0)
                set_gain(d_locked && (d_span > 1 || is_usable(samples[done])));
            const index_t part = std::min(count - done, d_span - into_span);
            follow(samples + done, part, estimates + done);
            for (index_t i = 0; innovations && i < part; ++i) {
                const double innovation = d_tones[d_filled + i].imag() * d_per_amplitude;
                innovations[done + i] = { d_gain,
                                          innovation * d_per_variance,
                                          d_covariance };
            }
            done += part;
            d_filled += part;
        }
        estimates[0].is_restart = std::exchange(d_is_restart, false);
    }

    //! \param may_unlock false on samples in which the search has seen the tone
    void end_batch(bool may_unlock)
    {
        // So many are no impulses, but a new level.
        if (2 * d_impulses > d_present && may_unlock)
            d_locked = false;
        if (d_locked && d_present > 0) {
            measure_levels();
            const double variance = quadrature_density() / (2 * d_amplitude_samples);
            if (d_amplitude > carrier::least_amplitude * std::sqrt(variance)) {
                // A tone that has just halved may be gone, and must teach nothing.
                const bool is_steady = 2 * d_amplitude > d_usual_amplitude;
                if (is_steady)
                    learn_dynamics();
                else
                    d_dynamics.interrupt();
                set_weights();
                if (is_steady)
                    widen_if_lagging();
            } else {
                d_locked = !may_unlock;
                d_dynamics.interrupt();
            }
        } else {
            d_dynamics.interrupt();
            // A gap so long that the phase is lost calls for a new search.
            d_locked &= d_covariance.pp < 1;
        }
        set_span(d_locked && d_present < carrier::batch);
        d_filled = d_present = d_impulses = 0;
        if (std::abs(d_state.phase) > 1e6) {
            // Whole turns of the carrier go, so that small steps keep their precision.
            const double turns =
                d_state.phase - std::remainder(d_state.phase, 2 * carrier::pi * Order);
            d_state.phase -= turns;
            d_origin += turns;
            d_dynamics.lower(turns);
        }
        // Beyond these the samples show an alias.
        if (std::abs(d_state.frequency) > carrier::pi * Order) {
            d_state.frequency =
                std::remainder(d_state.frequency, 2 * carrier::pi * Order);
            d_dynamics.interrupt();
        }
        if (std::abs(d_state.rate) > carrier::pi / carrier::batch)
            d_locked = false, d_state.rate = 0;
        // A frequency is not carried on for longer than it is known at all.
        if (!d_locked && d_covariance.ff > 1)
            d_covariance = { 1e6, 0, 0, 2, 0, 0 }, d_state.rate = 0;
        set_rotors();
    }

    //! If the tone is where coasting expects it, takes it up and keeps all that was
    //! known.
    bool resumes(const found_tone& tone, const carrier_search& search)
    {
        if (!d_has_locked || d_covariance.ff * tone.length * tone.length > 0.25)
            return false;
        cplx sum = 0;
        for (index_t age = 0; age < tone.length; ++age)
            sum += search.tone(age) * std::polar(1.0, -d_state.after(-age).phase);
        if (std::abs(sum) < 0.85 * std::abs(tone.amplitude) * tone.length)
            return false;
        d_state.phase += std::arg(sum);
        auto& p = d_covariance;
        p.pp = tone.noise_density / (2 * tone.length * std::norm(tone.amplitude));
        p.pf = p.pr = 0;
        take_up(tone);
        return true;
    }

    //! Goes back to before the tone's first sample. Run on its samples next.
    void starts_from(const found_tone& tone)
    {
        // Several frequencies give this tone: one next to the last, or else the lowest.
        const auto nearest = [](double angle, double to) {
            return to + std::remainder(angle - to, 2 * carrier::pi);
        };
        const double continued = nearest(tone.frequency, d_state.frequency);
        const double frequency =
            std::abs(continued - d_state.frequency) < 0.5 ? continued : tone.frequency;
        const double phase = std::arg(tone.amplitude) - frequency;
        d_state = { nearest(phase, d_state.after(-tone.length).phase), frequency, 0 };
        const double bin = 1.0 / tone.length;
        d_covariance = { 0.3, 0, 0, 4 * bin * bin, 0, 16 * bin * bin * bin * bin };
        d_dynamics = {};
        take_up(tone);
    }

    static bool is_usable(std::complex<float> sample)
    {
        const double power = std::norm(cplx(sample));
        return power > 0 && power < 1e100;
    }

private:
    //! One step of the covariance, stretched over the span.
    void set_gain(bool measures)
    {
        const carrier_covariance before = d_covariance;
        carrier_covariance p = before;
        p.predict(d_dynamics.walks);
        d_per_variance = measures ? 1 / (p.pp + d_noise) : 0;
        d_gain = { p.pp * d_per_variance, p.pf * d_per_variance, p.pr * d_per_variance };
        const auto stretched = [span = double(d_span)](double from, double to) {
            return to + (span - 1) * (to - from);
        };
        d_covariance = { stretched(before.pp, p.pp - d_gain[0] * p.pp),
                         stretched(before.pf, p.pf - d_gain[0] * p.pf),
                         stretched(before.pr, p.pr - d_gain[0] * p.pr),
                         stretched(before.ff, p.ff - d_gain[1] * p.pf),
                         stretched(before.fr, p.fr - d_gain[1] * p.pr),
                         stretched(before.rr, p.rr - d_gain[2] * p.pr) };
    }

    //! The gain holds for as many samples as change the covariance by about a tenth.
    void set_span(bool has_gaps)
    {
        const auto& p = d_covariance;
        const auto is_slow_for = [&](double samples) {
            return (!d_locked || samples * p.pp < 0.1 * d_noise) &&
                   samples * samples * p.ff < 0.01 * p.pp &&
                   samples * samples * p.rr < 0.01 * p.ff;
        };
        for (d_span = has_gaps ? 1 : carrier::batch; d_span > 1 && !is_slow_for(d_span);)
            d_span /= 2;
    }

    void
    follow(const std::complex<float>* samples, index_t count, carrier_estimate* estimates)
    {
        // Local copies stay in registers.
        carrier_state x = d_state;
        cplx back = d_back, step = d_step;
        const auto gain = d_gain;
        for (index_t i = 0; i < count; ++i) {
            const bool is_there = is_usable(samples[i]);
            const cplx turned = is_there ? cplx(samples[i]) * step * back : 0;
            cplx tone = tone_of<Order>(turned);
            if (std::norm(tone) > d_impulse_power)
                tone = 0, ++d_impulses;
            const double innovation = tone.imag() * d_per_amplitude;
            x = x.after(1);
            d_tones[d_filled + i] = tone;
            d_phases[d_filled + i] = x.phase + innovation;
            d_present += is_there;

            const cplx correction = turn_back(gain[0] * innovation);
            back = back * step * correction;
            step *= turn_back((gain[1] + gain[2] / 2) * innovation + x.rate);
            x = { x.phase + gain[0] * innovation,
                  x.frequency + gain[1] * innovation,
                  x.rate + gain[2] * innovation };
            estimates[i] = { narrowed<std::complex<float>>(turned * correction),
                             d_locked,
                             false,
                             d_origin + x.phase,
                             x.frequency };
        }
        d_state = x, d_back = back, d_step = step;
    }

    //! The rotation that undoes a step of the tone's phase. Its small errors last one
    //! batch.
    static cplx turn_back(double step)
    {
        const double angle = step * (1.0 / Order), square = angle * angle;
        if (square > 0.04)
            return std::polar(1.0, -angle);
        return { 1 - square * 0.5, angle * (square * (1.0 / 6) - 1) };
    }

    void set_rotors()
    {
        d_back = std::polar(1.0, -d_state.phase / Order);
        d_step = std::polar(1.0, -(d_state.frequency + d_state.rate / 2) / Order);
    }

    void take_up(const found_tone& tone)
    {
        d_locked = d_has_locked = d_is_restart = true;
        d_amplitude = d_usual_amplitude = std::abs(tone.amplitude);
        d_quadrature_power = { tone.noise_density / 2, 0 };
        d_lags = {};
        d_span = 1;
        d_dynamics.interrupt();
        set_weights();
        set_rotors();
    }

    void measure_levels()
    {
        cplx sum = 0;
        double quadrature = 0;
        for (const cplx tone : d_tones)
            sum += tone, quadrature += tone.imag() * tone.imag();
        d_mean_tone = sum / double(d_present);
        d_quadrature_power.add(quadrature / d_present,
                               1 - carrier::batch / carrier::noise_samples);

        const double needed =
            std::pow(carrier::amplitude_accuracy / d_usual_amplitude, 2) *
            quadrature_density() / 2;
        d_amplitude_samples =
            std::clamp<double>(needed, carrier::batch, carrier::longest_search);
        const double weight = d_present / d_amplitude_samples;
        d_amplitude += (d_mean_tone.real() - d_amplitude) * weight;
        d_usual_amplitude += (d_amplitude - d_usual_amplitude) * weight / 8;
    }

    void learn_dynamics()
    {
        // A few missing samples stand in with their prediction.
        if (4 * d_present < 3 * carrier::batch)
            return d_dynamics.interrupt();
        std::array<double, carrier::batch> powers;
        const double per_power =
            1 / (d_quadrature_power.mean + d_usual_amplitude * d_usual_amplitude);
        for (index_t i = 0; i < carrier::batch; ++i)
            powers[i] = std::norm(d_tones[i]) * per_power;
        d_dynamics.add(d_phases.data(), powers.data(), innovation_power());
    }

    double quadrature_density() const
    {
        return d_quadrature_power.mean * std::max(d_dynamics.noise_factor, 1.0);
    }

    //! In square radians. Single precision leaves at least this much.
    double innovation_power() const
    {
        return d_quadrature_power.mean * d_per_amplitude * d_per_amplitude + 1e-14;
    }

    void set_weights()
    {
        d_per_amplitude = 1 / d_amplitude;
        d_impulse_power = carrier::impulse_power *
                          (d_amplitude * d_amplitude + 2 * d_quadrature_power.mean);
        d_noise = innovation_power() * d_dynamics.noise_factor;
    }

    //! The dynamics can change sooner than their longest blocks show it.
    void widen_if_lagging()
    {
        auto& p = d_covariance;
        const double density =
            innovation_power() * std::max(d_dynamics.noise_factor, 1.0);
        double samples = d_noise / p.pp; // the loop's memory
        for (double& lag : d_lags) {
            samples = std::max<double>(samples, carrier::batch);
            const double weight = carrier::batch / samples;
            lag += (d_mean_tone.imag() * d_per_amplitude - lag) * weight;
            const double variance = density / carrier::batch * weight / (2 - weight);
            if (lag * lag > carrier::lag_threshold * carrier::lag_threshold * variance) {
                // It may be an error of any of the three, which grew in about that time.
                const double error = std::min(lag * lag, carrier::most_phase_variance);
                const double per_square = 1 / (4 * samples * samples);
                p.pp += error;
                p.ff += error * per_square;
                p.rr += error * per_square * per_square;
                d_lags = {};
                return;
            }
            samples /= 8;
        }
    }

    carrier_state d_state;
    double d_origin = 0; //!< the whole turns that d_state.phase leaves out
    carrier_covariance d_covariance;
    cplx d_back = 1, d_step = 1; //!< undo the carrier's phase, and its next step
    bool d_locked = false, d_has_locked = false, d_is_restart = false;

    index_t d_span = 1; //!< the samples that share one gain
    std::array<double, 3> d_gain{};
    double d_per_variance = 0; //!< of the innovation

    // The batch so far.
    std::array<cplx, carrier::batch> d_tones{};
    std::array<double, carrier::batch> d_phases{};
    index_t d_filled = 0, d_present = 0, d_impulses = 0;

    cplx d_mean_tone = 0;
    double d_amplitude = 0, d_usual_amplitude = 0, d_per_amplitude = 0;
    double d_amplitude_samples = carrier::batch;
    running_mean<double> d_quadrature_power;
    double d_impulse_power = 0;
    double d_noise = 1;             //!< of one measured phase
    std::array<double, 3> d_lags{}; //!< the mean innovation, over ever shorter times
    phase_dynamics d_dynamics;
};

} // namespace gr::estimation::kernel
