#pragma once

#include <gnuradio/estimation/fuser_options.h>

#include <memory>

namespace gr::estimation::kernel
{

/*!
 * \brief Fuses one quantity from a drifting and a noisy instrument, for S = double or
 * std::complex<double>. NaN or infinity is a missing reading.
 */
template <class S>
class ESTIMATION_API fuser
{
public:
    struct result {
        S fused;
        S drift;
        double variance; //!< of the fused value's error
    };

    //! As `look_ahead`: nothing can be pulled before finish(), and then all samples
    //! count.
    static constexpr std::int64_t whole_record = -1;

    explicit fuser(const fuser_options& options);
    fuser(fuser&&) noexcept;
    ~fuser();

    void push(S drifting, S noisy);
    //! One instrument: the slow signal in its noise takes the drift's place.
    void push(S reading);
    void finish();
    //! False if the next result needs more readings.
    bool pull(result& next);
    /*!
     * Many push() and pull() at once, and much faster. T is S or its single precision,
     * and V is T's real type. `noisy`, `drift` and `variance` may be null. Returns the
     * results written, which are `count` unless it looks ahead.
     */
    template <class T, class V>
    std::int64_t run(const T* drifting,
                     const T* noisy,
                     T* fused,
                     T* drift,
                     V* variance,
                     std::int64_t count);
    //! Forgets the stream and all that was learnt.
    void reset();

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::estimation::kernel
