// SPDX-License-Identifier: GPL-3.0-or-later
#include "options.h"

#include <gnuradio/estimation/kernel/fuser.h>
#include <gnuradio/estimation/limits.h>

#include "common/checks.h"
#include "common/simd/flush_denormals.h"
#include "projection.h"

namespace gr::estimation
{

namespace kernel
{

namespace
{

void check_acf(const char* name, const acf_t& acf, bool is_real)
{
    for (const cplx value : acf) {
        if (!(std::abs(value) <= acf[0].real() * (1 + 1e-5) && std::abs(value) <= 1e100))
            refuse(name,
                   " holds ",
                   value,
                   ", but no lag may exceed a finite power at lag 0");
        if (is_real && value.imag() != 0)
            refuse(name, " is complex, but the samples are real");
    }
}

} // namespace

const fuser_options& checked(const fuser_options& options, bool is_real)
{
    if (options.components)
        in_range("components",
                 *options.components,
                 1,
                 options.window.value_or(limits::fuser_window));
    in_range("window", window_of(options), 1, limits::fuser_window);
    in_range("noise_lags", options.noise_lags, 1, limits::fuser_window);
    if (options.look_ahead != fuser<double>::whole_record)
        in_range("look_ahead", options.look_ahead, 0, limits::look_ahead);
    if (!(options.forgetting >= 0.5 && options.forgetting <= 1))
        refuse("forgetting is ", options.forgetting, ", but must be from 0.5 to 1");
    check_acf("drift_acf", options.drift_acf, is_real);
    check_acf("noise_acf", options.noise_acf, is_real);
    if (const auto offset = options.offset)
        if (is_missing(*offset) || (is_real && offset->imag() != 0))
            refuse(
                "offset is ", *offset, ", but must be finite, and real for real samples");
    if (const auto wrap = options.wrap) {
        if (!is_real)
            refuse("wrap is for real angles, but the samples are complex");
        if (!(wrap->first < wrap->second && std::isfinite(wrap->second - wrap->first)))
            refuse("wrap is (",
                   wrap->first,
                   ", ",
                   wrap->second,
                   "), but must be (low, high)");
    }
    if (!(options.sample_period > 1e-30 && options.sample_period < 1e30))
        refuse("sample_period is ", options.sample_period, ", but must be above 0");
    if (const auto time = options.time_constant) {
        if (!(*time > 1e-30 && *time < 1e30))
            refuse("time_constant is ", *time, ", but must be above 0");
        if (!tunes_itself(options))
            refuse(
                "time_constant is for self-tuning, which window, components, feedback, "
                "offset, noise_lags and the autocorrelations all turn off");
    }
    if (!std::isfinite(options.delay))
        refuse("delay is ", options.delay, ", but must be finite");
    return options;
}

bool tunes_itself(const fuser_options& options)
{
    return !options.window && !options.components && options.feedback &&
           !options.offset && options.drift_acf.empty() && options.noise_acf.empty() &&
           options.noise_lags == 1;
}

} // namespace kernel

fuser_prediction predict_fuser(const fuser_options& options)
{
    if (options.drift_acf.empty() || options.noise_acf.empty())
        refuse("a prediction needs both drift_acf and noise_acf");
    const simd::flush_denormals guard;
    const auto design = kernel::design_projection(kernel::checked(options, false),
                                                  options.drift_acf,
                                                  options.noise_acf,
                                                  kernel::longest_design);
    const auto* weights = design.weights_at(design.samples() - 1);
    const auto* older = weights + (options.feedback ? 1 : design.window);
    return { design.smoothed_variance,
             design.variances,
             { weights, older },
             { older, weights + design.window } };
}

} // namespace gr::estimation
