// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_method.h"

#include "common/simd/vectorised.h"
#include "tuning.h"

#include <numeric>
#include <utility>

namespace gr::estimation::kernel
{

namespace
{
using namespace packet_tuning;

//! The tracker's periodograms cover a step and a half frame.
constexpr index_t look_ahead = 3;
//! The evidence of a cell, in natural logarithms, that settles it whatever its neighbours
//! say.
constexpr float certain = 50;

//! ln I0(x), as the integral of Amos's approximation to I1 / I0 (docs/references.md).
float log_bessel(float x)
{
    const float root = std::sqrt(x * x + 2.25f);
    return root - 1.5f - 0.5f * simd::logarithm((0.5f + root) / 2);
}
} // namespace

packet_method::plan::plan(double sample_rate)
{
    const double rate = sample_rate > 0 ? sample_rate : packet_sample_rate;
    frame = std::clamp<index_t>(
        next_power_of_two(packet_frame * rate / M_SQRT2), 32, 1 << 14);
    step = frame * packet_filter::frames_in_step / 2;
    cell = step / cells_in_step;
    const auto steps_in = [&](double seconds) {
        return std::clamp<index_t>(std::lround(seconds * rate / step), 1, 1 << 10);
    };
    widest = std::clamp<index_t>(widest_pulse * rate / cell, 16, 1 << 10);
    search = std::min<index_t>(steps_in(packet_search / 2), 16);
    decision_lag = ceil_div(widest, cells_in_step);
    width_lead = std::min<index_t>(steps_in(width_look_ahead), 64);
    delay = 2 * search + passes * decision_lag + (passes - 1) * width_lead + 1;
    longest_packet = std::max<index_t>(steps_in(packet_tuning::longest_packet), 4);
}

packet_method::packet_method(const denoiser_options& options,
                             bool is_real,
                             const noise_controls& controls,
                             std::function<void(measurement)> measured)
    : d_plan(options.sample_rate),
      d_input(options,
              is_real,
              { d_plan.step,
                look_ahead,
                look_ahead + d_plan.delay + 1,
                d_plan.delay + 1,
                { d_plan.frame,
                  packet_filter::frames_in_step,
                  d_plan.longest_packet,
                  true } },
              controls,
              std::move(measured)),
      d_filter(d_plan.frame, d_plan.search, is_real),
      d_filtered((d_plan.delay + 2) * d_plan.step),
      d_summaries(d_plan.delay + 2 * d_plan.search + 2),
      d_evidence((d_plan.delay + 1) * cells_in_step),
      d_is_on(4 * cells_in_step),
      d_magnitudes(d_plan.step),
      d_turns(d_plan.step + d_plan.frame + 1),
      d_output(d_plan.step)
{
    const index_t reach = (d_plan.decision_lag + 2) * cells_in_step;
    for (int pass = 0; pass < passes; ++pass) {
        d_decoders.emplace_back(pass == 0 ? -edge_cost : -odd_width_cost, reach);
        d_widths.emplace_back(d_plan.widest, 4 * d_plan.width_lead * cells_in_step);
    }
}

bool packet_method::advance(const sample_view& raw, double noise_factor)
{
    if (!d_input.read_ahead_of(d_step, raw))
        return false;
    if (d_input.update_floor((d_step + 1) * d_plan.step - 1))
        d_filter.set_colour(d_input.floor().colour);
    d_summaries[d_step] = {};
    d_summaries[d_step].variance = d_input.floor().variance;
    d_filter.measure(d_step, d_input.samples(), d_input.floor().variance * noise_factor);
    filter(d_step - d_plan.search);
    weigh_cells(d_step - 2 * d_plan.search);
    decode(d_step - 2 * d_plan.search);
    transmit(d_step - d_plan.delay);
    ++d_step;
    return true;
}

void packet_method::filter(index_t step)
{
    cfloat* samples = d_filtered.at(step * d_plan.step);
    step_summary& summary = d_summaries[step];
    summary.noise = d_filter.apply(step, d_input.samples(), samples);
    const double noise = summary.noise.power;
    if (noise == 0)
        return;
    const auto [squares, fourths, peak] =
        simd::vectorised([parts = floats(samples), size = d_plan.step] {
            double squares = 0, fourths = 0, peak = 0;
#pragma omp simd reduction(+ : squares, fourths) reduction(max : peak)
            for (index_t i = 0; i < size; ++i) {
                const double power =
                    parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1];
                squares += power;
                fourths += power * power;
                peak = simd::greater(peak, power);
            }
            return std::array{ squares / size, fourths / size, peak };
        });
    summary.peak_power = peak;
    summary.second_moment = squares - noise;
    summary.fourth_moment = fourths - 4 * noise * squares + 2 * noise * noise;
}

