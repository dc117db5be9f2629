// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/api.h>
#include <gnuradio/estimation/kernel/noise_floor.h>

#include <functional>
#include <memory>

namespace gr::estimation::kernel
{

struct noise_tracker_options {
    //! Samples in a Hann frame, and bins in the noise's spectrum: a power of two from 16.
    std::int64_t frame = 2048;
    //! Frames, which overlap by half, that are averaged into one periodogram.
    std::int64_t frames_averaged = 2;
    //! Periodograms over which the noise is averaged. A level that has lasted this long
    //! counts as steady.
    std::int64_t memory = 32;
    //! Whether steady carriers and spurs are noise too. If not, they are signal, and a
    //! floor is given only once a signal has shown that it is one.
    bool steady_is_noise = false;
};

/*!
 * \brief Follows the spectrum of the noise under a signal, from the past alone.
 *
 * NaN or infinity is a missing sample. The floors do not depend on how calls cut the
 * stream. Use an object from one thread at a time.
 */
class ESTIMATION_API noise_tracker
{
public:
    /*!
     * Is given each new estimate. Its `start` is the earliest sample that it holds for,
     * which lies in the past. A later estimate with the same `start` refines it.
     */
    using listener = std::function<void(const noise_floor&)>;

    //! push() and conclude() call the listener.
    noise_tracker(bool is_real, const noise_tracker_options& options, listener report);
    ~noise_tracker();

    //! \param parts one float for each real sample, or two for each complex one
    void push(const float* parts, std::int64_t count);
    //! Reports now on all that has been pushed, where it would have waited for more.
    void conclude();
    //! Forgets the noise, as after a retune. Positions count on.
    void restart();
    //! Takes the next samples for noise alone, and then holds that floor until release().
    void learn(std::int64_t samples);
    void release();

    //! The sum of the periodograms since the last call, at every FFT bin.
    struct spectrum_sum {
        std::vector<double> power;
        std::int64_t periodograms = 0;
    };
    spectrum_sum take_spectrum();

private:
    struct state;
    std::unique_ptr<state> d_state;
};

/*!
 * The floor of a spectrum that holds noise alone.
 * \param power at a power of two of FFT bins: the mean of `frames` Hann frames
 */
ESTIMATION_API noise_floor floor_of_noise_alone(const std::vector<double>& power,
                                                std::int64_t frames);

//! The same for one that holds a steady signal too. The variance is 0 if no floor shows.
ESTIMATION_API noise_floor floor_under_signal(const std::vector<double>& power,
                                              std::int64_t frames,
                                              bool is_real);

} // namespace gr::estimation::kernel
