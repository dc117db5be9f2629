// SPDX-License-Identifier: GPL-3.0-or-later

// An impulse is short, and stands far above the mean power on both of its sides. The edge
// of a keyed carrier has the carrier on one side, and a pulse of a pulse train has other
// pulses.

#include <gnuradio/estimation/kernel/impulse_blanker.h>

#include "common/checks.h"
#include "common/simd/flush_denormals.h"
#include "gap_filler.h"
#include "tuning.h"

namespace gr::estimation::kernel
{

namespace
{
using namespace denoising_tuning;

constexpr index_t step = 512;
//! Samples in a row at the usual level, which end an impulse: its ringing passes through
//! zero.
constexpr index_t calm = 3;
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
    std::vector<double> energies; //!< running sums of the power, from sample `first` on
    index_t first = 0;
    index_t blank_until = 0;
    std::vector<T> scratch = std::vector<T>(step), filled = scratch;
    index_t filled_until = 0, given = 0;

    //! What mark_step() reads beyond its step.
    index_t reach() const { return longest + calm + side; }

    double power(index_t at) const
    {
        const double found = at < raw.end() ? std::norm(raw.view().value(at)) : 0;
        return std::isfinite(found) ? found : 0;
    }

    double mean_power(index_t from, index_t to) const
    {
        from = std::max(from, first);
        to = std::min<index_t>(to, first + energies.size() - 1);
        return to > from ? (energies[to - first] - energies[from - first]) / (to - from)
                         : 0;
    }

    //! The end of the impulse that begins at a sample, or that sample if none does.
    index_t impulse_end(index_t start) const
    {
        const double before = mean_power(start - side, start);
        if (power(start) <= impulse_edge * before || start < side / 2)
            return start;
        index_t end = start + 1;
        double peak = 0;
        for (index_t at = start; at < end + calm && end - start <= longest; ++at) {
            peak = std::max(peak, power(at));
            end = power(at) > impulse_edge * before ? at + 1 : end;
        }
        const double around = std::max(before, mean_power(end, end + side));
        if (end - start > longest || peak <= least_ratio * around)
            return start;
        index_t alike = 0;
        for (index_t i = 0; i < side; ++i)
            for (const index_t at : { start - 1 - i, end + i })
                alike += at >= 0 && power(at) * impulse_edge > peak;
        // Its tail is too faint to see, and costs more than a longer bridge does.
        return alike < pulse_train ? end + calm : start;
    }

    bool mark_step()
    {
        const index_t start = marked.end(), end = std::min(start + step, raw.end());
        if (marked.ended() || (!raw.ended() && raw.end() < start + step + reach()))
            return false;
        first = std::max<index_t>(start - side, 0);
        energies.assign(1, 0);
        for (index_t at = first; at < std::min(end + reach(), raw.end()); ++at)
            energies.push_back(energies.back() + power(at));
        std::copy_n(reinterpret_cast<const T*>(raw.view().at(start)),
                    end - start,
                    scratch.begin());
        for (index_t at = start; at < end; ++at) {
            if (at >= blank_until)
                blank_until = impulse_end(at);
            if (at < blank_until)
                scratch[at - start] = NAN;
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
