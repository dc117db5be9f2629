#include "spectrum.h"

#include "tuning.h"

namespace gr::estimation::kernel
{

// The cube root of a mean of n powers is all but normal, with a deviation of 1 / (3 sqrt
// n) of its size. Each pass doubles the distance, as in the a trous wavelet transform.
spectrum smoothed(const spectrum& powers, const std::vector<double>& independent)
{
    const index_t bins = powers.size(), farthest = smoothed_bins(bins);
    const double per_mean = 1 / mean_of(powers);
    if (!std::isfinite(per_mean))
        return powers;
    // These wrap round the band, with a margin at each end.
    std::vector<float> roots(bins + 2 * farthest), counts(roots.size());
    std::vector<float> next_roots(bins), next_counts(bins);
    for (index_t k = 0; k < bins; ++k) {
        next_counts[k] = std::max(independent[k], 1.0);
        next_roots[k] = std::cbrt(float(powers[k] * per_mean) + 1e-30f) /
                        (1 - 1 / (9 * next_counts[k]));
    }
    const auto wrap = [&](const std::vector<float>& from, std::vector<float>& to) {
        std::copy(from.end() - farthest, from.end(), to.begin());
        std::copy(from.begin(), from.end(), to.begin() + farthest);
        std::copy_n(from.begin(), farthest, to.end() - farthest);
        return to.data() + farthest;
    };
    constexpr float limit =
        noise_tuning::distinct_bins * noise_tuning::distinct_bins / 36;
    for (index_t distance = 1; distance <= farthest; distance *= 2) {
        const float *root = wrap(next_roots, roots), *count = wrap(next_counts, counts);
        // The neighbours have been averaged over some of the same bins.
        const float new_share = distance == 1 ? 0.4f : 0.6f;
        for (index_t k = 0; k < bins; ++k) {
            const auto weight = [&](index_t other) {
                const float change = (root[other] - root[k]) / (root[other] + root[k]);
                const float theirs = count[other];
                return change * change * count[k] * theirs < limit * (count[k] + theirs)
                           ? theirs / 2
                           : 0.0f;
            };
            const float below = weight(k - distance), above = weight(k + distance);
            next_roots[k] = (count[k] * root[k] + below * root[k - distance] +
                             above * root[k + distance]) /
                            (count[k] + below + above);
            next_counts[k] = count[k] + new_share * (below + above);
        }
    }
    spectrum result(bins);
    for (index_t k = 0; k < bins; ++k)
        result[k] = double(next_roots[k]) * next_roots[k] * next_roots[k] / per_mean;
    return result;
}

} // namespace gr::estimation::kernel
