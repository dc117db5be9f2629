// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier_tuning.h"
#include "common/fft.h"

#include <memory>
#include <optional>

namespace gr::estimation::kernel
{

//! The input with its modulation taken off. QPSK on the diagonals gives a positive
//! number.
template <int Order>
cplx tone_of(cplx sample)
{
    if constexpr (Order == 1)
        return sample;
    else if constexpr (Order == 2)
        return sample * sample;
    else // A fourth power of the magnitude would let the strongest noise decide.
        return (sample * sample) * (sample * sample) *
               (-1 / (std::norm(sample) + 1e-200));
}

//! A tone in the latest samples.
struct found_tone {
    index_t length;   //!< the samples that show it
    double frequency; //!< in radians a sample
    cplx amplitude;   //!< at the first of them
    double noise_density;
};

//! Looks for a tone while the tracker has none.
class carrier_search
{
public:
    carrier_search();

    void restart() { d_count = 0; }
    //! Also forgets the noise's spectrum.
    void reset();
    void add(std::complex<float> sample, cplx tone)
    {
        const index_t at = d_count++ % carrier::longest_search;
        d_samples[at] = sample;
        d_tones[at] = tone;
    }
    //! Call it after each batch.
    std::optional<found_tone> look();

    //! The latest sample has the age 0.
    std::complex<float> sample(index_t age) const { return d_samples[index_of(age)]; }
    cplx tone(index_t age) const { return d_tones[index_of(age)]; }

private:
    index_t index_of(index_t age) const
    {
        return (d_count - 1 - age) % carrier::longest_search;
    }
    std::optional<found_tone>
    look_at(index_t length, fft_batch& fft, std::vector<float>& usual);

    std::vector<std::complex<float>> d_samples;
    std::vector<cplx> d_tones;
    index_t d_count = 0;
    std::vector<std::unique_ptr<fft_batch>> d_ffts;
    std::vector<float> d_powers;
    std::vector<std::vector<float>> d_usual_powers; //!< empty for the longer searches
};

} // namespace gr::estimation::kernel
