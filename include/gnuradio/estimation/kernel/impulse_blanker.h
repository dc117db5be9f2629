// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/api.h>

#include <cstdint>
#include <memory>

namespace gr::estimation::kernel
{

/*!
 * \brief Takes short, lone impulses out of a stream of float or std::complex<float>, and
 * bridges the gaps with a Kalman smoother.
 *
 * All other samples come out to the bit as they went in, except that NaN and infinity are
 * bridged too. The output does not depend on how calls cut the stream. Use an object from
 * one thread at a time.
 */
template <class T>
class ESTIMATION_API impulse_blanker
{
public:
    static constexpr std::int64_t usual_longest = 32;

    //! \param longest in samples. A pulse that lasts longer is a signal.
    explicit impulse_blanker(std::int64_t longest = usual_longest);
    ~impulse_blanker();

    //! Samples are kept until pulled, so pull between pushes.
    void push(const T* in, std::int64_t count);
    //! No sample will follow: the last ones can now be pulled.
    void finish();
    std::int64_t pull(T* out, std::int64_t count);
    //! Forgets the stream.
    void reset();

    //! Most samples that must follow a sample before it can be pulled.
    std::int64_t latency() const;

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::estimation::kernel
