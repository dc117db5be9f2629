// SPDX-License-Identifier: GPL-3.0-or-later

// Real drift is mostly a ramp, and real noise is correlated and grows with motion. No
// stationary covariance describes that. So one Kalman filter follows the drift's level
// and slope, trusts each reading by the noise around it, and takes its process noise from
// drift_model_chooser. Its covariances are in units of the usual noise power.

#include "common/simd/vectorised.h"
#include "drift_estimator.h"
#include "drift_model.h"
#include "step_gate.h"

#include <Eigen/LU>

#include <utility>

namespace gr::estimation::kernel
{

namespace
{

constexpr double tiny = 1e-200;
//! The readings between updates of what changes slowly.
constexpr index_t upkeep_readings = 16;

struct covariance {
    double level = 1, cross = 0, slope = 0;

    Eigen::Matrix2d matrix() const
    {
        return (Eigen::Matrix2d() << level, cross, cross, slope).finished();
    }
};

template <class S>
class drift_tracker final : public drift_estimator<S>
{
public:
    explicit drift_tracker(const fuser_options& options)
    {
        drift_tracker::adopts(options);
    }

    bool adopts(const fuser_options& options) override
    {
        d_time_constant = options.time_constant;
        d_period = options.wrap ? options.wrap->second - options.wrap->first : 0;
        // A late reading tells the drift as it was then.
        d_lead = std::max(options.delay, 0.0);
        d_meter.set_memory(options.forgetting < 1 ? 1 / (1 - options.forgetting)
                                                  : tuning::statistics_memory);
        return true;
    }

    drift_estimate<S> step(const difference_reading<S>& reading,
                           smoothing_terms<S>* terms) override
    {
        d_time += reading.elapsed;
        if (d_readings == 0 || d_spacing == 0) {
            if (!start(reading, terms))
                return { d_estimate, 0, 0 };
        } else {
            predict(reading.elapsed, terms);
        }
        ++d_rows_in_step;
        if (reading.value && passes_gate(reading, terms))
            update(*reading.value, reading, terms);

        const double unit = d_usual_power * d_variance_factor;
        if (terms) {
            terms->variance_unit = unit;
            terms->causal_part = d_estimate - d_level;
        }
        const auto& doubt = d_gate.outliers();
        return { d_estimate + d_lead * d_slope_share * d_slope,
                 d_covariance.level * unit +
                     std::norm(doubt.mean) * doubt.count * d_per_step_readings,
                 d_power.mean * reading.noise_variance };
    }

    // The compiler makes one loop of it all, less what such rows do not need.
    void step_plainly(const plain_rows<S>& rows) override
    {
        simd::vectorised([this, rows] {
            for (index_t i = 0; i < rows.count; ++i)
                rows.estimates[i] = step(rows[i], nullptr);
        });
    }

private:
    //! Until two readings at different times give a unit of time. True once they have.
    bool start(const difference_reading<S>& reading, smoothing_terms<S>* terms)
    {
        if (!reading.value)
            return false;
        if (d_readings == 0 || d_time == d_last_time) {
            if (terms)
                terms->to_previous.correction[0] = *reading.value - d_level;
            d_level = d_estimate = *reading.value;
            d_last_time = d_time;
            d_readings = 1;
            d_meter.add(d_level, d_time, 1, 0);
            return false;
        }
        d_spacing = d_time - d_last_time;
        d_covariance = { 1, 0, 1e3 / (d_spacing * d_spacing) };
        tune(reading.alone);
        predict(d_spacing, terms);
        return true;
    }

    void predict(double elapsed, smoothing_terms<S>* terms)
    {
        const covariance before = d_covariance;
        auto& p = d_covariance;
        const double walk = d_slope_walk * elapsed;
        p.level += elapsed *
                   (2 * p.cross + elapsed * (p.slope + walk * (1.0 / 3)) + d_level_walk);
        p.cross += elapsed * (p.slope + walk / 2);
        p.slope += walk;
        p.level += std::exchange(d_step_variance, 0);
        d_level += elapsed * d_slope;
        d_estimate += elapsed * d_slope_share * d_slope;
        if (terms) {
            const Eigen::Matrix2d transposed{ { 1, 0 }, { elapsed, 1 } };
            const Eigen::Matrix2d carry =
                before.matrix() * transposed * p.matrix().inverse();
            if (carry.allFinite())
                terms->to_previous.carry =
                    (carry * std::exchange(d_carry_factor, 1)).cast<S>();
        }
    }

