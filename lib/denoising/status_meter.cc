// SPDX-License-Identifier: GPL-3.0-or-later
#include "status_meter.h"

#include "tuning.h"

#include <utility>

namespace gr::estimation
{

namespace
{
using namespace kernel::denoising_tuning;

double decibels_of(double power, double noise)
{
    return std::max(10 * std::log10(std::max(power / noise, 0.0)),
                    -denoiser_status::range_db);
}
} // namespace

double denoiser_status::snr_db() const
{
    return with_floor ? decibels_of(input_power - noise_power, noise_power) : NAN;
}

double denoiser_status::gain_db() const
{
    // Samples with no floor pass through with all their noise.
    const double cleaned = double(with_floor) / std::max(end - start, with_floor);
    const double error = cleaned * error_power + (1 - cleaned) * noise_power;
    return with_floor ? 0 - decibels_of(error, noise_power) : 0;
}

const char* denoiser_status::advice() const
{
    if (with_floor == 0)
        return "no noise floor shows, so samples pass through unchanged: the band holds "
               "only noise, or a signal that fills it. For speech or Morse try the "
               "profile \"voice\", and for bursts "
               "\"packets\". Otherwise use learn_noise (--learn-noise) on an empty "
               "channel, or give noise_variance";
    if (floor_is_bound())
        return "the noise floor is only a bound: the signal hides it, or more than one "
               "fits and the lowest is used. If hiss is left, use learn_noise "
               "(--learn-noise) on an empty channel";
    if (gain_db() < least_useful_gain)
        return "next to nothing is gained: the noise lies under the signal, or strength "
               "or bypass keep it in. For keyed or FSK bursts, try the profile "
               "\"packets\"";
    return "";
}

denoiser_status denoiser_status::followed_by(const denoiser_status& later) const
{
    const auto both = with_floor + later.with_floor;
    const double share = both ? double(later.with_floor) / both : 0;
    const auto mean = [&](double denoiser_status::* power) {
        return (1 - share) * this->*power + share * later.*power;
    };
    return { start,
             later.end,
             both,
             mean(&denoiser_status::input_power),
             mean(&denoiser_status::noise_power),
             mean(&denoiser_status::error_power),
             with_bound + later.with_bound };
}

void kernel::status_meter::add(index_t samples, const energies& found, bool is_bound)
{
    d_sums.end += samples;
    if (found.noise == 0)
        return;
    d_sums.with_floor += samples;
    d_sums.with_bound += is_bound * samples;
    d_sums.input_power += found.input;
    d_sums.noise_power += found.noise;
    // Beside a strong signal a bound is the lower of two floors, and hides nothing.
    const bool hides_signal = is_bound && found.input < strong_signal * found.noise;
    d_sums.error_power += found.error + hides_signal * hidden_signal * found.noise;
    d_stein_error += found.stein_error;
}

std::optional<denoiser_status> kernel::status_meter::finish_period(bool at_end)
{
    if (!at_end && d_sums.end - d_sums.start < d_period)
        return std::nullopt;
    auto status = std::exchange(d_sums, { d_sums.end, d_sums.end });
    status.error_power =
        std::max(status.error_power,
                 std::exchange(d_stein_error, 0) - floor_accuracy * status.noise_power);
    for (double* sum : { &status.input_power, &status.noise_power, &status.error_power })
        *sum /= std::max<index_t>(status.with_floor, 1);
    return status;
}

} // namespace gr::estimation
