// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/estimation/fwht.h>
#include <gnuradio/estimation/kernel/walsh_transform.h>

using namespace gr::estimation;

namespace
{

//! Gives the scale, which is left for the caller to apply to integers.
template <class T>
void bind_walsh_transform(py::module_& module)
{
    const auto transform = [](const array<T>& values,
                              array<T>& out,
                              bool forward,
                              walsh_ordering ordering,
                              transform_norm norm) {
        if (values.ndim() == 0 || out.size() != values.size())
            throw std::invalid_argument("the output must be as long as the vectors");
        const std::int64_t size = values.shape(values.ndim() - 1), total = values.size();
        const T* from = values.data();
        T* to = out.mutable_data();
        const py::gil_scoped_release unlocked;
        kernel::walsh_transform<T> walsh(size, forward, ordering, norm);
        walsh.run(from, to, total / size);
        return walsh.scale();
    };
    module.def("walsh_transform",
               transform,
               "values"_a.noconvert(),
               "out"_a.noconvert(),
               "forward"_a,
               "ordering"_a,
               "norm"_a);
}

template <class T>
void bind_fwht(py::module_& module, const std::string& name)
{
    bind_block<fwht<T>, gr::sync_block>(module, name)
        .def(py::init(&fwht<T>::make))
        .def("latency", &fwht<T>::latency);
}

} // namespace

void bind_transforms(py::module_& module)
{
    py::enum_<walsh_ordering>(module, "walsh_ordering")
        .value("natural", walsh_ordering::natural)
        .value("sequency", walsh_ordering::sequency)
        .value("dyadic", walsh_ordering::dyadic);
    py::enum_<transform_norm>(module, "transform_norm")
        .value("backward", transform_norm::backward)
        .value("ortho", transform_norm::ortho)
        .value("forward", transform_norm::forward);
    bind_walsh_transform<float>(module);
    bind_walsh_transform<std::complex<float>>(module);
    bind_walsh_transform<double>(module);
    bind_walsh_transform<std::complex<double>>(module);
    bind_walsh_transform<std::int64_t>(module);
    bind_fwht<float>(module, "fwht_vff");
    bind_fwht<gr_complex>(module, "fwht_vcc");
}
