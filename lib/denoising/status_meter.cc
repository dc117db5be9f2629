// SPDX-License-Identifier: GPL-3.0-or-later
#include "status_meter.h"

#include <utility>

namespace gr::estimation
{

namespace
{
constexpr double least_useful_gain = 0.5; // dB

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
    return with_floor ? 0 - decibels_of(error_power, noise_power) : 0;
}

const char* denoiser_status::advice() const
{
    if (with_floor == 0)
        return "no noise floor shows, so samples pass through unchanged: the band holds "
               "only noise, or a signal that fills it. For speech or Morse try the "
               "profile \"voice\", and for bursts "
               "\"packets\". Otherwise use learn_noise (--learn-noise) on an empty "
               "channel, or give noise_variance";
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
             mean(&denoiser_status::error_power) };
}

void kernel::status_meter::add(index_t samples,
                               double input_energy,
                               double noise_variance,
                               double error_share)
{
    d_sums.end += samples;
    if (noise_variance == 0)
        return;
    d_sums.with_floor += samples;
    d_sums.input_power += input_energy;
    d_sums.noise_power += samples * noise_variance;
    d_sums.error_power += samples * noise_variance * error_share;
}

std::optional<denoiser_status> kernel::status_meter::finish_period(bool at_end)
{
    if (!at_end && d_sums.end - d_sums.start < d_period)
        return std::nullopt;
    auto status = std::exchange(d_sums, { d_sums.end, d_sums.end });
    for (double* sum : { &status.input_power, &status.noise_power, &status.error_power })
        *sum /= std::max<index_t>(status.with_floor, 1);
    return status;
}

} // namespace gr::estimation
