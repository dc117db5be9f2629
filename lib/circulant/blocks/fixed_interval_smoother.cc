// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/estimation/fixed_interval_smoother.h>
#include <gnuradio/estimation/kernel/interval_smoother.h>
#include <gnuradio/estimation/limits.h>

#include "common/checks.h"
#include "common/samples.h"
#include "estimator_base.h"

#include <map>
#include <optional>

namespace gr::estimation
{

namespace
{

using kernel::index_t;

template <class T>
class interval_block : public estimator_base, public fixed_interval_smoother<T>
{
public:
    interval_block(const circulant_model& model,
                   index_t interval,
                   const std::string& length_key)
        : gr::block("fixed_interval_smoother",
                    gr::io_signature::make(1, 1, sizeof(T)),
                    outputs_for(sizeof(T))),
          estimator_base(model, width_of<T>),
          d_interval(in_range("interval", interval, 1, limits::interval)),
          d_length_key(length_key.empty() ? nullptr : pmt::intern(length_key)),
          d_kernel(std::in_place, model, interval),
          d_longest(interval)
    {
        // The length of a tagged burst is not known yet, so a usual one is allowed for.
        make_room_for_latency(length_key.empty() ? interval
                                                 : std::max<index_t>(interval, 1 << 16));
    }

    index_t latency() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_longest - 1;
    }

private:
    void schedule_model(const circulant_model& model, index_t position) override
    {
        d_models.insert_or_assign(position, model);
    }

    bool note_tag(const gr::tag_t& tag, index_t position) override
    {
        if (!d_length_key || !pmt::eq(tag.key, d_length_key))
            return estimator_base::note_tag(tag, position);
        const index_t length = pmt::is_integer(tag.value)  ? pmt::to_long(tag.value)
                               : pmt::is_uint64(tag.value) ? pmt::to_uint64(tag.value)
                                                           : 0;
        if (length >= 1 && length <= limits::interval) {
            d_bursts[position] = length;
            d_longest = std::max(d_longest, length);
        } else {
            d_logger->warn("ignored a length tag: it must be a whole number from 1 to {}",
                           limits::interval);
        }
        return true;
    }

    void
    take(const gr_vector_const_void_star& inputs, index_t offset, index_t count) override
    {
        warn_without_model();
        d_input.append(static_cast<const T*>(inputs[0]) + offset, count, d_start);
    }

    index_t give(gr_vector_void_star& outputs, index_t offset, index_t count) override
    {
        index_t done = 0;
        while (done < count) {
            T* out = static_cast<T*>(outputs[0]) + offset + done;
            float* variances = variances_at(outputs, offset + done);
            if (d_served < index_t(d_estimates.size())) {
                done += serve(out, variances, count - done);
                continue;
            }
            const index_t length = complete_interval();
            if (length == 0)
                break;
            if (length <= count - done) {
                smooth(out, variances, length);
                done += length;
            } else {
                d_served = 0;
                d_estimates.resize(length);
                d_variances.resize(variances ? length : 0);
                smooth(
                    d_estimates.data(), variances ? d_variances.data() : nullptr, length);
            }
        }
        return done;
    }

    //! The length of the next interval if all of it is here, or 0.
    index_t complete_interval() const
    {
        auto burst = d_bursts.begin();
        index_t end = d_start + d_interval;
        if (burst != d_bursts.end() && burst->first == d_start)
            end = d_start + (burst++)->second;
        if (burst != d_bursts.end())
            end = std::min(end, burst->first);
        if (end > d_input.end())
            end = d_input.ended() ? d_input.end() : d_start;
        return end - d_start;
    }

    void smooth(T* out, float* variances, index_t length)
    {
        adopt_models_up_to(d_start);
        d_kernel->smooth(reinterpret_cast<const T*>(d_input.view().at(d_start)),
                         out,
                         variances,
                         length);
        d_bursts.erase(d_start);
        d_start += length;
    }

    void adopt_models_up_to(index_t position)
    {
        const auto later = d_models.upper_bound(position);
        if (later == d_models.begin())
            return;
        d_kernel.emplace(std::prev(later)->second, d_interval);
        d_models.erase(d_models.begin(), later);
    }

    index_t serve(T* out, float* variances, index_t count)
    {
        count = std::min<index_t>(count, d_estimates.size() - d_served);
        std::copy_n(&d_estimates[d_served], count, out);
        if (variances) {
            d_variances.resize(d_estimates.size()); // The port may be newly connected.
            std::copy_n(&d_variances[d_served], count, variances);
        }
        d_served += count;
        return count;
    }

    void finish_stream() override { d_input.finish(); }

    void reset_stream() override
    {
        adopt_models_up_to(d_start);
        d_input.reset();
        d_start = 0;
    }

    const index_t d_interval;
    const pmt::pmt_t d_length_key;
    std::optional<kernel::interval_smoother<T>> d_kernel;
    index_t d_longest;

    kernel::sample_queue d_input{ width_of<T> };
    index_t d_start = 0;                 //!< of the next interval
    std::map<index_t, index_t> d_bursts; //!< lengths, by position
    std::map<index_t, circulant_model> d_models;

    // An interval that did not fit the output buffer.
    std::vector<T> d_estimates;
    std::vector<float> d_variances;
    index_t d_served = 0;
};

} // namespace

template <class T>
typename fixed_interval_smoother<T>::sptr
fixed_interval_smoother<T>::make(const circulant_model& model,
                                 std::int64_t interval,
                                 const std::string& length_tag_key)
{
    return gnuradio::make_block_sptr<interval_block<T>>(model, interval, length_tag_key);
}

template class fixed_interval_smoother<float>;
template class fixed_interval_smoother<gr_complex>;

} // namespace gr::estimation
