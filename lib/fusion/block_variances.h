// SPDX-License-Identifier: GPL-3.0-or-later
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

//! Measures octave_variances from weighted readings at any times. It collects them, and
//! then works through one octave after another.
template <class S>
class block_variance_meter
{
public:
    const octave_variances& variances()
    {
        measure_collected();
        return d_variances;
    }
    void set_memory(double readings) { d_memory = readings; }

    //! Changes that the readings' variances account for are then no sign of motion.
    void expect_changing_noise() { d_noise_changes = true; }

    void add(S value, double time, double variance, double per_noise_power)
    {
        set(earlier + d_collected, { value, time, variance });
        d_per_noise_powers[earlier + d_collected] = per_noise_power;
        if (++d_collected == batch)
            measure_collected();
    }

private:
    static constexpr int batch = 256, earlier = 2;
    template <class T>
    using by_block = std::array<T, earlier + batch>;

    struct block {
        S mean;
        double time;
        double variance; //!< of the mean, if the noise were white
    };

    struct octave {
        block older, newer;
        index_t blocks = 0;
        running_mean<double> usual_log_power;
        double recent_power = 0, new_weight = 1;
    };

    block get(int i) const { return { d_means[i], d_times[i], d_block_variances[i] }; }
    void set(int i, const block& value)
    {
        d_means[i] = value.mean;
        d_times[i] = value.time;
        d_block_variances[i] = value.variance;
    }

    void measure_collected();
    void compare_blocks(int first, int end);
    void average(int n, int first, int end);
    int join_pairs(int first, int end);
    void check_steadiness(octave& octave, double recent_power);

    bool d_noise_changes = false;
    double d_memory = tuning::statistics_memory;
    std::array<octave, octave_variances::size> d_octaves{};
    octave_variances d_variances;

    // One octave's new blocks, after its two earlier ones.
    int d_collected = 0;
    by_block<S> d_means{};
    by_block<double> d_times{}, d_block_variances{}, d_per_noise_powers{};
    by_block<double> d_bends{}, d_rises{}, d_powers{};
};

} // namespace gr::estimation::kernel
