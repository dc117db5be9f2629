// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/estimation/kernel/denoiser.h>

#include <optional>

namespace gr::estimation
{

inline constexpr char status_key[] = "status";
//! These ports each send one figure of the status, as a pair of its key and whole dB.
inline constexpr char snr_key[] = "snr_db";
inline constexpr char gain_key[] = "gain_db";

/*!
 * \brief The second half of the Denoiser's steady mode: it cleans what a model_tagger has
 * tagged.
 *
 * It takes those models and noise floors off the stream, and sends a dictionary from the
 * message port "status" for every `status_samples`.
 */
template <class T>
class ESTIMATION_API tracking_smoother : public virtual gr::block
{
public:
    using sptr = std::shared_ptr<tracking_smoother>;

    //! \param tag_key the model_tagger's
    static sptr make(const denoiser_options& options, const std::string& tag_key);

    //! From 0 to 4: see kernel::denoiser.
    virtual void set_strength(double strength) = 0;
    //! The input comes out unchanged, and just as late.
    virtual void set_bypass(bool bypass) = 0;
    //! The latest one, or that of the whole stream so far.
    virtual std::optional<denoiser_status> status(bool whole_stream) const = 0;
    virtual std::int64_t latency() const = 0;
};

} // namespace gr::estimation
