// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/fuser_options.h>

#include <memory>

namespace gr::estimation::kernel
{

/*!
 * \brief The fuser's projection in full: any number of instruments, vector errors with
 * covariances between their elements, and white noise whose variance changes.
 *
 * The errors have zero mean. Below, `size` is instruments * elements, and a row holds the
 * first instrument's elements first. Feedback holds the estimated errors of all
 * instruments but the last, so the one that drifts least should come last.
 */
class ESTIMATION_API joint_fuser
{
public:
    using value = std::complex<double>;

    /*!
     * \param shape gives window, components (for each element) and feedback
     * \param error_acf (lags, size, size): E[error[i + lag] error[i]^H]
     */
    joint_fuser(const fuser_options& shape,
                std::int64_t instruments,
                std::int64_t elements,
                const std::vector<value>& error_acf);
    joint_fuser(joint_fuser&&) noexcept;
    ~joint_fuser();

    /*!
     * \param readings (size), with NaN where one is missing
     * \param noise_variances (size): white noise on this row, beyond error_acf
     * \param fused (elements). One that no instrument reports keeps its last value.
     * \param errors (size): the estimated error of each reading
     * \param covariance (elements, elements) of the fused value's error
     */
    void step(const value* readings,
              const double* noise_variances,
              value* fused,
              value* errors,
              value* covariance);

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::estimation::kernel