// A carrier of magnitude A in Gaussian noise is Rician, and the noise alone is Rayleigh.
void packet_method::weigh_cells(index_t step)
{
    step_summary& summary = d_summaries[step];
    float* evidence = d_evidence.at(step * cells_in_step);
    const float noise = summary.noise.power;
    if (noise == 0) {
        std::fill_n(evidence, cells_in_step, -certain);
        return;
    }
    // For any share of time that it is on, the ratio of the moments is A^2.
    double second = 0, fourth = 0, peak = 0;
    for (index_t each = step - d_plan.search; each <= step + d_plan.search; ++each) {
        second += d_summaries[each].second_moment;
        fourth += d_summaries[each].fourth_moment;
        peak = std::max(peak, d_summaries[each].peak_power);
    }
    const double measured = second > 0 ? std::min(fourth / second, peak) : 0;
    const float power =
        std::clamp(measured,
                   2.0 * noise,
                   std::max(ample_packet_snr * noise, measured * weakest_part));
    summary.level = std::sqrt(power);

    const float independent = d_plan.cell * noise / summary.noise.density;
    const float per_magnitude = 2 * summary.level / (d_plan.cell * noise);
    const float* parts = floats(d_filtered.at(step * d_plan.step));
    simd::vectorised([=, size = d_plan.cell, magnitudes = d_magnitudes.data()] {
#pragma omp simd
        for (index_t i = 0; i < size * cells_in_step; ++i)
            magnitudes[i] = std::sqrt(parts[2 * i] * parts[2 * i] +
                                      parts[2 * i + 1] * parts[2 * i + 1]);
        for (index_t cell = 0; cell < cells_in_step; ++cell)
            evidence[cell] =
                std::reduce(magnitudes + cell * size, magnitudes + (cell + 1) * size);
#pragma omp simd
        for (index_t cell = 0; cell < cells_in_step; ++cell) {
            const float odds = log_bessel(per_magnitude * evidence[cell]) - power / noise;
            evidence[cell] =
                simd::lesser(simd::greater(odds * independent, -certain), certain);
        }
    });
}

void packet_method::decode(index_t step)
{
    for (int pass = 0; pass < passes && step >= 0; ++pass) {
        if (pass > 0)
            d_decoders[pass].use_widths(d_widths[pass - 1]);
        d_decoders[pass].add(d_evidence.at(step * cells_in_step), cells_in_step);
        step -= d_plan.decision_lag;
        char found[cells_in_step];
        const bool is_last = pass + 1 == passes;
        d_decoders[pass].decide(d_plan.decision_lag * cells_in_step,
                                cells_in_step,
                                is_last ? d_is_on.at(step * cells_in_step) : found);
        if (!is_last)
            d_widths[pass].add(found, cells_in_step);
        step -= d_plan.width_lead;
    }
}

void packet_method::transmit(index_t step)
{
    const step_summary& summary = d_summaries[step];
    const index_t start = step * d_plan.step;
    std::fill(d_output.begin(), d_output.end(), 0);
    if (summary.noise.power == 0)
        return;
    // The frequency is averaged over the filter's own response time. That takes out the
    // clicks where the noise winds the phase round, which an FSK decoder reads as bits.
    const index_t reach = std::min<index_t>(frequency_smoothing * summary.noise.density /
                                                summary.noise.power / 2,
                                            d_plan.frame / 2 - 1);
    cplx sum = 0;
    cfloat before = d_filtered[start - reach - 1];
    for (index_t i = 0; i < d_plan.step + 2 * reach; ++i) {
        const cfloat sample = d_filtered[start - reach + i];
        d_turns[i + 1] = sum += cplx(sample * std::conj(std::exchange(before, sample)));
    }
    // One sample gives odds of about (2 A |x| - A^2) / density. Where they are clear at
    // an edge, it overrules its cell, so that a strong signal keeps its timing.
    const float half = summary.level / 2,
                clear = edge_cost * summary.noise.density / (2 * summary.level);
    cplx phase = d_phase;
    for (index_t k = 0; k < cells_in_step; ++k) {
        const index_t cell = step * cells_in_step + k;
        const bool is_cell_on = d_is_on[cell];
        const bool is_at_edge =
            d_is_on[cell - 1] != is_cell_on || d_is_on[cell + 1] != is_cell_on;
        if (!is_cell_on && !is_at_edge)
            continue;
        for (index_t i = k * d_plan.cell; i < (k + 1) * d_plan.cell; ++i) {
            const float excess =
                is_at_edge ? std::sqrt(std::norm(d_filtered[start + i])) - half : 0;
            if (!(std::abs(excess) > clear ? excess > 0 : is_cell_on))
                continue;
            const cplx turn = d_turns[i + 2 * reach + 1] - d_turns[i];
            if (const double power = std::norm(turn); power > 0)
                phase *= turn * (1 / std::sqrt(power));
            d_output[i] = packet_level * cfloat(phase);
        }
    }
    d_phase = phase / std::abs(phase);
}

estimated_block packet_method::result(index_t block) const
{
    const step_summary& summary = d_summaries[block];
    const cfloat* input = d_input.samples().at(block * d_plan.step);
    if (summary.variance == 0)
        return { input, input, 0, { 1, 1 } };
    return { d_output.data(),
             input,
             summary.variance,
             { summary.noise.power, summary.noise.power } };
}

} // namespace gr::estimation::kernel
