// SPDX-License-Identifier: GPL-3.0-or-later
#include "gap_filler.h"

#include <gnuradio/estimation/kernel/interval_smoother.h>

namespace gr::estimation::kernel
{

namespace
{
constexpr index_t order = 16;
//! White power added to the fit, as a share of all. It keeps the model's memory short.
constexpr double loading = 1e-5;

std::optional<circulant_model> fitted(const std::vector<float>& parts, int width)
{
    const index_t count = parts.size() / width;
    const sample_view in{ parts.data(), width, 0, count, true };
    std::vector<cplx> tapered(count);
    for (index_t i = 0; i < count; ++i) {
        const double from_middle = (2.0 * i + 1) / count - 1;
        tapered[i] = in.value(i) * (1 - from_middle * from_middle);
    }
    circulant_model::values covariances(order + 1);
    for (index_t lag = 0; lag <= std::min(order, count - 1); ++lag)
        covariances[lag] = simd::dot(&tapered[0], &tapered[lag], count - lag);
    const double energy = covariances[0].real();
    if (!(energy > 0 && std::isfinite(energy)))
        return std::nullopt;
    for (cplx& each : covariances)
        each /= energy;
    covariances[0] = 1 + loading;
    return circulant_model(order, 1, 0, loading, covariances);
}
} // namespace

index_t gap_filler::fill(const sample_view& in, index_t start, index_t end, float* out)
{
    std::copy(in.at(start), in.at(end), out);
    index_t missing = 0;
    for (index_t at = start; (at = in.first_irregular(at, end)) < end; ++at)
        ++missing;
    if (missing > 0)
        in.width == 1 ? bridge<float>(in, start, end, out)
                      : bridge<std::complex<float>>(in, start, end, out);
    return missing;
}

template <class T>
void gap_filler::bridge(const sample_view& in, index_t start, index_t end, float* out)
{
    const index_t first = std::max<index_t>(start - reach, 0);
    const index_t count = std::min(end + reach, in.end) - first;
    d_around.assign(in.at(first), in.at(first + count));
    d_smoothed.assign(d_around.size(), 0);
    T* around = reinterpret_cast<T*>(d_around.data());
    T* smoothed = reinterpret_cast<T*>(d_smoothed.data());

    // The model is of what varies: an offset would swamp it.
    cplx sum = 0;
    index_t known = 0;
    for (index_t i = 0; i < count; ++i) {
        if (std::abs(std::real(around[i])) < largest_regular &&
            std::abs(std::imag(around[i])) < largest_regular) {
            sum += around[i];
            ++known;
        } else {
            around[i] = NAN;
        }
    }
    const T mean = narrowed<T>(sum / double(std::max<index_t>(known, 1)));
    for (index_t i = 0; i < count; ++i)
        around[i] -= mean;
    // Zeros in the gaps blur the first fit, so a second one has the first bridges
    // instead.
    for (int fit = 0; fit < 2; ++fit) {
        for (index_t i = 0; i < count; ++i)
            smoothed[i] = is_missing(around[i]) ? smoothed[i] : around[i];
        if (const auto model = fitted(d_smoothed, in.width))
            interval_smoother<T>(*model, count, false)
                .smooth(around, smoothed, nullptr, count);
    }
    for (index_t at = start; (at = in.first_irregular(at, end)) < end; ++at)
        reinterpret_cast<T*>(out)[at - start] = smoothed[at - first] + mean;
    limit_to_regular(out, (end - start) * in.width);
}

} // namespace gr::estimation::kernel
