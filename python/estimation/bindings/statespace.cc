// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/estimation/carrier_tracker.h>
#include <gnuradio/estimation/kalman.h>
#include <gnuradio/estimation/kernel/carrier_tracker.h>
#include <gnuradio/estimation/kernel/state_space_estimator.h>
#include <gnuradio/estimation/model_io.h>

using namespace gr::estimation;

namespace
{

//! One of the arrays of a call, which must have `width` values for each of `count`
//! samples.
template <class T>
struct column {
    T* data = nullptr;
    std::int64_t width;

    column(const py::dict& arrays,
           const char* name,
           std::int64_t count,
           std::int64_t each)
        : width(each)
    {
        if (!arrays.contains(name))
            return;
        using stored = array<std::remove_const_t<T>>;
        if (!py::isinstance<stored>(arrays[name]) ||
            stored(arrays[name]).size() != count * width)
            throw std::invalid_argument(std::string(name) +
                                        " has the wrong type or shape");
        if constexpr (std::is_const_v<T>)
            data = stored(arrays[name]).data();
        else
            data = stored(arrays[name]).mutable_data();
    }

    T* at(std::int64_t sample) const { return data ? data + sample * width : nullptr; }
};

template <class T>
struct array_estimator {
    using kernel_type = kernel::state_space_estimator<T>;
    using real = typename kernel_type::real;

    array_estimator(const state_space_model& model, const kalman_options& options)
        : estimator(model, options), observed(options.observed_of(model.states()))
    {
    }

    //! The dictionaries' keys are the members of kalman_inputs and kalman_outputs.
    void run(std::int64_t count, const py::dict& in, const py::dict& out, bool finish)
    {
        const auto& model = estimator.model();
        const std::int64_t n = model.states(), channels = model.channels();
        const column<const T> samples(in, "samples", count, channels),
            observations(in, "observations", count, channels * observed),
            controls(in, "controls", count, model.controls()),
            transitions(in, "transitions", count, n * n),
            processes(in, "process_covariances", count, n * n);
        const column<const real> noises(in, "noise_variances", count, channels);
        const column<T> states(out, "states", count, n),
            innovations(out, "innovations", count, channels),
            covariances(out, "covariances", count, n * n);
        const column<real> variances(out, "variances", count, n);
        const column<double> likelihoods(out, "log_likelihoods", count, 1);
        if (!samples.data || !states.data)
            throw std::invalid_argument("samples and states must be given");
        const kernel::kalman_details details{ variances.data || innovations.data,
                                              covariances.data != nullptr,
                                              likelihoods.data != nullptr };

        const py::gil_scoped_release unlocked;
        constexpr std::int64_t chunk = 128;
        for (std::int64_t at = 0, done = 0; at < count; at += chunk) {
            estimator.push({ samples.at(at),
                             observations.at(at),
                             noises.at(at),
                             controls.at(at),
                             transitions.at(at),
                             processes.at(at) },
                           std::min(chunk, count - at),
                           details);
            if (finish && at + chunk >= count)
                estimator.finish();
            done += estimator.pull({ states.at(done),
                                     variances.at(done),
                                     innovations.at(done),
                                     covariances.at(done),
                                     likelihoods.at(done) },
                                   count - done);
        }
    }

    kernel_type estimator;
    const std::int64_t observed;
};

template <class T>
void bind_estimator(py::module_& module, const char* name)
{
    using bound = array_estimator<T>;
    py::class_<bound>(module, name)
        .def(py::init<const state_space_model&, const kalman_options&>())
        .def("run", &bound::run)
        .def("reset", [](bound& self) { self.estimator.reset(); })
        .def("set_model", [](bound& self, const state_space_model& model) {
            self.estimator.set_model(model);
        });
}

py::tuple
track_carrier(const array<gr_complex>& samples, int order, std::int64_t look_ahead)
{
    const py::ssize_t count = samples.size();
    array<gr_complex> derotated(count);
    array<double> phase(count), frequency(count);
    array<bool> locked(count);
    const gr_complex* in = samples.data();
    auto* out = derotated.mutable_data();
    double *phases = phase.mutable_data(), *frequencies = frequency.mutable_data();
    bool* locks = locked.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        kernel::carrier_tracker tracker(order, look_ahead);
        constexpr py::ssize_t chunk = 1024;
        for (py::ssize_t at = 0, done = 0; at < count; at += chunk) {
            tracker.push(in + at, std::min(chunk, count - at));
            if (at + chunk >= count)
                tracker.finish();
            done += tracker.pull(out + done,
                                 phases + done,
                                 frequencies + done,
                                 locks + done,
                                 count - done);
        }
    }
    return py::make_tuple(phase, frequency, derotated, locked);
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
        .def(py::init(
            [](values a, values h, values q, values r, values x, values p, values b) {
                return state_space_model({ a, h, q, r, x, p, b });
            }))
        .def_property_readonly("states", &state_space_model::states)
        .def_property_readonly("channels", &state_space_model::channels)
        .def_property_readonly("controls", &state_space_model::controls)
        .def_property_readonly("is_complex", &state_space_model::is_complex)
        .def("_elements",
             [](const state_space_model& model, const std::string& wanted) {
                 for (const auto& [name, field] : state_space_fields)
                     if (wanted == name)
                         return model.get().*field;
                 if (wanted == "control")
                     return model.get().control;
                 throw py::key_error(wanted);
             })
        .def("__eq__", &state_space_model::operator==, py::is_operator())
        .def("to_json", py::overload_cast<const state_space_model&>(&model_to_json))
        .def("to_pmt", py::overload_cast<const state_space_model&>(&model_to_pmt));

    py::class_<kalman_options>(module, "kalman_options")
        .def(py::init<std::int64_t, std::int64_t, std::int64_t, std::int64_t, double>());
    py::enum_<kalman_input>(module, "kalman_input")
        .value("observation", kalman_input::observation)
        .value("control", kalman_input::control)
        .value("noise_variance", kalman_input::noise_variance)
        .value("unused", kalman_input::unused);
    py::class_<kalman_ports>(module, "kalman_ports")
        .def(py::init<std::vector<kalman_input>, bool>());

    bind_estimator<float>(module, "state_estimator_f");
    bind_estimator<std::complex<float>>(module, "state_estimator_F");
    bind_estimator<double>(module, "state_estimator_d");
    bind_estimator<std::complex<double>>(module, "state_estimator_D");
    module.def("track_carrier", &track_carrier);
    bind_block<carrier_tracker_cc>(module, "carrier_tracker_cc")
        .def(py::init(&carrier_tracker_cc::make))
        .def("latency", &carrier_tracker_cc::latency, "The look-ahead, in samples.");
    bind_kalman<float>(module, "kalman_vff");
    bind_kalman<gr_complex>(module, "kalman_vcc");
}
