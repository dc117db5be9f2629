// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/estimation/kernel/interval_smoother.h>

#include "circulant/fast/float_matrix.h"
#include "common/checks.h"
#include "common/simd/flush_denormals.h"
#include "lag_runner.h"

#include <map>
#include <utility>

namespace gr::estimation::kernel
{

/*!
 * A long record is a fixed linear system in the middle and two short records at the ends.
 * Variances come from a fixed-lag smoother whose lag is too long to matter.
 */
class record_smoother
{
public:
    record_smoother(const circulant_model& model, index_t interval, bool many, int width)
        : d_model(model),
          d_interval(interval),
          d_many(many),
          d_width(width),
          d_system(hop_system::make(model, 0)),
          d_two_pass(*d_system)
    {
        const simd::flush_denormals guard;
        prepare_for(interval);
    }

    void smooth(const float* in, float* out, float* variances, index_t count)
    {
        const simd::flush_denormals guard;
        const sample_view record{ in, d_width, 0, count, true };
        if (count > 2 * d_prepared_for)
            prepare_for(count);
        if (!smooth_unbroken(record, out))
            return smooth_broken(record, out, variances);
        if (!variances)
            return;
        if (count != index_t(d_variances.size()))
            find_unbroken_variances(count);
        std::copy_n(d_variances.begin(), count, variances);
    }

private:
    //! Ends and intervals up to this size are a matrix product.
    static constexpr index_t dense_floats = 256;
    static constexpr index_t short_memory = 64;

    void prepare_for(index_t count)
    {
        d_prepared_for = count;
        d_runners.clear();
        const auto filter = find_steady_state(*d_system, count / 4);
        if (!filter)
            return;
        const index_t hop = d_system->hop;
        const auto response = smoother_response(*d_system, *filter, d_two_pass);
        d_memory = filter->memory_hops * hop;
        d_form = make_fast_form(response, d_width, count / 4);
        if (d_form)
            d_margin = std::max(
                { d_form->behind, d_form->ahead, filter->converging_hops * hop });
    }

    //! False, with `out` unfinished, if the record has a gap.
    bool smooth_unbroken(const sample_view& record, float* out)
    {
        const index_t count = record.end;
        const auto regular = [&](index_t from, index_t to) {
            return record.first_irregular(from, to) == to;
        };
        if (!d_form || count < 4 * d_margin + d_form->block) {
            if (!regular(0, count))
                return false;
            smooth_part(record, 0, count, 0, count, count == d_interval, out);
            return true;
        }

        const index_t block = d_form->block;
        const index_t tail = (count - d_margin) / d_system->hop * d_system->hop;
        index_t checked = 0;
        const auto run = [&](index_t from, index_t blocks, bool fresh) {
            const index_t needed = std::min(from + blocks * block + 2 * d_margin, count);
            if (!regular(std::exchange(checked, needed), needed))
                return false;
            if (fresh)
                d_form->start(record.at(from));
            d_form->run(record.at(from), out + from * d_width, blocks);
            return true;
        };
        index_t position = d_margin;
        while (tail - position >= block) {
            const index_t blocks = std::min((tail - position) / block,
                                            ceil_div(scan_floats / d_width, block));
            if (!run(position, blocks, position == d_margin))
                return false;
            position += blocks * block;
        }
        if ((position < tail && !run(tail - block, 1, true)) || !regular(checked, count))
            return false;
        smooth_part(record, 0, 2 * d_margin, 0, d_margin, true, out);
        smooth_part(record, tail - d_margin, count, tail, count, true, out);
        return true;
    }

    // A long lag gives variances, and runs fast between gaps, but its work grows with the
    // memory. The two passes' work does not.
    void smooth_broken(const sample_view& record, float* out, float* variances)
    {
        const bool lag_is_cheap = d_memory <= short_memory;
        if (variances || lag_is_cheap)
            run_with_long_lag(record, out, variances);
        if (!lag_is_cheap)
            smooth_part(record, 0, record.end, 0, record.end, false, out);
    }

