#pragma once

#include "common/running_mean.h"
#include "tuning.h"

#include <array>

namespace gr::estimation::kernel
{

/*!
 * How much the means of blocks of 2^n readings differ. Both densities are variances times
 * the block's length, over the noise power: 1 at every n for white noise.
 */
struct octave_variance {
    double density = 0;           //!< of second differences (Hadamard): blind to a ramp
    double density_with_ramp = 0; //!< of first differences (Allan)
    double remembered = 0;        //!< the blocks in those means
    index_t measured = 0;         //!< the blocks ever
};

struct octave_variances {
    static constexpr int size = 28;
    std::array<octave_variance, size> at{};
    int top = -1; //!< the longest blocks measured
    index_t readings = 0;
    index_t unsteady_until = 0; //!< a count of readings

    bool is_steady() const { return readings >= unsteady_until; }
};

//! Measures octave_variances from weighted readings at any times.
template <class S>
class block_variance_meter
{
public:
    const octave_variances& variances() const { return d_variances; }
    void set_memory(double readings) { d_memory = readings; }

    //! Changes that the readings' variances account for are then no sign of motion.
    void expect_changing_noise() { d_noise_changes = true; }

    void add(S value, double time, double variance, double per_noise_power)
    {
        ++d_variances.readings;
        block next{ value, time, variance };
        for (int n = 0; n < octave_variances::size; ++n) {
            auto& octave = d_octaves[n];
            if (octave.blocks >= 2)
                measure(n, next, per_noise_power);
            octave.older = octave.newer;
            octave.newer = next;
            if (++octave.blocks % 2 == 1)
                break;
            const auto& older = octave.older;
            const double share = older.variance / (older.variance + next.variance);
            next = { older.mean + share * (next.mean - older.mean),
                     older.time + share * (next.time - older.time),
                     share * next.variance };
        }
    }

private:
    struct block {
        S mean;
        double time;
        double variance; //!< of the mean, if the noise were white
    };

    struct octave {
        block older, newer;
        index_t blocks = 0;
        running_mean<double> recent_power, usual_log_power;
        double new_weight = 1;
    };

    void measure(int n, const block& next, double per_noise_power)
    {
        auto& octave = d_octaves[n];
        auto& result = d_variances.at[n];
        const block &first = octave.older, &middle = octave.newer;
        const double span = next.time - first.time;
        const double early = span > 0 ? (next.time - middle.time) / span : 0.5;
        const double late = 1 - early;
        const double bend =
            std::norm(middle.mean - early * first.mean - late * next.mean);
        const double if_white = middle.variance + early * early * first.variance +
                                late * late * next.variance;

        ++result.measured;
        if (result.measured < 64 || result.measured % 8 == 0 ||
            result.remembered < least_blocks) {
            result.remembered = std::min<double>(
                result.measured, std::max(d_memory / (1 << n), least_blocks));
            octave.new_weight = 1 / result.remembered;
            d_variances.top = std::max(d_variances.top, n);
        }
        result.density += (bend / if_white * per_noise_power + tiny - result.density) *
                          octave.new_weight;
        const double rise = std::norm(next.mean - middle.mean) * per_noise_power;
        result.density_with_ramp +=
            (rise / (next.variance + middle.variance) - result.density_with_ramp) *
            octave.new_weight;

        const double power = d_noise_changes ? bend / if_white : bend;
        // One outlier is no change of the noise.
        auto& recent = octave.recent_power;
        const bool may_clip = recent.count >= 8 && recent.mean > 0;
        recent.add(may_clip ? std::min(power, 6 * recent.mean) : power,
                   1 - 1.0 / recent_blocks);
        if (result.measured >= 16 && result.measured % 8 == 0)
            check_steadiness(octave);
    }

    void check_steadiness(octave& octave)
    {
        const double log_power = std::log(octave.recent_power.mean + 1e-200);
        const double change = log_power - octave.usual_log_power.mean;
        // A mean of squares strays further down than up, on this scale.
        const double limit = std::log(tuning::unsteady_power);
        if (octave.usual_log_power.count > 2 && (change > limit || change < -1.5 * limit))
            d_variances.unsteady_until =
                d_variances.readings +
                std::min<index_t>(d_memory, 8 * d_variances.readings);
        octave.usual_log_power.add(log_power, 1 - 1.0 / 128);
    }

    static constexpr double least_blocks = 32, recent_blocks = 24, tiny = 1e-30;

    bool d_noise_changes = false;
    double d_memory = tuning::statistics_memory;
    std::array<octave, octave_variances::size> d_octaves{};
    octave_variances d_variances;
};

} // namespace gr::estimation::kernel
