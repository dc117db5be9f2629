// SPDX-License-Identifier: GPL-3.0-or-later
#include "pulse_modulator.h"

#include "common/simd/vectorised.h"

namespace gr::estimation::kernel
{

namespace
{
using namespace packet_tuning;

cplx direction_of(cplx value)
{
    return value == 0.0 ? 1 : value / std::abs(value);
}

//! The sum of x[i] conj(x[i - 1]), and that of |x[i]|^2.
std::pair<cplx, double> turns_in(const cfloat* samples, span range)
{
    return simd::vectorised([=, x = floats(samples)] {
        float real = 0, imag = 0, power = 0;
#pragma omp simd reduction(+ : real, imag, power)
        for (index_t i = std::max<index_t>(range.first, 1); i < range.last; ++i) {
            real += x[2 * i] * x[2 * i - 2] + x[2 * i + 1] * x[2 * i - 1];
            imag += x[2 * i + 1] * x[2 * i - 2] - x[2 * i] * x[2 * i - 1];
            power += x[2 * i] * x[2 * i] + x[2 * i + 1] * x[2 * i + 1];
        }
        return std::pair{ cplx(real, imag), double(power) };
    });
}

//! out[i] = Re(x[i] conj(x[i - 1]) conj(axis)). Returns the mean of its magnitude.
double project_turns(const cfloat* samples, index_t size, cfloat axis, float* out)
{
    out[0] = 0;
    return simd::vectorised([=, x = floats(samples), a = axis.real(), b = axis.imag()] {
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (index_t i = 1; i < size; ++i) {
            out[i] = a * (x[2 * i] * x[2 * i - 2] + x[2 * i + 1] * x[2 * i - 1]) +
                     b * (x[2 * i + 1] * x[2 * i - 2] - x[2 * i] * x[2 * i - 1]);
            sum += std::abs(out[i]);
        }
        return sum / size;
    });
}

//! The mean cosine of the difference between their turns over `lag` samples.
double agreement(const cfloat* pulse, const cfloat* keyed, index_t size, index_t lag)
{
    return simd::vectorised([=, x = floats(pulse), k = floats(keyed)] {
        const auto real = [=](index_t i) {
            return x[2 * i] * k[2 * i] + x[2 * i + 1] * k[2 * i + 1];
        };
        const auto imag = [=](index_t i) {
            return x[2 * i + 1] * k[2 * i] - x[2 * i] * k[2 * i + 1];
        };
        float along = 0, whole = 0;
#pragma omp simd reduction(+ : along, whole)
        for (index_t i = lag; i < size; ++i) {
            const float a = real(i), b = imag(i), c = real(i - lag), d = imag(i - lag);
            along += a * c + b * d;
            whole += std::sqrt((a * a + b * b) * (c * c + d * d));
        }
        return along / whole;
    });
}

void keep_phase(const cfloat* pulse, index_t size, cfloat* out)
{
    simd::vectorised([=, x = floats(pulse), parts = floats(out)] {
#pragma omp simd
        for (index_t i = 0; i < size; ++i) {
            // The small terms give a sample of zero a phase too.
            const float real = x[2 * i] + 1e-12f, imag = x[2 * i + 1];
            const float scale = 1 / std::sqrt(real * real + imag * imag + 1e-36f);
            parts[2 * i] = scale * real;
            parts[2 * i + 1] = scale * imag;
        }
    });
}
} // namespace

pulse_modulator::pulse_modulator(const packet_grid& grid, pulse_decoder& decoder)
    : d_decoder(decoder), d_evidence(grid.window)
{
    d_edges.reserve(2 * grid.most_pulses + 2);
}

index_t
pulse_modulator::modulate(const noisy_pulse& pulse, bool opens_keying, cfloat* out)
{
    index_t symbols = 0;
    if (find_symbols(pulse)) {
        key_tones(out);
        // Over this lag, the wrong tone is two radians off.
        const index_t lag =
            std::clamp<double>(std::round(1 / deviation()), 1, pulse.size / 8);
        const double fit = agreement(pulse.samples, out, pulse.size, lag) + 1 / pulse.snr;
        symbols = fit > least_symbol_fit ? d_edges.size() - 1 : 0;
        if (fit > two_tone_fit)
            return symbols;
    }
    if (!opens_keying || symbols >= least_fsk_symbols) {
        keep_phase(pulse.samples, pulse.size, out);
        return symbols;
    }
    d_edges = { 0, pulse.size };
    d_tones[0] = direction_of(turns_in(pulse.samples, { 0, pulse.size }).first);
    key_tones(out);
    const cfloat marker = std::polar<float>(1, marker_phase);
    for (index_t i = marker_sample; i < pulse.size; ++i)
        out[i] *= marker;
    return 0;
}

// The turns are split at their mean, and then between the two tones that this gives.
bool pulse_modulator::find_symbols(const noisy_pulse& pulse)
{
    const index_t size = pulse.size;
    if (size < least_symbols * shortest_run)
        return false;
    const auto [turns, energy] = turns_in(pulse.samples, { 0, size });
    // One tone gains the carrier's evidence, and the other loses it.
    const double power = energy / size, snr = std::min(2 * pulse.power, greatest_snr);
    cplx axis = cplx(0, 1) * direction_of(turns);
    for (int pass = 0; pass < 2; ++pass) {
        const double mean =
            project_turns(pulse.samples, size, cfloat(axis), d_evidence.data());
        const double swing = pass == 0 ? mean / power : deviation();
        if (!(swing > 0))
            return false;
        const double per_radian =
            std::min(snr / swing, 2 * trial_edge_cost / least_symbol_phase);
        simd::vectorised(
            [=, evidence = d_evidence.data(), scale = float(per_radian / power)] {
#pragma omp simd
                for (index_t i = 0; i < size; ++i)
                    evidence[i] *= scale;
            });
        d_edges.assign(1, 0);
        for (const span high :
             d_decoder.decode(d_evidence.data(), size, per_radian * swing))
            for (const index_t edge : { high.first, high.last })
                if (edge >= shortest_run && edge <= size - shortest_run)
                    d_edges.push_back(edge);
        d_edges.push_back(size);
        if (index_t(d_edges.size()) <= least_symbols)
            return false;
        measure_tones(pulse.samples);
        axis = direction_of(d_tones[0] - d_tones[1]);
    }
    return true;
}

// In the middle half of each symbol, since filters round its ends.
void pulse_modulator::measure_tones(const cfloat* samples)
{
    d_tones = {};
    for (std::size_t i = 0; i + 1 < d_edges.size(); ++i) {
        const index_t quarter = (d_edges[i + 1] - d_edges[i]) / 4;
        d_tones[i % 2] +=
            turns_in(samples, { d_edges[i] + quarter, d_edges[i + 1] - quarter }).first;
    }
    d_tones = { direction_of(d_tones[0]), direction_of(d_tones[1]) };
}

void pulse_modulator::key_tones(cfloat* out) const
{
    cplx phase = 1;
    for (std::size_t symbol = 0; symbol + 1 < d_edges.size(); ++symbol)
        for (index_t i = d_edges[symbol]; i < d_edges[symbol + 1]; ++i)
            out[i] = cfloat(phase *= d_tones[symbol % 2]);
}

} // namespace gr::estimation::kernel
