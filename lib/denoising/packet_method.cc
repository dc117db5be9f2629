#include "packet_method.h"

#include "tuning.h"

namespace gr::estimation::kernel
{

namespace
{
using namespace denoising_tuning;

//! The tracker's periodograms cover a step and a half frame.
constexpr index_t look_ahead = 3;
//! The evidence of a cell, in natural logarithms, that settles it whatever its neighbours
//! say.
constexpr float certain = 50;

//! ln I0(x), as the integral of Amos's approximation to I1 / I0 (Math. Comp. 28, 1974).
float log_bessel(float x)
{
    const float root = std::sqrt(x * x + 2.25f);
    return root - 1.5f - 0.5f * std::log((0.5f + root) / 2);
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
    longest_packet = std::max<index_t>(steps_in(denoising_tuning::longest_packet), 4);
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
    double squares = 0, fourths = 0;
    for (index_t i = 0; i < d_plan.step; ++i) {
        const double power = std::norm(samples[i]);
        squares += power / d_plan.step;
        fourths += power * power / d_plan.step;
        summary.peak_power = std::max(summary.peak_power, power);
    }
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
    const cfloat* samples = d_filtered.at(step * d_plan.step);
    for (index_t cell = 0; cell < cells_in_step; ++cell) {
        float magnitudes = 0;
        for (index_t i = 0; i < d_plan.cell; ++i)
            magnitudes += std::sqrt(std::norm(*samples++));
        const float odds =
            log_bessel(2 * summary.level * magnitudes / (d_plan.cell * noise)) -
            power / noise;
        evidence[cell] = std::clamp(odds * independent, -certain, certain);
    }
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
    if (summary.noise.power == 0) {
        std::fill(d_output.begin(), d_output.end(), 0);
        return;
    }
    // The frequency is averaged over the filter's own response time. That takes out the
    // clicks where the noise winds the phase round, which an FSK decoder reads as bits.
    const index_t margin = d_plan.frame / 2;
    const index_t reach = std::min<index_t>(frequency_smoothing * summary.noise.density /
                                                summary.noise.power / 2,
                                            margin - 1);
    for (index_t i = 0; i < d_plan.step + 2 * margin; ++i) {
        const index_t at = start - margin + i;
        d_turns[i + 1] =
            d_turns[i] + cplx(d_filtered[at] * std::conj(d_filtered[at - 1]));
    }
    // One sample gives odds of about (2 A |x| - A^2) / density. Where they are clear at
    // an edge, it overrules its cell, so that a strong signal keeps its timing.
    const float half = summary.level / 2,
                per_odds = summary.noise.density / (2 * summary.level);
    for (index_t i = 0; i < d_plan.step; ++i) {
        const index_t cell = step * cells_in_step + i / d_plan.cell;
        const bool is_at_edge =
            d_is_on[cell - 1] != d_is_on[cell] || d_is_on[cell + 1] != d_is_on[cell];
        const float excess =
            is_at_edge ? std::sqrt(std::norm(d_filtered[start + i])) - half : 0;
        const bool is_on =
            std::abs(excess) > per_odds * edge_cost ? excess > 0 : d_is_on[cell];

        const cplx turn = d_turns[margin + i + reach + 1] - d_turns[margin + i - reach];
        const cplx turned = cplx(d_phase) * turn;
        if (const double size = std::sqrt(std::norm(turned)); is_on && size > 0)
            d_phase = cfloat(turned / size);
        d_output[i] = is_on ? packet_level * d_phase : 0;
    }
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
