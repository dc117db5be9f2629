// SPDX-License-Identifier: GPL-3.0-or-later
#include "small_filter.h"

#include "common/simd/vectorised.h"

#include <Eigen/Core>

namespace gr::estimation::kernel
{

namespace
{
//! Beyond it, a covariance would lose digits that the square-root form keeps.
constexpr double most_growth = 1e4;
//! A hand-over and back costs about as much as so many samples here.
constexpr index_t least_calm = 256;
constexpr std::size_t most_patterns = 2048;

//! The state is the model's, padded to Size. The signal comes before it in covariances.
template <int Size>
class sized_filter : public small_filter
{
public:
    sized_filter(hop_system& system, const gain_sequence& settled)
        : d_deviation(settled.gains()[0].real()),
          d_variance(settled.variances(0)[0]),
          d_unit(system.total_power),
          d_negligible(
              std::sqrt(system.negligible_product(settled.gains()) / system.growth))
    {
        const index_t size = system.size - 1;
        d_gain.head(size) = Eigen::Map<const Eigen::VectorXcd>(settled.gains() + 1, size);
        for (index_t k = 1; k < size; ++k) {
            Eigen::VectorXcd column = Eigen::VectorXcd::Unit(system.size, k + 1);
            system.advance(column.data());
            d_transition.col(k).head(size) = column.tail(size);
            d_columns[k - 1] = split(d_transition.col(k));
        }
        d_prediction = split(d_transition.row(0).transpose());
    }

    void start(const sample_view& in, index_t from, index_t position) override
    {
        if (d_patterns.empty()) {
            d_patterns.reserve(most_patterns);
            d_excesses.reserve(most_patterns);
            add_pattern(d_gain / d_deviation, matrix::Zero());
        }
        d_state = {};
        d_pattern = d_regular = 0;
        d_calm_after = position - from + least_calm;
        run(in, from, position - from, nullptr, nullptr);
        d_regular = 0;
    }

    index_t run(const sample_view& in,
                index_t position,
                index_t count,
                float* out,
                float* variances) override
    {
        return simd::vectorised([&] {
            const sample_view samples = in;
            parts state = d_state;
            int number = d_pattern;
            index_t done = 0, regular = d_regular;
            for (; done < count && (regular < d_calm_after || number > 0); ++done) {
                const cplx sample = samples.value(position + done);
                const bool is_regular =
                    std::abs(sample.real()) + std::abs(sample.imag()) < largest_regular;
                const bool is_gap = !is_regular && is_missing(sample);
                regular = is_regular ? regular + 1 : 0;
                if (number > 0 || is_gap) {
                    const int known = d_patterns[number].next[is_gap];
                    number = known >= 0 ? known : extend_pattern(number, is_gap);
                }
                const pattern& now = d_patterns[number];
                const cplx estimate = step(state, now, is_gap ? 0 : sample);
                if (out)
                    store_samples(
                        &estimate, 1, samples.width, out + done * samples.width);
                if (variances)
                    variances[done] = now.variance;
            }
            d_state = state;
            d_pattern = number;
            d_regular = regular;
            return done;
        });
    }

    bool is_calm() const override { return d_regular >= d_calm_after && d_pattern == 0; }

private:
    using matrix = Eigen::Matrix<cplx, Size + 1, Size + 1>;
    using vector = Eigen::Matrix<cplx, Size + 1, 1>;

    struct parts {
        double real[Size], imag[Size];
    };

    //! Of missing samples. Number 0 is that of an unbroken stream.
    struct pattern {
        parts gain;
        double signal_gain;
        float variance;
        int next[2]; //!< after a sample, and after a gap; negative while not known
    };

    static parts split(const vector& values)
    {
        parts found;
        for (int k = 0; k < Size; ++k) {
            found.real[k] = values[k + 1].real();
            found.imag[k] = values[k + 1].imag();
        }
        return found;
    }

    static void add_scaled(cplx factor, const parts& x, parts& sum)
    {
        const double real = factor.real(), imag = factor.imag();
#pragma omp simd
        for (int k = 0; k < Size; ++k) {
            sum.real[k] += real * x.real[k] - imag * x.imag[k];
            sum.imag[k] += real * x.imag[k] + imag * x.real[k];
        }
    }

    cplx step(parts& state, const pattern& now, cplx sample) const
    {
        parts next{};
        cplx predicted = 0;
#pragma GCC unroll 8
        for (int k = 0; k < Size; ++k) {
            const cplx value(state.real[k], state.imag[k]);
            add_scaled(value, d_columns[k], next);
            predicted += value * cplx(d_prediction.real[k], d_prediction.imag[k]);
        }
        add_scaled(sample - predicted, now.gain, next);
        state = next;
        return predicted + now.signal_gain * (sample - predicted);
    }

    int add_pattern(const vector& gain, const matrix& excess)
    {
        const double variance = std::max(d_variance + excess(0, 0).real(), 0.0) * d_unit;
        d_patterns.push_back(
            { split(gain), gain[0].real(), to_float(variance), { -1, -1 } });
        d_excesses.push_back(excess);
        return d_patterns.size() - 1;
    }

    // The covariance is the settled one plus an excess D. An update takes g g^H off the
    // settled one, and c c^H / s off the true one.
    [[gnu::noinline]] int extend_pattern(int number, bool is_gap)
    {
        const matrix& before = d_excesses[number];
        const matrix moved = d_transition.lazyProduct(before);
        matrix excess = moved.lazyProduct(d_transition.adjoint());
        const vector c = d_deviation * d_gain + excess.col(0);
        const double s = d_deviation * d_deviation + excess(0, 0).real();
        const vector gain = c * (is_gap ? 0 : 1 / s);
        excess += d_gain * d_gain.adjoint() - gain * c.adjoint();

        int& next = d_patterns[number].next[is_gap];
        if (!is_gap && excess.trace().real() <= d_negligible)
            return next = 0;
        // Deep in a gap, the covariance has become the stationary one.
        if (is_gap && d_patterns[number].signal_gain == 0 && excess == before)
            return next = number;
        if (d_patterns.size() < most_patterns)
            return next = add_pattern(gain, excess);
        d_patterns.erase(d_patterns.begin() + 1, d_patterns.end());
        d_excesses.erase(d_excesses.begin() + 1, d_excesses.end());
        d_patterns[0].next[true] = -1;
        return add_pattern(gain, excess);
    }

    const double d_deviation; //!< of a settled innovation
    const double d_variance, d_unit, d_negligible;
    matrix d_transition = matrix::Zero();
    vector d_gain = vector::Zero(); //!< g, for an innovation of unit variance
    parts d_columns[Size]{}, d_prediction;

    std::vector<pattern> d_patterns;
    std::vector<matrix> d_excesses;
    parts d_state{};
    int d_pattern = 0;
    index_t d_regular = 0, d_calm_after = 0; //!< samples in a row
};
} // namespace

std::unique_ptr<small_filter> small_filter::make(hop_system& system,
                                                 const gain_sequence& settled)
{
    if (system.hop > 1 || system.depth > 1 || system.growth > most_growth ||
        system.model_size == 0 || system.model_size > 8)
        return nullptr;
    if (system.model_size <= 4)
        return std::make_unique<sized_filter<4>>(system, settled);
    return std::make_unique<sized_filter<8>>(system, settled);
}

} // namespace gr::estimation::kernel
