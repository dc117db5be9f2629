// Real drift is mostly a ramp, and real noise is correlated and grows with motion. No
// stationary covariance describes that, so many trackers run side by side. Each is scored
// on predicting the mean of the next block of differences. If the block outlasts the
// noise's correlation, the best predictor is also the best estimator of the drift.

#include "running_mean.h"
#include "trackers.h"

#include <array>

namespace gr::estimation::kernel
{

namespace
{

constexpr int octaves = 16;
//! A scored block is this many octaves longer than the noise's own time scale.
constexpr int margin_octaves = 2;
constexpr double usual_memory = 8192; // samples
constexpr double tiny = 1e-200;

//! The noise power at the finest scale. It holds still unless the level really changes.
class noise_level
{
public:
    double power() const { return std::max(d_steady.mean, tiny); }
    //! The noise has lately been well above its quietest, as in motion.
    bool is_disturbed() const { return d_disturbed_for > 0; }

    void add(double half_squared_increment)
    {
        // One jump is a step of the drift, not louder noise.
        if (d_steady.count >= 32 && d_steady.mean > 0)
            half_squared_increment = std::min(half_squared_increment, 12 * d_steady.mean);
        d_steady.add(half_squared_increment, 1 - 1.0 / 1024);
        d_recent.add(half_squared_increment, 1 - 1.0 / 32);
        d_steady.mean = std::clamp(d_steady.mean, d_recent.mean / 2, d_recent.mean * 3);
        if (d_steady.count < 128 || d_steady.mean == 0)
            return;
        d_quietest = std::min(d_quietest * (1 + 1 / (8 * usual_memory)), power());
        d_disturbed_for = power() > 2.5 * d_quietest ? usual_memory : d_disturbed_for - 1;
    }

private:
    running_mean<double> d_steady, d_recent;
    double d_quietest = std::numeric_limits<double>::infinity();
    index_t d_disturbed_for = 0;
};

//! Blocks of 2^n samples: how rough their means are, and how well each tracker predicts
//! them.
template <class S>
struct octave {
    S sum = 0;
    index_t seen = 0;
    double sum_of_times = 0;

    std::array<S, 2> older_means{};
    int older = 0;
    //! The Hadamard variance over the noise power. A ramp does not reach it.
    running_mean<double> roughness;
    running_mean<double> mean_square; //!< of the same means, on the same scale

    per_tracker<S> level, slope; //!< at the block's start
    bool has_predictions = false;
    running_mean<double> usual_error;
    per_tracker<double> scores = per_tracker<double>::Zero();
    double evidence = 0; //!< the blocks in the scores
};

template <class S>
class tracker_bank : public drift_estimator<S>
{
public:
    explicit tracker_bank(double forgetting)
        : d_memory(forgetting < 1 ? 1 / (1 - forgetting) : usual_memory)
    {
        d_weights[4] = 1;
    }

    drift_estimate<S> step(std::optional<S> difference) override
    {
        if (d_time == 0 && !difference)
            return {};
        auto& bank = d_trackers;
        if (d_time == 0)
            bank.level.fill(*difference);
        else
            bank.predict();
        if (difference && d_previous)
            follow_noise_level(*difference - *d_previous);
        d_previous = difference;

        const S predicted = blend(bank.level);
        const double prior = blend(bank.level_variance);
        if (difference && d_time > 0)
            bank.correct(*difference);
        const S drift = blend(bank.level);
        const double posterior = blend(bank.level_variance);
        if (difference)
            d_residual.add(std::norm(*difference - drift) / d_noise.power(),
                           1 - 1.0 / 1024);
        const double next_prior =
            posterior +
            blend(2 * bank.covariance + bank.slope_variance + bank.level_drive);
        close_blocks(difference);

        // Correlated noise averages out more slowly than the trackers suppose.
        const double unit = d_noise.power() > tiny ? d_noise.power() * d_density : 0;
        return { drift,
                 posterior * unit,
                 d_residual.mean * d_noise.power(),
                 drift - predicted,
                 (prior - posterior) * unit,
                 posterior / next_prior };
    }

private:
    template <class Values>
    auto blend(const Values& values) const
    {
        return (d_weights * values).sum();
    }

    // Louder noise makes the past worth more, and quieter noise the present. But only by
    // the square root: the finest scale tells just part of what the slower noise does.
    void follow_noise_level(S increment)
    {
        const double before = d_noise.power();
        const bool was_disturbed = d_noise.is_disturbed();
        d_noise.add(std::norm(increment) / 2);
        // Motion changes the drift too, so what won in the quiet must prove itself again.
        if (d_noise.is_disturbed() && !was_disturbed)
            for (auto& block : d_octaves) {
                block.scores /= 16;
                block.evidence /= 16;
            }
        if (d_time >= 32) // The first readings of the level say too little.
            d_trackers.change_unit(
                std::sqrt(std::clamp(before / d_noise.power(), 0.01, 100.0)));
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
        if (d_time % (d_time < 256 ? 4 : 16) == 0)
            weigh_trackers();
    }

    double remembered_blocks(int n) const { return std::max(d_memory / (1 << n), 32.0); }

