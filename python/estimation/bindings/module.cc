#include "bindings.h"

#include <gnuradio/estimation/model_io.h>

#include <system_error>

using namespace gr::estimation;

namespace
{

using complex_array =
    py::array_t<std::complex<double>, py::array::c_style | py::array::forcecast>;

complex_array by_bin(const circulant_model& model, const circulant_model::values& values)
{
    const py::ssize_t bins = model.window(), columns = values.size() / bins;
    return complex_array({ bins, columns }, values.data());
}

void bind_model(py::module_& module)
{
    py::class_<circulant_model>(module, "circulant_model")
        .def(py::init<const circulant_model&>(), "model"_a)
        .def(py::init([](std::int64_t order,
                         std::int64_t window,
                         std::int64_t overlap,
                         double noise_variance,
                         const complex_array& values) {
                 return circulant_model(order,
                                        window,
                                        overlap,
                                        noise_variance,
                                        { values.data(), values.data() + values.size() });
             }),
             "order"_a,
             "window"_a,
             "overlap"_a,
             "noise_variance"_a,
             "bin_covariances"_a)
        .def_property_readonly("order", &circulant_model::order)
        .def_property_readonly("window", &circulant_model::window)
        .def_property_readonly("overlap", &circulant_model::overlap)
        .def_property_readonly("hop", &circulant_model::hop)
        .def_property_readonly("noise_variance", &circulant_model::noise_variance)
        .def_property_readonly("signal_power", &circulant_model::signal_power)
        .def_property_readonly("is_complex", &circulant_model::is_complex)
        .def_property_readonly("bin_coefficients",
                               [](const circulant_model& model) {
                                   return by_bin(model, model.coefficients());
                               })
        .def_property_readonly("bin_innovation_powers",
                               [](const circulant_model& model) {
                                   const auto& powers = model.innovation_powers();
                                   return py::array_t<double>(powers.size(),
                                                              powers.data());
                               })
        .def(
            "bin_covariances",
            [](const circulant_model& model, std::size_t lags) {
                return by_bin(model, model.bin_covariances(lags));
            },
            "lags"_a)
        .def("__eq__", &circulant_model::operator==, py::is_operator())
        .def("to_json", py::overload_cast<const circulant_model&>(&model_to_json))
        .def("to_pmt", py::overload_cast<const circulant_model&>(&model_to_pmt));

    module.def("check_structure", &circulant_model::check_structure);
    module.def("pass_through", &circulant_model::pass_through);
    module.def("model_from_json", &any_model_from_json);
    module.def("model_from_pmt", &any_model_from_pmt);
    module.def("load_model", &load_any_model);
    module.attr("MODEL_KEY") = model_key;
}

} // namespace

PYBIND11_MODULE(_native, module)
{
    // These register the base classes of the blocks, and the PMT type.
    py::module_::import("pmt");
    py::module_::import("gnuradio.gr");

    py::register_local_exception_translator([](std::exception_ptr thrown) {
        try {
            std::rethrow_exception(thrown);
        } catch (const std::system_error& error) {
            PyErr_SetObject(
                PyExc_OSError,
                py::make_tuple(error.code().value(), error.code().message()).ptr());
        }
    });

    bind_model(module);
    bind_kernels(module);
    bind_state_space(module);
    bind_fusion(module);
    bind_blocks(module);
    bind_denoising(module);
}
