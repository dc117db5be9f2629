// Real drift is mostly a ramp, and real noise is correlated and grows with motion. No
// stationary covariance describes that, so many small Kalman trackers of level and slope run
// side by side. Each is scored on predicting the mean of the next block of differences. If
// the block outlasts the noise's correlation, the best predictor is the best estimator.

#include "difference_statistics.h"

#include <array>

namespace gr::estimation::kernel {

namespace {

constexpr int plain_trackers = 26, curving_trackers = 14, damped_trackers = 16;
constexpr int trackers = plain_trackers + curving_trackers + damped_trackers;
constexpr int octaves = 16;
constexpr int least_scored_octave = 2;
constexpr double tiny = 1e-200;

template <class T>
using per_tracker = std::array<T, trackers>;

//! Variances are in units of the present noise power, so that a gain is the same at any level.
struct tracker_shapes {
    per_tracker<double> level_drive{}, slope_drive{};
    //! Below 1, innovations are low-passed first, which rejects oscillating noise far better.
    per_tracker<double> damping{};

    tracker_shapes()
    {
        damping.fill(1);
        int k = 0;
        const auto add_random_walk = [&](double gain) {
            level_drive[k] = gain * gain / (1 - gain);
            slope_drive[k++] = 1e-6 * std::pow(gain, 4);
        };
        for (int i = 0; i < plain_trackers; ++i)
            add_random_walk(0.95 * std::pow(2, -0.5 * i));
        for (int i = 0; i < curving_trackers; ++i)
            slope_drive[k++] = std::pow(std::pow(2, -i), 4) / 4;
        for (int i = 0; i < damped_trackers; ++i) {
            const double gain = std::pow(2, -5 - 0.5 * i);
            damping[k] = 4 * gain;
            add_random_walk(gain);
        }
    }
};

//! The noise power at the finest scale. It holds still unless the level really changes.
class noise_level
{
public:
    double power() const { return std::max(d_steady.mean, tiny); }

    void add(double half_squared_increment)
    {
        d_steady.add(half_squared_increment, 1 - 1.0 / 1024);
        d_recent.add(half_squared_increment, 1 - 1.0 / 32);
        d_steady.mean = std::clamp(d_steady.mean, d_recent.mean / 2, d_recent.mean * 3);
    }

private:
    running_mean<double> d_steady, d_recent;
};

//! Blocks of 2^n samples: how rough their means are, and how well each tracker predicts them.
template <class S>
struct octave {
    S sum = 0;
    index_t seen = 0;
    double sum_of_times = 0;

    std::array<S, 2> older_means{};
    int older = 0;
    //! The Hadamard variance, which a ramp does not reach.
    running_mean<double> roughness;

    per_tracker<S> level{}, slope{}; //!< at the block's start
    bool has_predictions = false;
    per_tracker<double> scores{};
    double scored_blocks = 0;
};

template <class S>
class tracker_bank : public drift_estimator<S>
{
public:
    explicit tracker_bank(double forgetting)
        : d_memory(forgetting < 1 ? 1 / (1 - forgetting) : 8192)
    {
        d_p11.fill(1);
        d_p22.fill(1);
        d_weights[4] = 1;
    }

    drift_estimate<S> step(std::optional<S> difference) override
    {
        if (d_time == 0 && !difference)
            return {};
        if (d_time == 0)
            d_level.fill(*difference);
        else
            predict();
        const S predicted = blend(d_level);
        const double prior = blend(d_p11);

        double rescaled = 1;
        if (difference && d_time > 0)
            rescaled = correct(*difference);
        d_previous = difference;
        const S drift = blend(d_level);
        const double posterior = blend(d_p11);
        if (difference)
            d_residual.add(std::norm(*difference - drift) / d_noise.power(), 1 - 1.0 / 1024);

        // Correlated noise averages out more slowly than the trackers suppose.
        const double unit = d_noise.power() * d_density;
        const double next_prior =
            posterior + 2 * blend(d_p12) + blend(d_p22) + blend(d_shapes.level_drive);
        const drift_estimate<S> result{ drift,
                                        posterior * unit,
                                        d_residual.mean * d_noise.power(),
                                        drift - predicted,
                                        (prior * rescaled - posterior) * unit,
                                        posterior / next_prior };
        close_blocks(difference);
        return result;
    }

private:
    template <class T>
    T blend(const per_tracker<T>& values) const
    {
        T sum = 0;
        for (int k = 0; k < trackers; ++k)
            sum += d_weights[k] * values[k];
        return sum;
    }

    void predict()
    {
        for (int k = 0; k < trackers; ++k) {
            d_level[k] += d_slope[k];
            d_p11[k] += 2 * d_p12[k] + d_p22[k] + d_shapes.level_drive[k];
            d_p12[k] += d_p22[k];
            d_p22[k] += d_shapes.slope_drive[k];
        }
    }

