#include "bindings.h"

#include <gnuradio/estimation/kalman.h>
#include <gnuradio/estimation/kernel/state_space_estimator.h>
#include <gnuradio/estimation/model_io.h>

using namespace gr::estimation;

namespace
{

template <class T>
void estimate_states(
    const state_space_model& model,
    const kalman_options& options,
    const array<T>& samples,
    const std::optional<array<T>>& observations,
    array<T>& states,
    std::optional<array<typename kernel::state_space_estimator<T>::real>> variances,
    std::optional<array<T>> innovations)
{
    kernel::state_space_estimator<T> estimator(model, options);
    const std::int64_t n = model.states(), channels = model.channels();
    const std::int64_t count = samples.size() / channels;
    const std::int64_t row = channels * options.observed_of(n);
    if (states.size() != count * n ||
        (observations && observations->size() != count * row) ||
        (variances && variances->size() != count * n) ||
        (innovations && innovations->size() != count * channels))
        throw std::invalid_argument("the arrays' shapes disagree with the model");
    const T *y = samples.data(), *h = observations ? observations->data() : nullptr;
    T *x = states.mutable_data(),
      *e = innovations ? innovations->mutable_data() : nullptr;
    auto* p = variances ? variances->mutable_data() : nullptr;

    const py::gil_scoped_release unlocked;
    constexpr std::int64_t chunk = 128;
    for (std::int64_t at = 0, done = 0; at < count; at += chunk) {
        estimator.push(
            y + at * channels, h ? h + at * row : h, std::min(chunk, count - at), p || e);
        if (at + chunk >= count)
            estimator.finish();
        done += estimator.pull(
            x + done * n, p ? p + done * n : p, e ? e + done * channels : e, count);
    }
}

template <class T>
void bind_estimate_states(py::module_& module)
{
    module.def("estimate_states",
               &estimate_states<T>,
               "model"_a,
               "options"_a,
               "samples"_a.noconvert(),
               "observations"_a.noconvert(),
               "states"_a.noconvert(),
               "variances"_a.noconvert(),
               "innovations"_a.noconvert());
}

template <class T>
void bind_kalman(py::module_& module, const std::string& name)
{
    bind_block<kalman<T>>(module, name)
        .def(py::init(&kalman<T>::make))
        .def("set_model", &kalman<T>::set_model, without_gil())
        .def("model", &kalman<T>::model, without_gil())
        .def("latency", &kalman<T>::latency);
}

} // namespace

void bind_state_space(py::module_& module)
{
    using values = state_space_model::values;
    py::class_<state_space_model>(module, "state_space_model")
        .def(py::init<const state_space_model&>())
        .def(py::init([](values a, values h, values q, values r, values x, values p) {
            return state_space_model({ a, h, q, r, x, p });
        }))
        .def_property_readonly("states", &state_space_model::states)
        .def_property_readonly("channels", &state_space_model::channels)
        .def_property_readonly("is_complex", &state_space_model::is_complex)
        .def("_elements",
             [](const state_space_model& model, const std::string& wanted) {
                 for (const auto& [name, field] : state_space_fields)
                     if (wanted == name)
                         return model.get().*field;
                 throw py::key_error(wanted);
             })
        .def("__eq__", &state_space_model::operator==, py::is_operator())
        .def("to_json", py::overload_cast<const state_space_model&>(&model_to_json))
        .def("to_pmt", py::overload_cast<const state_space_model&>(&model_to_pmt));

    py::class_<kalman_options>(module, "kalman_options")
        .def(py::init<std::int64_t, std::int64_t, std::int64_t, std::int64_t>());

    bind_estimate_states<float>(module);
    bind_estimate_states<std::complex<float>>(module);
    bind_estimate_states<double>(module);
    bind_estimate_states<std::complex<double>>(module);
    bind_kalman<float>(module, "kalman_vff");
    bind_kalman<gr_complex>(module, "kalman_vcc");
}