    bool passes_gate(const difference_reading<S>& reading, smoothing_terms<S>* terms)
    {
        const double scale =
            reading.noise_variance == 1 ? 1 : std::sqrt(reading.noise_variance);
        const S innovation = (*reading.value - d_estimate) / scale;
        const double least_power = reading.rounding / reading.noise_variance;
        if (reading.alone ||
            d_gate.admits(innovation, least_power, d_high_pass_forgetting))
            return true;
        const auto& outliers = d_gate.outliers();
        if (outliers.count == 1)
            d_rows_in_step = 0;
        if (outliers.count * d_per_step_readings >= 1) {
            const S step = outliers.mean * scale;
            d_level += step;
            d_estimate += step;
            d_steps += step;
            d_step_variance = 1;
            if (terms)
                terms->step = step, terms->step_rows = d_rows_in_step;
            d_gate.forget_outliers();
        }
        return false;
    }

    void update(S value, const difference_reading<S>& reading, smoothing_terms<S>* terms)
    {
        ++d_readings;
        // An outage must not pass for a slower instrument.
        d_intervals.add(std::min(d_time - d_last_time, 8 * d_spacing), 1 - 1.0 / 256);
        d_last_time = d_time;
        const double noise = weigh(value - d_estimate, reading);

        auto& p = d_covariance;
        const S innovation = value - d_level;
        const double total = p.level + noise, per_total = 1 / total;
        const double level_gain = p.level * per_total, slope_gain = p.cross * per_total;
        d_level += level_gain * innovation;
        d_slope += slope_gain * innovation;
        p.slope -= slope_gain * p.cross;
        p.cross = slope_gain * noise;
        p.level = level_gain * noise;
        if (terms) {
            auto& back = terms->to_previous;
            const typename backward_step<S>::vector gain =
                back.carry * Eigen::Vector2d(level_gain, slope_gain).cast<S>();
            back.correction = gain * innovation;
            back.fall = gain * total * gain.adjoint();
        }

        d_meter.add(value - d_steps, d_time, noise, d_per_usual_power);
        if (d_readings % upkeep_readings == 0 || d_readings < 4 * upkeep_readings)
            keep_up(reading.alone);
        // The level that goes with the share of the slope that is believed.
        const S level = d_level - d_level_per_doubted_slope * d_slope;
        d_estimate += (level - d_estimate) * d_output_gain;
    }

    //! The reading's noise variance, over the usual one.
    double weigh(S innovation, const difference_reading<S>& reading)
    {
        double relative_variance = 1;
        if (reading.noise_variance != 1 || d_told_weight.count > 0) {
            d_told_weight.add(1 / reading.noise_variance, 1 - 1.0 / 1024);
            d_told_variance = 1 / d_told_weight.mean;
            relative_variance = reading.noise_variance * d_told_weight.mean;
            d_meter.expect_changing_noise();
        }
        const S fast = innovation - d_slow_innovation.mean;
        const double weight = std::min(1 / relative_variance, 2.0);
        d_slow_innovation.add(d_slow_innovation.mean + weight * fast,
                              d_high_pass_forgetting);
        // The high-pass itself adds to the power of white noise.
        const double power = std::norm(fast) * (1 + d_high_pass_forgetting) / 2;
        d_power.add(power / reading.noise_variance, d_power_forgetting);
        d_recent_power =
            std::max(d_power.mean * d_told_variance, reading.rounding) + tiny;
        // The first readings, and those next to exact silence, have nothing to compare
        // with. And those before the last digit showed were not as exact as they seemed.
        const double ratio = d_recent_power * d_per_usual_power;
        if (d_readings <= upkeep_readings || !(ratio > 1e-12 && ratio < 1e12) ||
            d_usual_power < reading.rounding / 2) {
            d_log_power = { std::log(d_recent_power), 1 };
            d_usual_power = d_recent_power;
            d_per_usual_power = 1 / d_usual_power;
            return relative_variance;
        }
        if (reading.alone)
            follow_change(innovation);
        return ratio * relative_variance;
    }

    //! A signal can change sooner than the block variances show it. That counts as
    //! process noise, or the pass backwards would spread the change over all the past.
    void follow_change(S innovation)
    {
        constexpr double readings = tuning::change_readings;
        d_bias += (innovation - d_bias) * (1 / readings);
        const double power = std::norm(d_bias) * d_per_usual_power;
        if (power > tuning::change_threshold / (2 * readings - 1) * d_model.peak_density)
            d_step_variance = power / (d_model.noise_density * readings);
    }

    [[gnu::noinline]] void keep_up(bool alone)
    {
        if (d_readings > upkeep_readings && d_readings % upkeep_readings == 0)
            follow_usual_power();
        if (d_readings % (d_readings < 64 ? 4 : d_readings < 2048 ? 16 : 256) == 0)
            tune(alone);
        doubt_slope();
    }

    //! A geometric mean, so that a short burst moves it little.
    void follow_usual_power()
    {
        const double before = d_log_power.mean;
        const double readings =
            std::max(d_model.time_constant, tuning::least_usual_readings);
        d_log_power.add(std::log(d_recent_power), 1 - upkeep_readings / readings);
        d_usual_power = std::exp(d_log_power.mean);
        d_per_usual_power = 1 / d_usual_power;
        const double factor =
            std::exp(tuning::trust_in_quiet_past * (before - d_log_power.mean));
        auto& p = d_covariance;
        p = { p.level * factor, p.cross * factor, p.slope * factor };
        // In absolute terms the covariance has grown, as if by process noise. So noisy
        // later readings must correct the quiet earlier ones that much less.
        d_carry_factor = std::min(std::exp(before - d_log_power.mean) / factor, 1.0);
    }

