// SPDX-License-Identifier: GPL-3.0-or-later
#include "knees.h"

#include "tuning.h"

namespace gr::estimation::kernel
{

namespace
{
using namespace noise_tuning;
using simd::greater;
using simd::lesser;

//! The logarithm of the spectrum, averaged over cells of some bins.
struct cell_row {
    index_t bins_in_cell;
    std::vector<float> levels;
    //! A level that the cell, or some part of it, is certain to reach.
    std::vector<float> peaks;
};

//! For each stretch of cells, by its first: the least rise that makes it a knee, as a
//! level.
std::vector<float> levels_to_beat(const cell_row& row, double frames)
{
    const index_t cells = row.levels.size();
    std::vector<float> wrapped(row.levels), needed(cells);
    wrapped.insert(wrapped.end(), row.levels.begin(), row.levels.begin() + flat_cells);
    const float chance = log_variance(frames, row.bins_in_cell);
    const float ratio = row.bins_in_cell <= line_bins ? sharp_knee_ratio : knee_ratio;
    simd::vectorised([=, level = wrapped.data(), out = needed.data()] {
        constexpr float n = flat_cells, spread = n * (n * n - 1) / 12;
#pragma omp simd
        for (index_t first = 0; first < cells; ++first) {
            float sum = 0, squares = 0, moment = 0;
#pragma GCC unroll 8
            for (index_t i = 0; i < flat_cells; ++i) {
                const float x = level[first + i] - level[first];
                sum += x;
                squares += x * x;
                moment += x * (i - (n - 1) / 2);
            }
            // The variance about a straight line is never taken for less than chance.
            const float slope = moment * moment / spread;
            const float scatter = (squares - sum * sum / n - slope) / (n - 2);
            const float roughness = std::sqrt(greater(scatter, chance) + slope / n);
            out[first] = roughness < float(roughest_floor)
                             ? level[first] + sum / n + ratio * roughness
                             : INFINITY;
        }
    });
    return needed;
}

double excess_roughness(const cell_row& row, index_t first, double frames)
{
    double sum = 0, squares = 0;
    for (index_t i = first; i < first + flat_cells; ++i) {
        const double level = row.levels[i & (row.levels.size() - 1)];
        sum += level;
        squares += level * level;
    }
    const double variance = (squares - sum * sum / flat_cells) / (flat_cells - 1);
    return std::sqrt(
        std::max(variance - 2 * log_variance(frames, row.bins_in_cell), 0.0));
}

std::vector<cell_row> rows_of(const measured_spectrum& measured)
{
    std::vector<cell_row> rows{ { 1, logarithms(measured.power), {} } };
    rows[0].peaks.assign(measured.power.size(), -INFINITY);
    for (;;) {
        cell_row& row = rows.back();
        const index_t cells = row.levels.size();
        const float margin =
            certain_peak * std::sqrt(log_variance(measured.frames, row.bins_in_cell));
        for (index_t i = 0; i < cells; ++i)
            row.peaks[i] = greater(row.peaks[i], row.levels[i] - margin);
        if (cells <= 2 * flat_cells)
            return rows;
        cell_row wider{ 2 * row.bins_in_cell,
                        std::vector<float>(cells / 2),
                        std::vector<float>(cells / 2) };
        for (index_t i = 0; i < cells / 2; ++i) {
            wider.levels[i] = (row.levels[2 * i] + row.levels[2 * i + 1]) / 2;
            wider.peaks[i] = greater(row.peaks[2 * i], row.peaks[2 * i + 1]);
        }
        rows.push_back(std::move(wider));
    }
}
} // namespace

std::vector<knee> find_knees(const measured_spectrum& measured)
{
    const auto rows = rows_of(measured);
    const index_t bins = measured.power.size();
    std::vector<knee> found;
    for (auto row = rows.rbegin(); row != rows.rend(); ++row) {
        const index_t width = row->bins_in_cell, cells = bins / width;
        const index_t reach = std::max(rise_cells, line_bins / 2 / width);
        const auto needed = levels_to_beat(*row, measured.frames);
        for (const index_t direction : { 1, -1 })
            for (index_t first = 0; first < cells; ++first) {
                const index_t foot = direction > 0 ? first + flat_cells - 1 : first;
                float peak = -INFINITY;
                for (index_t i = 1; i <= reach; ++i)
                    peak =
                        greater(peak, row->peaks[(foot + i * direction) & (cells - 1)]);
                if (peak <= needed[first])
                    continue;
                const stretch flat{ first * width, (first + flat_cells) * width - 1 };
                const index_t from =
                    direction > 0 ? flat.last + 1 : flat.first - reach * width;
                const stretch rise{ from, from + reach * width - 1 };
                const auto repeats = [&](const knee& longer) {
                    return (longer.rise.first > longer.flat.first) == (direction > 0) &&
                           longer.flat.holds((flat.first + flat.last) / 2, bins);
                };
                if (std::none_of(found.begin(), found.end(), repeats))
                    found.push_back(
                        { flat, rise, excess_roughness(*row, first, measured.frames) });
            }
    }
    return found;
}

} // namespace gr::estimation::kernel
