// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "matrices.h"

namespace gr::estimation::kernel
{

//! Makes the channels' noises independent, so that they can be observed one at a time.
template <class S>
class channel_whitener
{
public:
    void set_noise(const dynamic_matrix<S>& covariance)
    {
        d_covariance = d_factor = covariance;
        d_present.assign(covariance.rows(), true);
        noise.resize(covariance.rows());
        factor_covariance(d_factor, noise);
        d_is_diagonal = d_factor.isIdentity(0);
    }

    double variance_of(index_t channel) const
    {
        return std::real(d_covariance(channel, channel));
    }

    Eigen::VectorXd noise; //!< of each channel afterwards

    //! A column of `rows` has a channel's row of H and its sample, or zeros if it is
    //! missing.
    template <class Rows>
    void apply(Rows& rows, const std::vector<char>& present)
    {
        if (d_is_diagonal)
            return;
        const index_t channels = rows.cols();
        if (present != d_present) {
            d_present = present;
            for (index_t i = 0; i < channels; ++i)
                for (index_t j = 0; j < channels; ++j)
                    d_factor(i, j) = present[i] && present[j] ? d_covariance(i, j) : 0;
            factor_covariance(d_factor, noise);
        }
        for (index_t i = channels - 1; i >= 0; --i)
            for (index_t j = i + 1; j < channels; ++j)
                rows.col(i) -= d_factor(i, j) * rows.col(j);
    }

private:
    dynamic_matrix<S> d_covariance, d_factor;
    std::vector<char> d_present;
    bool d_is_diagonal = true;
};

} // namespace gr::estimation::kernel
