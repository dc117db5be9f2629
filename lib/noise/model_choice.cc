// SPDX-License-Identifier: GPL-3.0-or-later
#include "model_choice.h"

#include "spectral_model.h"
#include "tuning.h"

namespace gr::estimation::kernel
{

namespace
{
using namespace noise_tuning;
using shape = spectral_model::shape;

//! With the fewest parameters first.
std::vector<spectral_model> candidates(bool is_real)
{
    std::vector<spectral_model> all{ { shape::rational, 0, 0, false },
                                     { shape::pulses, 0, 0, true } };
    for (const bool has_floor : { false, true }) {
        all.push_back({ shape::power_law, 0, 0, has_floor });
        for (int order = 1; order <= highest_order; ++order) {
            all.push_back({ shape::rational, order, 0, has_floor });
            if (!has_floor)
                all.push_back({ shape::rational, 0, order, false });
            if (has_floor && 2 * order <= highest_order)
                all.push_back({ shape::band, 0, order, true });
            // A sum of resonances. One more zero would be the same thing as a floor.
            if (order > 1 && 2 * order <= highest_order)
                all.push_back({ shape::rational, order, order - 1, has_floor });
        }
    }
    std::stable_sort(all.begin(), all.end(), [=](const auto& a, const auto& b) {
        return a.parameters(is_real) < b.parameters(is_real);
    });
    return all;
}

//! The bins within a steep filter's shoulders, or all. Of real samples, the lower half.
stretch pass_band_of(const spectrum& smooth, bool is_real)
{
    const index_t bins = smooth.size(), last = is_real ? bins / 2 - 1 : bins - 1;
    const double low = power_quantile(smooth, 0.03) * from_decibels(stop_band);
    const index_t peak = highest_bin(smooth);
    if (smooth[peak] < low)
        return { 0, last };
    stretch band =
        stretch_above(smooth, is_real ? std::min(peak, bins - peak) : peak, low);
    if (is_real)
        band = { std::max<index_t>(band.first, 0), std::min(band.last, last) };
    const index_t reach = widest_edge * band.size();
    bool is_steep = true;
    const double level = power_quantile(values_in(smooth, band), 0.25);
    const auto trim = [&](index_t& end, index_t inward) {
        if (is_real && (end == 0 || end == last))
            return;
        const index_t from = end;
        while (smooth[end & (bins - 1)] < level / from_decibels(ripple))
            end += inward;
        is_steep &= smooth[(end - inward * reach) & (bins - 1)] <
                    level / from_decibels(filter_edge_depth);
        end += (end - from) / 2;
    };
    trim(band.first, 1);
    trim(band.last, -1);
    return is_steep ? band : stretch{ 0, last };
}

log_cells cells_of(const measured_spectrum& measured, stretch band, bool is_real)
{
    const auto logs = logarithms(measured.power);
    const index_t bins = logs.size();
    const index_t width = ceil_div(band.size(), model_cells / (is_real ? 2 : 1));
    const index_t count = band.size() / width;
    const Eigen::ArrayXd zeros = Eigen::ArrayXd::Zero(count);
    log_cells cells{ zeros, zeros, zeros, zeros, is_real };
    for (index_t i = 0; i < count; ++i) {
        const index_t first = band.first + i * width;
        for (index_t k = first; k < first + width; ++k)
            cells.level[i] += logs[k & (bins - 1)] / width;
        const double middle = (width - 1) / 2.0;
        cells.angle[i] = (is_real ? 1 : 2) * M_PI * (i + middle / width) / count;
        cells.log_frequency[i] = std::log(
            std::max(std::abs(std::remainder(first + middle, bins)), 0.5) / bins);
    }
    // A cell's mean is not the value at its centre where the spectrum bends.
    Eigen::ArrayXd bend = zeros;
    for (index_t i = 1; i + 1 < count; ++i)
        bend[i] = (cells.level[i - 1] - 2 * cells.level[i] + cells.level[i + 1]) / 24;
    // The logarithm of a mean of n powers lies 1 / 2n too low.
    cells.level += frame_redundancy / (2 * measured.frames) - bend;
    cells.variance =
        log_variance(measured.frames, width) + bend.square() + std::pow(model_error, 2);
    return cells;
}

//! A signal with a flat top and sharp edges: two levels, and the best two places to
//! change.
fitted_model fit_box(const log_cells& cells)
{
    const index_t count = cells.level.size(), least = least_flat_bottom * count;
    const Eigen::ArrayXd levels = cells.level - cells.level.mean();
    stretch best{ 0, 0 };
    double best_gain = -1;
    for (index_t first = 0; first < count; ++first) {
        double sum = 0;
        for (index_t size = 1; size < count; ++size) {
            sum += levels[(first + size - 1) % count];
            const double gain = sum * sum / (size * (count - size));
            if (sum < 0 && size >= least && gain > best_gain) {
                best_gain = gain;
                best = { first, first + size - 1 };
            }
        }
    }
    const Eigen::ArrayXd twice = levels.replicate(2, 1),
                         turned = twice.segment(best.first, count);
    const auto floor = turned.head(best.size()), top = turned.tail(count - best.size());
    const double variance = cells.variance.minCoeff();
    const double squares =
        (floor - floor.mean()).square().sum() + (top - top.mean()).square().sum();
    return { squares / variance,
             std::exp(cells.level.mean() + floor.mean()),
             std::sqrt(variance / best.size()) };
}

//! The last candidate leaves the signal free, so it needs a long run of cells that agree
//! to within chance, and none below them.
std::optional<fitted_model> flat_bottom(const log_cells& cells)
{
    const index_t count = cells.level.size(), run = least_flat_bottom * count;
    const double deviation = std::sqrt(cells.variance.minCoeff());
    const Eigen::ArrayXd twice = cells.level.replicate(2, 1);
    for (index_t first = 0; first + (cells.is_real ? run - 1 : 0) < count; ++first) {
        const auto part = twice.segment(first, run);
        const double level = part.mean();
        if ((part - level).square().mean() < deviation * deviation &&
            (cells.level < level - signal_cell * deviation).count() <= count / 64 &&
            (cells.level > level + signal_cell * deviation).count() >= count / 8)
            return fitted_model{ 0, std::exp(level), deviation / std::sqrt(run) };
    }
    return std::nullopt;
}
} // namespace

std::optional<double> floor_by_likelihood(const measured_spectrum& measured,
                                          const spectrum& smooth,
                                          bool is_real,
                                          bool has_knee)
{
    const stretch band = pass_band_of(smooth, is_real);
    if ((measured.frames < least_model_frames && !has_knee) ||
        band.size() < least_model_bins)
        return {};
    const log_cells cells = cells_of(measured, band, is_real);
    const double count = cells.level.size(), chance = std::sqrt(2 * count);

    std::vector<std::pair<double, fitted_model>> scored;
    double best_score = INFINITY, best_deviance = INFINITY;
    const auto enter = [&](const fitted_model& fitted, int parameters) {
        scored.emplace_back(fitted.deviance + parameter_cost * parameters, fitted);
        if (scored.back().first < best_score) {
            best_score = scored.back().first;
            best_deviance = fitted.deviance;
        }
    };
    enter(fit_box(cells), box_parameters);
    for (const auto& model : candidates(is_real)) {
        const int parameters = model.parameters(is_real);
        // No model fits far better than the truth does.
        if (parameter_cost * parameters + count - 2 * chance > best_score ||
            4 * parameters > count)
            break;
        enter(fit_model(model, cells), parameters);
    }
    if (best_deviance > count + misfit * chance) {
        const auto flat = flat_bottom(cells);
        if (!flat || has_knee)
            return {};
        scored = { { best_score, *flat } };
    }

    double lowest = INFINITY;
    for (const auto& [score, fitted] : scored)
        if (score < best_score + equal_score)
            lowest = std::min(lowest, fitted.floor * std::exp(-fitted.floor_error));
    // A wrong floor costs the more, and a right one gains the less, the lower it lies.
    double kept = 0;
    for (const double level : cells.level)
        kept += std::max(1 - lowest / std::exp(level), 0.0) / count;
    if (!has_knee && !(kept * from_decibels(least_model_gain) < 1))
        return 0;
    return lowest * mean_of(measured.power);
}

} // namespace gr::estimation::kernel