    void close_block(octave<S>& block, int n)
    {
        const double forgetting = 1 - 1 / remembered_blocks(n);
        if (block.seen == 0) {
            block.older = 0;
        } else {
            const S mean = block.sum / double(block.seen);
            auto& older = block.older_means;
            if (block.older == 2)
                block.roughness.add(std::norm(mean - 2.0 * older[0] + older[1]) / 6 /
                                        d_noise.power(),
                                    forgetting);
            block.mean_square.add(std::norm(mean) / d_noise.power(), forgetting);
            older = { mean, older[0] };
            block.older = std::min(block.older + 1, 2);
            if (block.has_predictions)
                score(block,
                      mean,
                      block.sum_of_times / block.seen - (d_time - (1 << n)),
                      forgetting);
        }
        if (n >= margin_octaves) {
            block.level = d_trackers.level;
            block.slope = d_trackers.slope;
            block.has_predictions = true;
        }
    }

    //! Errors count relative to those of their time, so that no one block can decide.
    void score(octave<S>& block, S mean, double ahead, double forgetting)
    {
        const per_tracker<double> errors =
            (mean - block.level - ahead * block.slope).abs2() / d_noise.power();
        const double error = blend(errors);
        block.usual_error.add(error, 1 - 4 * (1 - forgetting));
        const double unit = std::max({ block.usual_error.mean, error / 8, 1e-30 });
        block.scores = forgetting * block.scores + errors / unit;
        block.evidence = forgetting * block.evidence + 1;
    }

    /*!
     * The noise's time scale, from which longer means get smoother. Roughness that falls
     * and then rises again is noise and then drift, unless the rise came with louder
     * noise.
     */
    int noise_octave() const
    {
        int peak = 0, found = 0;
        for (int n = 1; n < octaves && d_octaves[n].roughness.count >= 4; ++n) {
            const auto& roughness = d_octaves[n].roughness;
            const double blocks =
                std::min<double>(roughness.count, 2 * remembered_blocks(n));
            const double fall = roughness.mean / (d_octaves[peak].roughness.mean + tiny);
            const double chance = std::exp(3 / std::sqrt(blocks));
            if (fall > 1)
                peak = n;
            else if (fall * chance < 0.8)
                found = peak;
            if (fall * chance < 0.55 && !d_noise.is_disturbed())
                break;
        }
        if (d_noise.is_disturbed())
            return peak;
        return nothing_is_slower_than(found) ? 0 : found;
    }

    //! Then what looked like correlated noise is the drift, for there is no other.
    bool nothing_is_slower_than(int peak) const
    {
        for (int n = octaves - 1; n >= peak + 3; --n)
            if (const auto& block = d_octaves[n]; block.roughness.count >= 24)
                return peak > 3 && block.mean_square.mean < 1.8 * block.roughness.mean;
        return false;
    }

    int octave_to_score_on()
    {
        int n = noise_octave() + margin_octaves;
        // Noise that sets in, however slow, must not pass for a drift that has become
        // fast. So blocks stay half as long as the memory was in the quiet, and shorten
        // only slowly.
        if (d_noise.is_disturbed())
            d_held_octave -= std::exp2(-d_held_octave); // an octave in 16 blocks
        else
            d_held_octave = -std::log2(2 * blend(d_trackers.level_variance) + tiny);
        d_held_octave = std::clamp<double>(d_held_octave, 0, octaves - 1);
        if (d_noise.is_disturbed())
            n = std::max<int>(n, d_held_octave);
        n = std::min(n, octaves - 1);
        while (n > margin_octaves && d_octaves[n].usual_error.count < 3)
            --n;
        return n;
    }

    void weigh_trackers()
    {
        const int n = octave_to_score_on();
        const auto& block = d_octaves[n];
        if (block.evidence == 0)
            return;
        // At the shortest blocks the noise is white, and any excess is the drift's.
        d_density =
            n > margin_octaves ? std::max(block.roughness.mean * (1 << n), 1.0) : 1;

        // A block cannot judge a tracker that forgets within it.
        const double fastest = n > margin_octaves ? 2.0 / (1 << n) : 1.0;
        const per_tracker<double> scores =
            (d_trackers.steady_gain <= fastest).select(block.scores + tiny, 1e100);
        // Likelihoods, were the errors Gaussian. The weights glide there, to make no
        // click.
        const per_tracker<double> excess =
            block.evidence * (scores / scores.minCoeff() - 1) / 2;
        per_tracker<double> likelihood = (-excess.min(60)).exp();
        // Damping costs little in white noise and gains much in slow noise. The slower
        // that is, the fewer the blocks that could show it, so it is presumed.
        likelihood.tail<damped_trackers>() *= 1 << (n - margin_octaves);
        d_weights += 0.25 * (likelihood / likelihood.sum() - d_weights);
    }

    const double d_memory; //!< of the scores, in samples
    trackers<S> d_trackers;
    per_tracker<double> d_weights = per_tracker<double>::Zero();

    index_t d_time = 0;
    std::optional<S> d_previous;
    noise_level d_noise;
    running_mean<double> d_residual;
    double d_density =
        1; //!< the noise's at low frequencies, over its power at the finest scale
    double d_held_octave = 0;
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
