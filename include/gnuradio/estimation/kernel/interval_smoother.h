// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/api.h>
#include <gnuradio/estimation/circulant_model.h>

#include <cstdint>
#include <memory>

namespace gr::estimation::kernel
{

class record_smoother;

/*!
 * \brief The fixed-interval smoother, for T = float or std::complex<float>.
 *
 * Each record y is smoothed on its own, to C (C + noise I)^-1 y for the model's
 * covariance C. NaN or infinity is a missing sample. Use an object from one thread at a
 * time.
 */
template <class T>
class ESTIMATION_API interval_smoother
{
public:
    /*!
     * \param interval the usual length of a record, in samples. Any other length works
     * too.
     * \param many whether there will be enough records to repay more preparation
     */
    interval_smoother(const circulant_model& model,
                      std::int64_t interval,
                      bool many = true);
    ~interval_smoother();

    //! \param in, out `count` samples each, which must not overlap
    //! \param variances `count` error variances, in the samples' units squared, or null
    void smooth(const T* in, T* out, float* variances, std::int64_t count);

private:
    std::unique_ptr<record_smoother> d_smoother;
};

} // namespace gr::estimation::kernel
