// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/estimation/fwht.h>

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
    }

    int work(int count,
             gr_vector_const_void_star& inputs,
             gr_vector_void_star& outputs) override
    {
        d_transform.run(
            static_cast<const T*>(inputs[0]), static_cast<T*>(outputs[0]), count);
        return count;
    }

private:
    kernel::walsh_transform<T> d_transform;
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
