// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/estimation/kernel/carrier_tracker.h>
#include <gnuradio/estimation/limits.h>

#include "carrier_loop.h"
#include "common/checks.h"
#include "common/simd/flush_denormals.h"

#include <variant>

namespace gr::estimation::kernel
{

struct carrier_tracker::state {
    const int order;
    const index_t look_ahead;
    //! The estimates that one backward pass finishes.
    const index_t stride = std::max<index_t>(look_ahead / 8, 1);

    std::variant<carrier_loop<1>, carrier_loop<2>, carrier_loop<4>> loops;
    carrier_search search;

    // Before `next` are given, and before `ready` are final.
    std::vector<carrier_estimate> estimates;
    std::vector<carrier_innovation> innovations; //!< only with look-ahead
    index_t next = 0, ready = 0, held = 0;
    bool finished = false;

    state(int given_order, index_t given_look_ahead)
        : order(given_order),
          look_ahead(in_range("look_ahead", given_look_ahead, 0, limits::lag))
    {
        if (order != 1 && order != 2 && order != 4)
            refuse(
                "order is ", order, ", but must be 1 (a carrier), 2 (BPSK) or 4 (QPSK)");
        restart();
    }

    void restart()
    {
        if (order == 1)
            loops.emplace<0>();
        else if (order == 2)
            loops.emplace<1>();
        else
            loops.emplace<2>();
        search.reset();
        next = ready = held = 0;
        finished = false;
    }

    void make_room(index_t count)
    {
        if (next >= held - next && next > 0) {
            std::copy(&estimates[0] + next, &estimates[0] + held, &estimates[0]);
            if (look_ahead > 0)
                std::copy(
                    &innovations[0] + next, &innovations[0] + held, &innovations[0]);
            ready -= next, held -= next, next = 0;
        }
        estimates.resize(std::max<std::size_t>(estimates.size(), held + count));
        if (look_ahead > 0)
            innovations.resize(estimates.size());
    }

    template <int Order>
    void run(carrier_loop<Order>& loop, const sample* samples, index_t count)
    {
        for (index_t done = 0; done < count;) {
            const index_t part = std::min(loop.room(), count - done);
            loop.run(samples + done,
                     part,
                     &estimates[held],
                     look_ahead ? &innovations[held] : nullptr);
            for (index_t i = done; !loop.is_locked() && i < done + part; ++i)
                search.add(samples[i],
                           loop.is_usable(samples[i]) ? tone_of<Order>(samples[i]) : 0);
            done += part;
            held += part;
            finish_estimates();
            if (loop.room() > 0)
                return;
            loop.end_batch(true);
            if (loop.is_locked())
                continue;
            if (const auto tone = search.look()) {
                if (!loop.resumes(*tone, search))
                    replay(loop, *tone);
                search.restart();
            }
        }
    }

    //! Tracks the samples in which the tone was found. Those still held get the results.
    template <int Order>
    void replay(carrier_loop<Order>& loop, const found_tone& tone)
    {
        loop.starts_from(tone);
        for (index_t age = tone.length - 1; age >= 0; --age) {
            const sample again = search.sample(age);
            carrier_estimate estimate;
            carrier_innovation innovation;
            loop.run(&again, 1, &estimate, &innovation);
            if (loop.room() == 0)
                loop.end_batch(false);
            if (const index_t at = held - 1 - age; at >= ready)
                estimates[at] = estimate, innovations[at] = innovation;
        }
    }

    void finish_estimates()
    {
        if (look_ahead == 0)
            ready = held;
        while (ready + look_ahead < held)
            smooth_back(ready + look_ahead + 1, stride);
    }

    // Bryson and Frazier's pass, which inverts nothing: from the sample before `end` back
    // to `ready`.
    void smooth_back(index_t end, index_t final_samples)
    {
        double phase = 0, frequency = 0, rate = 0; // the adjoint state
        for (index_t k = end - 1; k >= ready; --k) {
            auto& estimate = estimates[k];
            const auto& [gain, weighted, p] = innovations[k];
            rate += frequency + phase / 2;
            frequency += phase;
            if (k < ready + final_samples) {
                const double change = p.pp * phase + p.pf * frequency + p.pr * rate;
                estimate.phase += change;
                estimate.frequency += p.pf * phase + p.ff * frequency + p.fr * rate;
                estimate.derotated = narrowed<sample>(cplx(estimate.derotated) *
                                                      std::polar(1.0, -change / order));
            }
            phase += weighted - gain[0] * phase - gain[1] * frequency - gain[2] * rate;
            if (estimate.is_restart)
                phase = frequency = rate = 0;
        }
        ready += final_samples;
    }
};

carrier_tracker::carrier_tracker(int order, index_t look_ahead)
    : d_state(std::make_unique<state>(order, look_ahead))
{
}

carrier_tracker::~carrier_tracker() = default;

void carrier_tracker::push(const sample* samples, index_t count)
{
    auto& s = *d_state;
    if (s.finished)
        throw std::logic_error(
            "push() after finish(): call reset() to start a new stream");
    const simd::flush_denormals guard;
    s.make_room(count);
    std::visit([&](auto& loop) { s.run(loop, samples, count); }, s.loops);
}

void carrier_tracker::finish()
{
    auto& s = *d_state;
    const simd::flush_denormals guard;
    s.smooth_back(s.held, s.held - s.ready);
    s.finished = true;
}

index_t carrier_tracker::pull(
    sample* derotated, double* phase, double* frequency, bool* locked, index_t count)
{
    auto& s = *d_state;
    count = std::min(count, s.ready - s.next);
    const double per_order = 1.0 / s.order, per_turn = per_order / (2 * carrier::pi);
    const auto* estimates = s.estimates.data() + s.next;
    for (index_t i = 0; i < count; ++i)
        derotated[i] = estimates[i].derotated;
    for (index_t i = 0; phase && i < count; ++i)
        phase[i] = estimates[i].phase * per_order;
    for (index_t i = 0; frequency && i < count; ++i)
        frequency[i] = estimates[i].frequency * per_turn;
    for (index_t i = 0; locked && i < count; ++i)
        locked[i] = estimates[i].locked;
    s.next += count;
    return count;
}

void carrier_tracker::reset()
{
    d_state->restart();
}

} // namespace gr::estimation::kernel
