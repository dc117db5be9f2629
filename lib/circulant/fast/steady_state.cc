// SPDX-License-Identifier: GPL-3.0-or-later
#include "steady_state.h"

namespace gr::estimation::kernel
{

namespace
{
constexpr index_t longest_memory = 1 << 18; // samples
constexpr index_t most_response_values = 1 << 23;
constexpr index_t short_state = 32;
constexpr double forgotten = 1e-6;

impulse_response empty_response(const hop_system& system, index_t lead)
{
    impulse_response response{};
    response.hop = system.hop;
    response.lead = lead;
    response.per_bin = system.gain_columns < system.hop;
    response.phases = response.per_bin && system.hop > short_state ? 1 : system.hop;
    return response;
}

// The filter's denominator is the model's, 1 - sum a z^-l, times 1 + sum psi z^-l, where
// psi is what one innovation adds to the predictions of the hops after it.
std::vector<cplx> per_bin_feedback(hop_system& system, const cplx* gains)
{
    const index_t bins = system.bins;
    std::vector<cplx> feedback(system.model_size);
    std::vector<cplx> psi(gains + system.model_start, gains + system.size);
    std::vector<cplx> known(system.model_size);
    std::fill_n(known.begin(), bins, 1.0);
    for (index_t lag = 0; lag < system.order; ++lag) {
        system.advance_model(psi.data());
        system.advance_model(known.data());
        for (index_t bin = 0; bin < bins; ++bin) {
            const cplx value = psi[bin] / gains[bin].real();
            feedback[lag * bins + bin] = known[bin] - value;
            known[bin] = value;
        }
    }
    return feedback;
}

//! Follows the impulses until the model state has forgotten them. Returns the hops taken.
std::optional<index_t> follow_impulses(hop_system& system,
                                       const cplx* gains,
                                       index_t most_hops,
                                       impulse_response& response)
{
    const index_t hop = system.hop, phases = response.phases;
    std::vector<std::vector<cplx>> columns(phases, std::vector<cplx>(system.size));
    const auto record = [&](index_t age) {
        for (const auto& column : columns) {
            response.values.resize(response.values.size() + hop);
            system.to_samples(&column[system.line_start(age)],
                              &response.values[response.values.size() - hop]);
        }
    };
    if (system.model_size <= short_state && phases == hop)
        response.state_size = system.model_size;

    double first_power = 0;
    for (index_t hops = 1; hops <= most_hops; ++hops) {
        double power = 0;
        for (index_t phase = 0; phase < phases; ++phase) {
            cplx* column = columns[phase].data();
            system.advance(column);
            std::fill_n(column, hop, 0.0);
            column[phase] = hops == 1;
            system.correct(gains, column);
            const cplx* state = column + system.model_start;
            if (worth_checking(hops))
                power += power_of(state, system.model_size);
            response.states.insert(
                response.states.end(), state, state + response.state_size);
        }
        record(system.depth - 1);
        if (hops == 1)
            first_power = power;
        // A tail that has lasted n hops may add up over as many again.
        if (worth_checking(hops) &&
            power * hops * hops <= forgotten * forgotten * first_power) {
            for (index_t age = system.depth - 2; age >= 0; --age)
                record(age);
            return hops;
        }
    }
    return std::nullopt;
}
} // namespace

std::optional<steady_state> find_steady_state(hop_system& system, index_t horizon)
{
    auto response = empty_response(system, system.depth - 1);
    const index_t most_hops =
        std::min(longest_memory / system.hop,
                 most_response_values / (system.hop * response.phases) - system.depth);

    gain_sequence gains(system);
    index_t converging_hops = 0;
    for (; !gains.converged(); gains.step())
        if (++converging_hops > std::min(most_hops, horizon / system.hop))
            return std::nullopt;
    gains.settle();

    const auto memory_hops = follow_impulses(system, gains.gains(), most_hops, response);
    if (!memory_hops)
        return std::nullopt;
    if (response.per_bin && system.order > 0)
        response.feedback = per_bin_feedback(system, gains.gains());
    response.trim(system.signal_power);
    return steady_state{ gains, converging_hops, *memory_hops, std::move(response) };
}

impulse_response smoother_response(const hop_system& system,
                                   const steady_state& filter,
                                   two_pass_smoother& smoother)
{
    const index_t hop = system.hop, reach = filter.memory_hops;
    auto response = empty_response(system, reach);
    const index_t taps = 2 * reach + 1;
    response.values.resize(taps * response.phases * hop);
    for (index_t phase = 0; phase < response.phases; ++phase) {
        std::vector<cplx> record((filter.converging_hops + taps) * hop);
        const cplx* steady = &record[filter.converging_hops * hop];
        record[(filter.converging_hops + reach) * hop + phase] = 1;
        smoother.smooth(record.data(), record.size());
        for (index_t t = 0; t < taps; ++t)
            std::copy_n(steady + t * hop,
                        hop,
                        &response.values[(t * response.phases + phase) * hop]);
    }
    response.trim(system.signal_power);
    return response;
}

// Information crosses a gap as far as the signal is correlated, and samples as far as the
// filter remembers. Finding that out is worth it only for a long lag.
index_t useful_lag_hops(const circulant_model& model, index_t lag_hops)
{
    if (lag_hops <= 32)
        return lag_hops;
    const auto system = hop_system::make(model, 0);
    index_t hops = 0;
    for (auto probe = system->correlation_probe(); !system->has_died_away(probe);) {
        system->advance_model(probe.data());
        if (++hops >= lag_hops)
            return lag_hops;
    }
    const auto filter = find_steady_state(*system, (lag_hops - hops) * system->hop);
    return filter ? std::min(lag_hops, hops + filter->memory_hops) : lag_hops;
}

} // namespace gr::estimation::kernel