    //! Returns the factor by which a change of the noise level scaled the covariances.
    double correct(S difference)
    {
        const double before = d_noise.power();
        if (d_previous)
            d_noise.add(std::norm(difference - *d_previous) / 2);
        // Louder noise makes the past worth more, and quieter noise the present. The first
        // few readings of the level say too little for that.
        const double scale = d_time < 32 ? 1 : std::clamp(before / d_noise.power(), 0.01, 100.0);
        for (int k = 0; k < trackers; ++k) {
            const double p11 = d_p11[k] * scale, p12 = d_p12[k] * scale;
            const double inverse = 1 / (1 + p11);
            const double damping = std::max(d_shapes.damping[k], std::min(4 * p11, 1.0));
            d_innovation[k] += damping * (difference - d_level[k] - d_innovation[k]);
            d_p11[k] = p11 * inverse;
            d_p12[k] = p12 * inverse;
            d_p22[k] = std::max(d_p22[k] * scale - p12 * d_p12[k], 0.0);
            d_level[k] += d_p11[k] * d_innovation[k];
            d_slope[k] += d_p12[k] * d_innovation[k];
        }
        return scale;
    }

    void close_blocks(std::optional<S> difference)
    {
        ++d_time;
        d_octaves[0].sum = difference.value_or(0);
        d_octaves[0].seen = difference.has_value();
        d_octaves[0].sum_of_times = difference ? d_time : 0;
        for (int n = 0; n < octaves && d_time % (index_t(1) << n) == 0; ++n) {
            auto& block = d_octaves[n];
            close_block(block, n);
            if (n + 1 < octaves) {
                d_octaves[n + 1].sum += block.sum;
                d_octaves[n + 1].seen += block.seen;
                d_octaves[n + 1].sum_of_times += block.sum_of_times;
            }
            block.sum = block.sum_of_times = block.seen = 0;
        }
        if (d_time % 16 == 0 || (d_time < 256 && d_time % 4 == 0))
            weigh_trackers();
    }

    void close_block(octave<S>& block, int n)
    {
        const index_t length = index_t(1) << n;
        const double forgetting = 1 - 1 / std::max(d_memory / length, 32.0);
        if (block.seen == 0) {
            block.older = 0;
        } else {
            const S mean = block.sum / double(block.seen);
            auto& older = block.older_means;
            if (block.older == 2)
                block.roughness.add(
                    std::norm(mean - 2.0 * older[0] + older[1]) / 6 / d_noise.power(), forgetting);
            older = { mean, older[0] };
            block.older = std::min(block.older + 1, 2);

            if (block.has_predictions) {
                const double ahead = block.sum_of_times / block.seen - (d_time - length);
                const double weight = double(block.seen) / length / d_noise.power();
                for (int k = 0; k < trackers; ++k)
                    block.scores[k] =
                        forgetting * block.scores[k] +
                        weight * std::norm(mean - block.level[k] - ahead * block.slope[k]);
                block.scored_blocks = forgetting * block.scored_blocks + 1;
            }
        }
        if (n >= least_scored_octave) {
            block.level = d_level;
            block.slope = d_slope;
            block.has_predictions = true;
        }
    }

    //! The octave from which longer means get smoother, as those of noise do, or else 0.
    int noise_octave() const
    {
        for (int n = 0; n + 1 < octaves && d_octaves[n + 1].roughness.count >= 4; ++n)
            if (d_octaves[n + 1].roughness.mean < 0.8 * d_octaves[n].roughness.mean)
                return n;
        return 0;
    }

    void weigh_trackers()
    {
        // A block is also about as long as the trackers' present memory. So noise that sets
        // in later, however slow, cannot pass for a drift that has suddenly become fast.
        const int by_memory = std::lround(-std::log2(blend(d_p11) + tiny)) - 1;
        const int by_noise = noise_octave() + least_scored_octave;
        int n = std::min(std::max(by_noise, by_memory), octaves - 1);
        while (n > least_scored_octave && d_octaves[n].scored_blocks < 3)
            --n;
        const auto& block = d_octaves[n];
        if (block.scored_blocks == 0)
            return;

        const auto& at_noise = d_octaves[std::min(by_noise, n)].roughness;
        if (at_noise.count > 0)
            d_density = at_noise.mean * (index_t(1) << std::min(by_noise, n));

        // Likelihoods, were the errors Gaussian. The weights glide there, to make no click.
        const double best = *std::min_element(block.scores.begin(), block.scores.end()) + tiny;
        per_tracker<double> likelihood;
        double total = 0;
        for (int k = 0; k < trackers; ++k) {
            const double excess = block.scored_blocks * ((block.scores[k] + tiny) / best - 1) / 2;
            total += likelihood[k] = excess < 30 ? std::exp(-excess) : 0;
        }
        const double glide = std::min(1.0, 32.0 / (index_t(1) << n));
        for (int k = 0; k < trackers; ++k)
            d_weights[k] += glide * (likelihood[k] / total - d_weights[k]);
    }

    const tracker_shapes d_shapes;
    const double d_memory; //!< of the scores, in samples
    per_tracker<S> d_level{}, d_slope{}, d_innovation{};
    per_tracker<double> d_p11{}, d_p12{}, d_p22{};
    per_tracker<double> d_weights{};

    index_t d_time = 0;
    std::optional<S> d_previous;
    noise_level d_noise;
    running_mean<double> d_residual;
    double d_density = 1; //!< the noise's at low frequencies, over its power at the finest scale
    std::array<octave<S>, octaves> d_octaves;
};

} // namespace

template <class S>
std::unique_ptr<drift_estimator<S>> make_tracker_bank(double forgetting)
{
    return std::make_unique<tracker_bank<S>>(forgetting);
}

template std::unique_ptr<drift_estimator<double>> make_tracker_bank(double);
template std::unique_ptr<drift_estimator<cplx>> make_tracker_bank(double);

} // namespace gr::estimation::kernel
