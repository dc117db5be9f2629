#include "background.h"

#include "tuning.h"

namespace gr::estimation::kernel
{

namespace
{
using namespace noise_tuning;

//! A cell is the mean of 5 ratios of 3 bins each, which weighs as much as this many bins.
constexpr double cell_bins = 6.4;
constexpr index_t cell_reach = 2;
} // namespace

background::background(const spectrum& first, index_t frames, index_t memory)
    : d_independent(frames / frame_redundancy),
      d_signal_limit(
          chance_limit(d_independent * cell_bins / bin_redundancy, signal_cell)),
      d_certain_limit(
          chance_limit(d_independent * cell_bins / bin_redundancy, certain_cell)),
      d_recent_limit(
          chance_limit(3 * d_independent * cell_bins / bin_redundancy, signal_cell - 1)),
      d_memory(memory),
      d_powers(first),
      d_counts(first.size(), 1),
      d_busy(first.size()),
      d_ratios(first.size(), 1),
      d_recent(first.size(), 1),
      d_scratch(first.size() + 2 * cell_reach)
{
}

background::comparison background::compare(const spectrum& periodogram,
                                           const spectrum& weights,
                                           const spectrum& noise)
{
    const index_t bins = d_powers.size(), mask = bins - 1;
    const double *now = periodogram.data(), *known = d_powers.data();
    double* ratios = d_scratch.data() + cell_reach;
    // The same sum above and below keeps the ratio near 1 on a filter's edge too.
    const auto ratio = [&](index_t below, index_t k, index_t above) {
        return (now[below] + now[k] + now[above]) /
               (known[below] + known[k] + known[above]);
    };
    for (index_t k = 1; k < mask; ++k)
        ratios[k] = ratio(k - 1, k, k + 1);
    for (index_t k = 0; k <= cell_reach; ++k)
        for (const index_t edge : { -k, mask + k })
            ratios[edge] = ratio((edge - 1) & mask, edge & mask, (edge + 1) & mask);

    comparison found;
    for (index_t k = 0; k < bins; ++k) {
        const double cell =
            (ratios[k - 2] + ratios[k - 1] + ratios[k] + ratios[k + 1] + ratios[k + 2]) /
            5;
        d_ratios[k] = cell;
        // A steady signal that ends does not take the noise with it.
        const bool has_fallen =
            cell < fallen_cell &&
            (noise.empty() || cell * known[k] < fallen_cell * noise[k]);
        found.fallen += has_fallen ? weights[k] : 0;
        found.risen += cell > d_signal_limit * leeway(k) ? weights[k] : 0;
    }
    const double total = sum_of(weights);
    return { found.fallen / total, found.risen / total };
}

double background::common_factor(const spectrum& weights, index_t bin) const
{
    const double total = sum_of(weights);
    double logarithm = 0, agreeing = 0;
    for (std::size_t k = 0; k < weights.size(); ++k)
        logarithm += weights[k] / total * std::log(d_ratios[k]);
    // The mean logarithm of n powers lies about 1 / 2n too low.
    const double factor =
        std::exp(logarithm + bin_redundancy / (2 * d_independent * cell_bins));
    const auto agrees = [&](index_t k) {
        return d_ratios[k] < factor * d_signal_limit &&
               d_ratios[k] * d_signal_limit > factor;
    };
    for (std::size_t k = 0; k < weights.size(); ++k)
        agreeing += agrees(k) ? weights[k] / total : 0;
    return agreeing > broad_rise && agrees(bin) ? factor : 0;
}

void background::rescale(double factor)
{
    for (std::size_t k = 0; k < d_powers.size(); ++k) {
        d_powers[k] *= factor;
        d_ratios[k] /= factor;
    }
}

double background::update(const spectrum& periodogram, const spectrum& weights)
{
    // A drift moves all bins alike, so it shows long before one bin's mean follows it.
    double quiet = 0, lower = 0, squares = 0, now = 0, known = 0;
    for (std::size_t k = 0; k < d_powers.size(); ++k) {
        const bool is_quiet = d_ratios[k] < d_signal_limit && d_ratios[k] > fallen_cell;
        const double weight = is_quiet ? weights[k] : 0;
        quiet += weight;
        lower += d_ratios[k] < 1 ? weights[k] : 0;
        squares += weight * weight;
        // A strong steady signal counts for no more than the noise under it.
        const double share = is_quiet ? std::min(weight / d_powers[k], 1.0) : 0;
        now += share * periodogram[k];
        known += share * d_powers[k];
    }
    double drift = 1;
    // Where bursts fill part of the band, their weak edges must not pass for a drift.
    const double total = sum_of(weights), few = total * broad_fall / 3;
    if (quiet > total - few || (lower < few && quiet > total * (1 - broad_rise))) {
        const double cells = d_independent * quiet * quiet / (squares * bin_redundancy);
        drift = std::clamp(1 + (now / known - 1) * cells / (cells + level_cells),
                           fastest_fade,
                           fastest_drift);
    }

    // When most is lower, a mute may be beginning. Single bins must not remember that.
    if (drift == fastest_fade && lower > total * broad_rise) {
        rescale(drift);
        return drift;
    }

    const index_t bins = d_powers.size(), width = smoothed_bins(bins);
    double nearby = 0;
    for (index_t k = 0; k < bins; ++k) {
        if (k % width == 0) {
            nearby = 0;
            for (index_t each = k; each < k + width; ++each)
                nearby += std::min(d_ratios[each], d_signal_limit) / width;
        }
        // A weak burst shows only over several periodograms, or many bins. So does a mean
        // that is too low, and that must not last.
        const bool is_high = d_ratios[k] > d_signal_limit * leeway(k);
        const bool was_high =
            std::max(d_recent[k], nearby) > d_recent_limit * leeway(k) &&
            d_busy[k] < d_memory / 4;
        const bool is_steady = is_high && d_busy[k] >= d_memory;
        const bool is_entered = is_steady || !(is_high || was_high);
        // The deeper a fall, the more of the past is forgotten.
        const double past = is_steady ? 0 : std::min(d_ratios[k] / fallen_cell, 1.0);
        const double count = std::min(d_counts[k] * past * past + 1, d_memory);
        d_powers[k] *= drift;
        d_powers[k] += is_entered ? (periodogram[k] - d_powers[k]) / count : 0;
        d_counts[k] = is_entered ? count : d_counts[k];
        d_busy[k] = is_entered ? 0 : d_busy[k] + 1;
        d_recent[k] =
            is_steady ? 1 : (d_recent[k] + std::min(d_ratios[k], d_signal_limit)) / 2;
    }
    return drift;
}

bool background::add_bursts(const spectrum& periodogram, spectrum& bursts) const
{
    bool has_any = false;
    for (std::size_t k = 0; k < d_powers.size(); ++k)
        if (d_ratios[k] > d_certain_limit &&
            d_ratios[k] > d_certain_limit * leeway(k) * leeway(k)) {
            bursts[k] += std::max(periodogram[k] - d_powers[k], 0.0);
            has_any = true;
        }
    return has_any;
}

spectrum background::smoothed_powers() const
{
    std::vector<double> independent(d_counts);
    for (double& each : independent)
        each *= d_independent;
    return smoothed(d_powers, independent);
}

} // namespace gr::estimation::kernel
