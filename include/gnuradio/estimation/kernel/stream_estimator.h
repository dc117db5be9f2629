// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/api.h>
#include <gnuradio/estimation/circulant_model.h>

#include <cstdint>
#include <memory>

namespace gr::estimation::kernel
{

/*!
 * \brief The Kalman filter (lag 0) or fixed-lag smoother of a stream, for T = float or
 * std::complex<float>.
 *
 * Estimate i uses every sample up to the end of the hop that lies ceil(lag / hop) hops
 * after sample i's own. NaN or infinity is a missing sample. The output does not depend,
 * to the bit, on how calls cut the stream. Use an object from one thread at a time.
 */
template <class T>
class ESTIMATION_API stream_estimator
{
public:
    //! The samples over which a new model takes over.
    static constexpr std::int64_t fade = 128;

    //! \param lag the later samples that each estimate uses, from 0 to limits::lag
    stream_estimator(const circulant_model& model, std::int64_t lag);
    ~stream_estimator();

    //! A whole record at once, with no copy. `in` and `out` must not overlap.
    //! \param in, out `count` samples each
    //! \param variances `count` error variances, in the samples' units squared, or null
    static void run(const circulant_model& model,
                    std::int64_t lag,
                    const T* in,
                    T* out,
                    float* variances,
                    std::int64_t count);

    //! Samples are kept until pulled, so pull between pushes.
    void push(const T* in, std::int64_t count);
    //! No sample will follow: the last estimates can now be pulled.
    void finish();
    //! Gives up to `count` estimates, and their error variances unless that is null.
    std::int64_t pull(T* out, float* variances, std::int64_t count);
    //! Forgets the stream and keeps the model.
    void reset();

    //! The model takes over at that sample, or at the next estimate if that is later.
    void set_model(const circulant_model& model, std::int64_t position = 0);

    //! Most samples that must follow a sample before its estimate can be pulled. A change
    //! of model holds back `fade` more, for a moment.
    std::int64_t latency() const;

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::estimation::kernel