    //! Smooths [begin, end) on its own, and keeps [keep_begin, keep_end).
    void smooth_part(const sample_view& record,
                     index_t begin,
                     index_t end,
                     index_t keep_begin,
                     index_t keep_end,
                     bool recurring,
                     float* out)
    {
        const index_t count = end - begin, skip = keep_begin - begin;
        const index_t kept = keep_end - keep_begin;
        out += keep_begin * d_width;
        if (d_many && recurring && count > 0 && count * d_width <= dense_floats) {
            float product[dense_floats];
            simd::multiply(dense(count), record.at(begin), 0, product, 0, 1, false);
            std::copy_n(product + skip * d_width, kept * d_width, out);
            return;
        }
        d_samples.resize(count);
        for (index_t i = 0; i < count; ++i)
            d_samples[i] = record.value(begin + i);
        d_two_pass.smooth(d_samples.data(), count);
        store_samples(d_samples.data() + skip, kept, d_width, out);
    }

    const float_matrix& dense(index_t count)
    {
        auto [entry, is_new] = d_dense.try_emplace(count);
        if (is_new) {
            std::vector<cplx> responses(count * count);
            for (index_t i = 0; i < count; ++i) {
                responses[i * count + i] = 1;
                d_two_pass.smooth(&responses[i * count], count);
            }
            const index_t w = d_width;
            entry->second =
                float_matrix(count * w, count * w, [&](index_t row, index_t column) {
                    return real_element(
                        responses[column / w * count + row / w], row % w, column % w);
                });
        }
        return entry->second;
    }

    void find_unbroken_variances(index_t count)
    {
        d_variances.resize(count);
        std::vector<float> zeros(count * d_width), estimates(count * d_width);
        run_with_long_lag({ zeros.data(), d_width, 0, count, true },
                          estimates.data(),
                          d_variances.data());
    }

    // The filter's memory is lag enough for an unbroken record. A gap may need more.
    void run_with_long_lag(const sample_view& record, float* out, float* variances)
    {
        for (index_t lag = next_power_of_two(std::min(d_memory, record.end));; lag *= 2) {
            auto& runner = d_runners[lag];
            if (!runner) {
                runner = std::make_unique<lag_runner>(
                    d_model, lag, d_width, 2 * d_prepared_for);
                runner->watch_lag();
            }
            runner->start(record, 0, 0);
            const bool covers_record = lag >= record.end;
            index_t done = 0;
            while (done < record.end && (covers_record || !runner->lag_fell_short()))
                done += runner->read(record,
                                     out + done * d_width,
                                     variances ? variances + done : nullptr,
                                     std::min(scan_floats, record.end - done));
            if (covers_record || !runner->lag_fell_short())
                return;
        }
    }

    const circulant_model d_model;
    const index_t d_interval;
    const bool d_many;
    const int d_width;
    const std::unique_ptr<hop_system> d_system;
    two_pass_smoother d_two_pass;

    index_t d_prepared_for = 0;
    index_t d_memory = lag_runner::endless;
    std::unique_ptr<fast_form> d_form;
    index_t d_margin = 0; //!< how far an end of the record has an effect

    std::vector<cplx> d_samples;
    std::map<index_t, float_matrix> d_dense;                  //!< by length
    std::map<index_t, std::unique_ptr<lag_runner>> d_runners; //!< by lag
    std::vector<float> d_variances; //!< of the latest unbroken record
};

template <class T>
interval_smoother<T>::interval_smoother(const circulant_model& model,
                                        index_t interval,
                                        bool many)
    : d_smoother(std::make_unique<record_smoother>(
          fit_for_width(model, width_of<T>), interval, many, width_of<T>))
{
}

template <class T>
interval_smoother<T>::~interval_smoother() = default;

template <class T>
void interval_smoother<T>::smooth(const T* in, T* out, float* variances, index_t count)
{
    d_smoother->smooth(reinterpret_cast<const float*>(in),
                       reinterpret_cast<float*>(out),
                       variances,
                       count);
}

template class interval_smoother<float>;
template class interval_smoother<std::complex<float>>;

} // namespace gr::estimation::kernel