    //! A slope from few readings does more harm than none, so it is shrunk towards zero.
    void doubt_slope()
    {
        const auto& p = d_covariance;
        const double variance = p.slope * d_usual_power * d_model.noise_density;
        // In white noise the fitted model knows better, once it has had time.
        const double young =
            d_model.noise_is_white
                ? std::max(1 - d_readings / (4 * d_model.time_constant), 0.0)
                : 1;
        const double ratio =
            std::norm(d_slope) / (tuning::slope_significance * young * variance + tiny);
        double doubt = young > 0 ? 1 / (1 + ratio * ratio) : 0;
        if (d_period > 0 && d_usual_power > std::pow(tuning::angle_noise * d_period, 2)) {
            const double expected =
                tuning::angle_drift * d_period / (d_model.time_constant * d_spacing);
            doubt = std::max(doubt, variance / (variance + expected * expected));
        }
        d_slope_share = 1 - doubt;
        d_level_per_doubted_slope = p.slope > 0 ? doubt * p.cross / p.slope : 0;
    }

    [[gnu::noinline]] void tune(bool alone)
    {
        if (d_intervals.mean > 0)
            d_spacing = d_intervals.mean;
        std::optional<double> given;
        if (d_time_constant)
            given = *d_time_constant / d_spacing;
        d_model = d_chooser.choose(d_meter.variances(), given, alone);
        d_level_walk = d_model.level_walk / d_spacing;
        d_slope_walk = d_model.slope_walk / (d_spacing * d_spacing * d_spacing);

        const double t = d_model.time_constant;
        // A signal is no noise, however large its innovation: only its steps count.
        const double high_pass = alone ? 2 : std::max(tuning::noise_high_pass * t, 8.0);
        const double least = d_model.noise_is_white ? tuning::steady_noise_readings
                                                    : tuning::least_noise_readings;
        const double averaging =
            alone ? 256 : std::max(tuning::noise_averaging * t, least);
        d_high_pass_forgetting = 1 - 1 / high_pass;
        d_power_forgetting = 1 - 1 / averaging;
        d_output_gain = d_model.noise_is_white ? 1 : 1 / (1 + tuning::output_lag * t);
        const double longest = given.value_or(std::min(t, tuning::default_time_constant));
        d_per_step_readings = 1 / std::max(tuning::step_confirmation * longest, 8.0);
        // That factor comes in as the noise departs from white.
        const double density = d_model.passed_density;
        d_variance_factor =
            density * (d_model.noise_is_white || alone
                           ? 1
                           : std::clamp(density, 1.0, tuning::unseen_variance));
    }

    std::optional<double> d_time_constant; //!< the user's, in units of time
    double d_period = 0, d_lead = 0;

    index_t d_readings = 0;
    double d_time = 0, d_last_time = 0;
    running_mean<double> d_intervals;
    double d_spacing = 0; //!< the usual time between readings

    S d_level = 0, d_slope = 0;
    covariance d_covariance;
    S d_estimate = 0; //!< the level, with less of a doubtful slope, and low-passed
    double d_slope_share = 0, d_level_per_doubted_slope = 0;

    running_mean<S> d_slow_innovation;
    running_mean<double> d_power, d_log_power;
    double d_recent_power = 0, d_usual_power = 0, d_per_usual_power = 0;
    running_mean<double> d_told_weight; //!< of the variances that the user gives
    double d_told_variance = 1;         //!< their harmonic mean
    double d_carry_factor = 1;
    S d_bias = 0;

    step_gate<S> d_gate;
    index_t d_rows_in_step = 0;
    double d_step_variance = 0; //!< of the latest step's size, until it is predicted
    S d_steps = 0;              //!< their sum, which the block variances do not see

    block_variance_meter<S> d_meter;
    drift_model_chooser d_chooser;
    drift_model d_model;
    // What tune() makes of the model.
    double d_level_walk = 0, d_slope_walk = 0;
    double d_high_pass_forgetting = 0, d_power_forgetting = 0, d_output_gain = 1;
    double d_per_step_readings = 0, d_variance_factor = 1;
};

} // namespace

template <class S>
std::unique_ptr<drift_estimator<S>> make_drift_tracker(const fuser_options& options)
{
    return std::make_unique<drift_tracker<S>>(options);
}

template std::unique_ptr<drift_estimator<double>>
make_drift_tracker(const fuser_options&);
template std::unique_ptr<drift_estimator<cplx>> make_drift_tracker(const fuser_options&);

} // namespace gr::estimation::kernel
