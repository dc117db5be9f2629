#include <gnuradio/estimation/fwht.h>

#include "common/stream_block.h"

namespace gr::estimation
{

namespace
{

template <class T>
class fwht_block : public fwht<T>
{
public:
    fwht_block(kernel::walsh_transform<T> transform, std::int64_t size)
        : gr::sync_block("fwht",
                         gr::io_signature::make(1, 1, size * sizeof(T)),
                         gr::io_signature::make(1, 1, size * sizeof(T))),
          d_transform(std::move(transform))
    {
        request_buffers(*this, 0);
    }

    int work(int count,
             gr_vector_const_void_star& inputs,
             gr_vector_void_star& outputs) override
    {
        d_transform.run(
            static_cast<const T*>(inputs[0]), static_cast<T*>(outputs[0]), count);
        this->get_tags_in_window(d_tags, 0, 0, count);
        for (auto& tag : d_tags) {
            tag.offset += this->nitems_written(0) - this->nitems_read(0);
            this->add_item_tag(0, tag);
        }
        return count;
    }

private:
    kernel::walsh_transform<T> d_transform;
    std::vector<gr::tag_t> d_tags;
};

} // namespace

template <class T>
typename fwht<T>::sptr fwht<T>::make(std::int64_t size,
                                     bool forward,
                                     walsh_ordering ordering,
                                     transform_norm norm)
{
    return gnuradio::make_block_sptr<fwht_block<T>>(
        kernel::walsh_transform<T>(size, forward, ordering, norm), size);
}

template class fwht<float>;
template class fwht<gr_complex>;

} // namespace gr::estimation
