#include "bindings.h"

#include <gnuradio/estimation/circulant_kalman.h>
#include <gnuradio/estimation/fixed_interval_smoother.h>
#include <gnuradio/estimation/fixed_lag_smoother.h>
#include <gnuradio/estimation/fwht.h>
#include <gnuradio/estimation/kalman.h>
#include <gnuradio/estimation/spectral_finite_fuser.h>

using namespace gr::estimation;

namespace
{

template <class T>
void bind_typed_blocks(py::module_& module, const std::string& suffix)
{
    bind_block<circulant_kalman<T>, estimator_block>(module, "circulant_kalman" + suffix)
        .def(py::init(&circulant_kalman<T>::make));
    bind_block<fixed_lag_smoother<T>, estimator_block>(module,
                                                       "fixed_lag_smoother" + suffix)
        .def(py::init(&fixed_lag_smoother<T>::make));
    bind_block<fixed_interval_smoother<T>, estimator_block>(
        module, "fixed_interval_smoother" + suffix)
        .def(py::init(&fixed_interval_smoother<T>::make));
    bind_block<spectral_finite_fuser<T>>(module, "spectral_finite_fuser" + suffix)
        .def(py::init(&spectral_finite_fuser<T>::make))
        .def("latency", &spectral_finite_fuser<T>::latency, "The look-ahead, in items.");
    const auto vector_suffix = "_v" + suffix.substr(1);
    bind_block<fwht<T>, gr::sync_block>(module, "fwht" + vector_suffix)
        .def(py::init(&fwht<T>::make))
        .def("latency", &fwht<T>::latency);
    bind_block<kalman<T>>(module, "kalman" + vector_suffix)
        .def(py::init(&kalman<T>::make))
        .def("set_model", &kalman<T>::set_model, without_gil())
        .def("model", &kalman<T>::model, without_gil())
        .def("latency", &kalman<T>::latency);
}

} // namespace

void bind_blocks(py::module_& module)
{
    bind_block<estimator_block>(module, "estimator_block")
        .def("set_model", &estimator_block::set_model, without_gil())
        .def("model", &estimator_block::model, without_gil())
        .def("latency",
             &estimator_block::latency,
             without_gil(),
             "Most items that must follow an item before its estimate comes out.")
        .def("use_private_model_tag",
             &estimator_block::use_private_model_tag,
             without_gil());

    bind_typed_blocks<float>(module, "_ff");
    bind_typed_blocks<gr_complex>(module, "_cc");
}
