// SPDX-License-Identifier: GPL-3.0-or-later

// An impulse is short, and stands far above the mean power on both of its sides. The edge
// of a keyed carrier has the carrier on one side, and a pulse of a pulse train has other
// pulses. Sparks come in clusters too, but those are sparse, and soon over.

#include <gnuradio/estimation/kernel/impulse_blanker.h>

#include "common/checks.h"
#include "common/simd/flush_denormals.h"
#include "gap_filler.h"
#include "tuning.h"

#include <numeric>

namespace gr::estimation::kernel
{

namespace
{
using namespace denoising_tuning;

constexpr index_t step = 512;
} // namespace

template <class T>
struct impulse_blanker<T>::state {
    explicit state(index_t longest) : longest(longest) {}

    const index_t longest;
    const index_t side = impulse_side * longest;
    const double least_ratio = width_of<T> == 1 ? least_real_impulse : least_impulse;

    sample_queue raw{ width_of<T> };
    sample_queue marked{ width_of<T> }; //!< with NaN for the impulses
    gap_filler filler;
    //! From sample `first` on, and their running sums. An impulse has the level before
    //! it.
    std::vector<double> powers, energies;
    index_t first = 0;
    index_t blank_until = 0;
    std::vector<T> scratch = std::vector<T>(step), filled = scratch;
    index_t filled_until = 0, given = 0;

    //! What mark_step() reads beyond its step.
    index_t reach() const { return longest + calm + 2 * side; }

    double power(index_t at) const
    {
        const double found = at < raw.end() ? std::norm(raw.view().value(at)) : 0;
        return std::isfinite(found) ? found : 0;
    }

    double power_before(index_t at) const
    {
        const index_t from = std::max(at - side, first);
        return at > from ? (energies[at - first] - energies[from - first]) / (at - from)
                         : 0;
    }

    //! Whether a peak stands far above the samples after it, and has few of its like.
    bool stands_alone(index_t start, index_t end, double peak) const
    {
        const index_t after = std::min(side, raw.end() - end);
        double sum = 0;
        index_t alike = 0;
        for (index_t i = 0; i < side; ++i) {
            sum += power(end + i);
            alike += power(end + i) * impulse_edge > peak;
            alike +=
                start - i > first && powers[start - 1 - i - first] * impulse_edge > peak;
        }
        return (after <= 0 || peak * after > least_ratio * sum) && alike < pulse_train;
    }

    //! Whether only some more sparks follow, with the level of before between them.
    bool opens_cluster(index_t end, double before, double peak) const
    {
        // Pulses that were left alone just before it are a signal, and so is it.
        const auto earlier = powers.end() - std::min<index_t>(side, powers.size());
        if (peak < least_ratio * *std::max_element(earlier, powers.end()) / 2)
            return false;
        index_t sparks = 0, strong = 0, last = end - calm;
        double between = 0;
        index_t at = end;
        for (; at < end + 2 * side && at - last < side / 2; ++at) {
            if (power(at) > least_ratio * before) {
                sparks += at - last > 1;
                ++strong;
                last = at;
            } else {
                between += power(at);
            }
        }
        return at - last >= side / 2 && sparks > 0 && sparks < most_sparks &&
               strong < side / 2 && between < spark_glow * before * (at - end - strong);
    }

    //! The end of the impulse that begins at a sample, or that sample if none does.
    index_t impulse_end(index_t start) const
    {
        const double before = power_before(start);
        if (power(start) <= impulse_edge * before || start < side / 2)
            return start;
        index_t end = start + 1;
        double peak = 0;
        for (index_t at = start; at < end + calm && end - start <= longest; ++at) {
            peak = std::max(peak, power(at));
            end = power(at) > impulse_edge * before ? at + 1 : end;
        }
        if (end - start > longest || peak <= least_ratio * before)
            return start;
        if (!stands_alone(start, end, peak) && !opens_cluster(end, before, peak))
            return start;
        // Its tail is too faint to see, and costs more than a longer bridge does.
        return end + calm;
    }

    bool mark_step()
    {
        const index_t start = marked.end(), end = std::min(start + step, raw.end());
        if (marked.ended() || (!raw.ended() && raw.end() < start + step + reach()))
            return false;
        // The sums start afresh, so that no earlier peak swamps them.
        powers.erase(powers.begin(),
                     powers.end() - std::min<index_t>(side, powers.size()));
        first = start - powers.size();
        energies.assign(1, 0);
        std::partial_sum(powers.begin(), powers.end(), std::back_inserter(energies));
        std::copy_n(reinterpret_cast<const T*>(raw.view().at(start)),
                    end - start,
                    scratch.begin());
        for (index_t at = start; at < end; ++at) {
            if (at >= blank_until)
                blank_until = impulse_end(at);
            if (at < blank_until)
                scratch[at - start] = NAN;
            powers.push_back(at < blank_until ? power_before(at) : power(at));
            energies.push_back(energies.back() + powers.back());
        }
        marked.append(scratch.data(), end - start, filled_until - gap_filler::reach);
        if (raw.ended() && end == raw.end())
            marked.finish();
        return true;
    }

    bool fill_step()
    {
        while (marked.end() < filled_until + step + gap_filler::reach && mark_step()) {
        }
        const index_t end = std::min(filled_until + step, marked.end());
        if (marked.ended() ? end == filled_until : marked.end() < end + gap_filler::reach)
            return false;
        filler.fill(
            marked.view(), filled_until, end, reinterpret_cast<float*>(filled.data()));
        filled_until = end;
        return true;
    }
};

template <class T>
impulse_blanker<T>::impulse_blanker(index_t longest)
    : d_state(std::make_unique<state>(in_range("longest", longest, 8, 1 << 12)))
{
}

template <class T>
impulse_blanker<T>::~impulse_blanker() = default;

template <class T>
void impulse_blanker<T>::push(const T* in, index_t count)
{
    d_state->raw.append(in, count, d_state->marked.end() - d_state->side);
}

template <class T>
void impulse_blanker<T>::finish()
{
    d_state->raw.finish();
}

template <class T>
index_t impulse_blanker<T>::pull(T* out, index_t count)
{
    auto& s = *d_state;
    const simd::flush_denormals guard;
    index_t done = 0;
    while (done < count && (s.given < s.filled_until || s.fill_step())) {
        const index_t size = std::min(count - done, s.filled_until - s.given);
        std::copy_n(&s.filled[s.given % step], size, out + done);
        s.given += size;
        done += size;
    }
    return done;
}

template <class T>
void impulse_blanker<T>::reset()
{
    d_state = std::make_unique<state>(d_state->longest);
}

template <class T>
index_t impulse_blanker<T>::latency() const
{
    return 2 * step + d_state->reach();
}

template class impulse_blanker<float>;
template class impulse_blanker<std::complex<float>>;

} // namespace gr::estimation::kernel
