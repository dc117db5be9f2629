// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/circulant_model.h>

#include "common/fft.h"
#include "projection.h"

namespace gr::estimation::kernel
{

struct instrument_errors {
    acf_t drift;
    acf_t noise;
};

//! Splits the difference's statistics into the drift's and the noise's, where not given.
class error_splitter
{
public:
    instrument_errors
    split(const circulant_model& difference, const fuser_options& options, index_t lags);

private:
    static constexpr index_t points = 1024;

    std::vector<double> spectrum_of(const acf_t& acf);
    std::vector<double> spectrum_of(const circulant_model& model);
    //! Adds to an autocorrelation what lifts its spectrum's negative parts to zero.
    void lift(acf_t& acf, const std::vector<double>& spectrum);

    unitary_dft d_dft{ points };
};

} // namespace gr::estimation::kernel
