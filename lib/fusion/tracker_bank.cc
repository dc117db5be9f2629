// Real drift is mostly a ramp, and real noise is correlated and grows with motion. No
// stationary covariance describes that, so many trackers run side by side. Each is scored
// on predicting the mean of the next block of differences. If the block outlasts the
// noise's correlation, the best predictor is also the best estimator of the drift.

#include "drift_estimator.h"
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
constexpr int first_choice = 4;       // the tracker that counts until scores are in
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
    double forgetting;
    S sum = 0;
    index_t seen = 0;
    double sum_of_times = 0;

    std::array<S, 2> older_means{};
    int older = 0;
    //! The Hadamard variance over the noise power. A ramp does not reach it.
    running_mean<double> roughness;
    running_mean<double> mean_square; //!< of the same means, on the same scale

    simd::tracker_lines lines; //!< at the block's start
    bool has_predictions = false;
    running_mean<double> usual_error;
    per_tracker scores{};
    double evidence = 0; //!< the blocks in the scores
};

template <class S>
class tracker_bank : public drift_estimator<S>
{
public:
    explicit tracker_bank(double forgetting)
        : d_memory(forgetting < 1 ? 1 / (1 - forgetting) : usual_memory)
    {
        d_trackers.weights[first_choice] = 1;
        d_priors.fill(1);
        for (int n = 0; n < octaves; ++n)
            d_octaves[n].forgetting = 1 - 1 / remembered_blocks(n);
    }

    drift_estimate<S> step(std::optional<S> difference) override
    {
        if (d_time == 0 && !difference)
            return {};
        const double change =
            difference && d_previous ? follow_noise_level(*difference - *d_previous) : 1;
        d_previous = difference;
        simd::tracker_blend blend;
        if (d_time == 0)
            blend = start_from(*difference);
        else
            simd::step_trackers(
                d_trackers, change, difference ? parts_of(*difference) : nullptr, blend);
        const S drift = joined(blend.level);
        d_posterior = blend.posterior;
        if (difference)
            d_residual.add(std::norm(*difference - drift) * d_per_noise, 1 - 1.0 / 1024);
        close_blocks(difference);

        // Correlated noise averages out more slowly than the trackers suppose.
        const double unit = d_noise.power() > tiny ? d_noise.power() * d_density : 0;
        return { drift,
                 blend.posterior * unit,
                 d_residual.mean * d_noise.power(),
                 drift - joined(blend.predicted),
                 (blend.prior - blend.posterior) * unit,
                 blend.posterior / blend.next_prior };
    }

private:
    static constexpr int parts = sizeof(S) / sizeof(double);

    static const double* parts_of(const S& value)
    {
        return reinterpret_cast<const double*>(&value);
    }

    static S joined(const double* values)
    {
        return narrowed<S, cplx>({ values[0], values[parts - 1] });
    }

    simd::tracker_blend start_from(const S& difference)
    {
        simd::tracker_blend blend{
            {}, {}, 1, 1, 2 + d_trackers.level_drive[first_choice]
        };
        for (int p = 0; p < parts; ++p)
            d_trackers.lines.level[p].fill(blend.predicted[p] = blend.level[p] =
                                               parts_of(difference)[p]);
        return blend;
    }

    // Louder noise makes the past worth more, and quieter noise the present. But only by
    // the square root: the finest scale tells just part of what the slower noise does.
    // Returns the factor on the trackers' variances.
    double follow_noise_level(S increment)
    {
        const double before = d_noise.power();
        const bool was_disturbed = d_noise.is_disturbed();
        d_noise.add(std::norm(increment) / 2);
        // Motion changes the drift too, so what won in the quiet must prove itself again.
        if (d_noise.is_disturbed() && !was_disturbed)
            for (auto& block : d_octaves) {
                simd::mix_into(block.scores, 1.0 / 16, block.scores, 0);
                block.evidence /= 16;
            }
        d_per_noise = 1 / d_noise.power();
        // The first readings of the level say too little.
        return d_time < 32 ? 1 : std::sqrt(std::clamp(before * d_per_noise, 0.01, 100.0));
    }

    void close_blocks(std::optional<S> difference)
    {
        ++d_time;
        d_octaves[0].sum = difference.value_or(0);
        d_octaves[0].seen = difference.has_value();
        d_octaves[0].sum_of_times = difference ? d_time : 0;
        for (int n = 0; n < octaves && (d_time & ((index_t(1) << n) - 1)) == 0; ++n) {
            auto& block = d_octaves[n];
            close_block(block, n);
            if (n + 1 < octaves) {
                d_octaves[n + 1].sum += block.sum;
                d_octaves[n + 1].seen += block.seen;
                d_octaves[n + 1].sum_of_times += block.sum_of_times;
            }
            block.sum = block.sum_of_times = block.seen = 0;
        }
        if ((d_time & (d_time < 256 ? 3 : 15)) == 0)
            weigh_trackers();
    }

    double remembered_blocks(int n) const { return std::max(d_memory / (1 << n), 32.0); }

    void close_block(octave<S>& block, int n)
    {
        const double forgetting = block.forgetting;
        if (block.seen == 0) {
            block.older = 0;
        } else {
            const S mean = block.sum / double(block.seen);
            auto& older = block.older_means;
            if (block.older == 2)
                block.roughness.add(std::norm(mean - 2.0 * older[0] + older[1]) *
                                        (d_per_noise * (1.0 / 6)),
                                    forgetting);
            block.mean_square.add(std::norm(mean) * d_per_noise, forgetting);
            older = { mean, older[0] };
            block.older = std::min(block.older + 1, 2);
            if (block.has_predictions)
                score(block,
                      mean,
                      block.sum_of_times / block.seen - (d_time - (1 << n)),
                      forgetting);
        }
        if (n >= margin_octaves) {
            std::copy_n(d_trackers.lines.level, parts, block.lines.level);
            std::copy_n(d_trackers.lines.slope, parts, block.lines.slope);
            block.has_predictions = true;
        }
    }

    //! Errors count relative to those of their time, so that no one block can decide.
    void score(octave<S>& block, S mean, double ahead, double forgetting)
    {
        const double error = simd::prediction_errors(
            block.lines, d_trackers, parts_of(mean), ahead, d_per_noise, d_scratch);
        block.usual_error.add(error, 1 - 4 * (1 - forgetting));
        const double unit = std::max({ block.usual_error.mean, error / 8, 1e-30 });
        simd::mix_into(block.scores, forgetting, d_scratch, 1 / unit);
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
            if (fall > 1) {
                peak = n;
                continue;
            }
            const double chance = std::exp(3 / std::sqrt(blocks));
            if (fall * chance < 0.8)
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
            d_held_octave = -std::log2(2 * d_posterior + tiny);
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
        // Damping costs little in white noise and gains much in slow noise. The slower
        // that is, the fewer the blocks that could show it, so it is presumed.
        std::fill(
            d_priors.end() - damped_trackers, d_priors.end(), 1 << (n - margin_octaves));
        simd::likelihoods(block.scores,
                          d_trackers.steady_gain,
                          fastest,
                          block.evidence,
                          d_priors,
                          d_scratch);
        // The weights glide there, to make no click.
        simd::mix_into(d_trackers.weights, 0.75, d_scratch, 0.25);
    }

    const double d_memory; //!< of the scores, in samples
    trackers d_trackers{ parts };
    per_tracker d_priors, d_scratch;
    double d_posterior = 1; //!< the blend's variance

    index_t d_time = 0;
    std::optional<S> d_previous;
    noise_level d_noise;
    double d_per_noise = 1 / d_noise.power();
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
