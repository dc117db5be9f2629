// SPDX-License-Identifier: GPL-3.0-or-later
#include "given_floor_method.h"

#include <gnuradio/estimation/limits.h>

#include "common/checks.h"

namespace gr::estimation::kernel
{

namespace
{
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
} // namespace

template <class T>
given_floor_method<T>::given_floor_method(const denoiser_options& options)
    : d_smoother(circulant_model::pass_through(), options.lag),
      d_stages(options, width_of<T> == 1),
      d_smoothed(d_stages.grid.step())
{
}

template <class T>
void given_floor_method<T>::set_model(const circulant_model& model, index_t position)
{
    d_smoother.set_model(model, position);
}

template <class T>
void given_floor_method<T>::set_floor(const noise_floor& floor)
{
    check(floor);
    d_floors.push_back(floor);
}

template <class T>
bool given_floor_method<T>::advance(const sample_view& raw, double noise_factor)
{
    if (d_pushed < raw.end)
        d_smoother.push(reinterpret_cast<const T*>(raw.at(d_pushed)), raw.end - d_pushed);
    d_pushed = raw.end;
    if (raw.ended)
        d_smoother.finish();
    const index_t step = d_stages.grid.step();
    d_collected +=
        d_smoother.pull(d_smoothed.data() + d_collected, nullptr, step - d_collected);
    if (d_collected < step && !raw.ended)
        return false;
    enter_samples(raw);
    for (index_t at = d_entered; at < d_entered + step; at += block_size())
        enter_floor(at / block_size(), noise_factor);
    d_stages.advance(d_entered / block_size());
    d_entered += step;
    d_collected = 0;
    return true;
}

// The steady smoother bridges the gaps for all stages.
template <class T>
void given_floor_method<T>::enter_samples(const sample_view& raw)
{
    cfloat *input = d_stages.input.samples.at(d_entered),
           *steady = d_stages.steady.samples.at(d_entered);
    std::fill(input + d_collected, input + d_stages.grid.step(), 0);
    std::fill(steady + d_collected, steady + d_stages.grid.step(), 0);
    if (d_collected == 0)
        return;
    copy_as_complex(raw.at(d_entered), raw.width, d_collected, input);
    std::copy_n(d_smoothed.data(), d_collected, steady);
    limit_to_regular(floats(steady), 2 * d_collected);
    const index_t end = d_entered + d_collected;
    for (index_t at = d_entered; (at = raw.first_irregular(at, end)) < end; ++at)
        input[at - d_entered] = steady[at - d_entered];
}

template <class T>
void given_floor_method<T>::enter_floor(index_t block, double noise_factor)
{
    const index_t middle = block * block_size() + block_size() / 2;
    while (d_floors.size() > 1 && d_floors[1].start <= middle) {
        if (d_floors[1].colour != d_floors[0].colour)
            d_stages.set_colour(d_floors[1].colour);
        d_floors.pop_front();
        d_stages.note_change();
    }
    const noise_floor& floor = d_floors.front();
    d_stages.enter_noise(block,
                         floor.variance,
                         noise_factor,
                         { float(floor.steady_kept), float(floor.steady_error) });
}

template <class T>
index_t given_floor_method<T>::latency() const
{
    return d_smoother.latency() + stream_estimator<T>::fade + d_stages.grid.step() +
           d_stages.delay() * block_size();
}

template class given_floor_method<float>;
template class given_floor_method<std::complex<float>>;

} // namespace gr::estimation::kernel
