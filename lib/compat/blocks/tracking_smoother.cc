// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/estimation/model_io.h>
#include <gnuradio/estimation/tracking_smoother.h>

#include "denoising/blocks/denoiser_base.h"
#include "floor_tags.h"

namespace gr::estimation
{

namespace
{

template <class T>
class tracking_block : public denoiser_base<T, tracking_smoother<T>>
{
public:
    tracking_block(const denoiser_options& options, const std::string& key)
        : gr::block("tracking_smoother",
                    gr::io_signature::make(1, 1, sizeof(T)),
                    gr::io_signature::make(1, 1, sizeof(T))),
          denoiser_base<T, tracking_smoother<T>>(options),
          d_model_key(pmt::intern(key)),
          d_floor_key(floor_key_for(key))
    {
    }

private:
    bool note_tag(const gr::tag_t& tag, std::int64_t position) override
    {
        try {
            if (pmt::eq(tag.key, d_model_key))
                this->d_kernel.set_model(model_from_pmt(tag.value), position);
            else if (pmt::eq(tag.key, d_floor_key))
                this->d_kernel.set_floor(floor_from_pmt(tag.value, position));
            else
                return true;
        } catch (const std::exception& error) {
            this->d_logger->warn(
                "ignored a {} tag: {}", pmt::symbol_to_string(tag.key), error.what());
        }
        return false;
    }

    const pmt::pmt_t d_model_key;
    const pmt::pmt_t d_floor_key;
};

} // namespace

template <class T>
typename tracking_smoother<T>::sptr
tracking_smoother<T>::make(const denoiser_options& options, const std::string& tag_key)
{
    return gnuradio::make_block_sptr<tracking_block<T>>(options, tag_key);
}

template class tracking_smoother<float>;
template class tracking_smoother<gr_complex>;

} // namespace gr::estimation
