#include "bindings.h"

#include <gnuradio/estimation/kernel/fuser.h>
#include <gnuradio/estimation/spectral_finite_fuser.h>

using namespace gr::estimation;

namespace
{

template <class S>
py::tuple fuse(const fuser_options& options,
               const array<S>& drifting,
               const std::optional<array<S>>& noisy)
{
    const py::ssize_t count = drifting.size();
    if (noisy && noisy->size() != count)
        throw std::invalid_argument("the instruments must have as many samples");
    array<S> fused(count), drift(count);
    array<double> variances(count);
    const S *first = drifting.data(), *second = noisy ? noisy->data() : nullptr;
    S *next_fused = fused.mutable_data(), *next_drift = drift.mutable_data();
    double* next_variance = variances.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        kernel::fuser<S> fuser(options);
        auto done =
            fuser.run(first, second, next_fused, next_drift, next_variance, count);
        fuser.finish();
        for (typename kernel::fuser<S>::result next; fuser.pull(next); ++done) {
            next_fused[done] = next.fused;
            next_drift[done] = next.drift;
            next_variance[done] = next.variance;
        }
    }
    return py::make_tuple(fused, drift, variances);
}

template <class T>
void bind_fuser(py::module_& module, const std::string& name)
{
    bind_block<spectral_finite_fuser<T>>(module, name)
        .def(py::init(&spectral_finite_fuser<T>::make))
        .def("latency", &spectral_finite_fuser<T>::latency, "The look-ahead, in items.");
}

} // namespace

void bind_fusion(py::module_& module)
{
    py::class_<fuser_options>(module, "fuser_options")
        .def(py::init())
        .def_readwrite("window", &fuser_options::window)
        .def_readwrite("components", &fuser_options::components)
        .def_readwrite("feedback", &fuser_options::feedback)
        .def_readwrite("drift_acf", &fuser_options::drift_acf)
        .def_readwrite("noise_acf", &fuser_options::noise_acf)
        .def_readwrite("noise_lags", &fuser_options::noise_lags)
        .def_readwrite("offset", &fuser_options::offset)
        .def_readwrite("forgetting", &fuser_options::forgetting)
        .def_readwrite("look_ahead", &fuser_options::look_ahead)
        .def_readwrite("wrap", &fuser_options::wrap);
    module.attr("WHOLE_RECORD") = kernel::fuser<double>::whole_record;

    module.def("predict_fuser", [](const fuser_options& options) {
        const auto p = predict_fuser(options);
        return py::make_tuple(p.error_variance,
                              p.first_error_variances,
                              p.difference_weights,
                              p.feedback_weights);
    });
    const auto drifting = "drifting"_a.noconvert(), noisy = "noisy"_a.noconvert();
    module.def("fuse", &fuse<double>, "options"_a, drifting, noisy);
    module.def("fuse", &fuse<std::complex<double>>, "options"_a, drifting, noisy);
    bind_fuser<float>(module, "spectral_finite_fuser_ff");
    bind_fuser<gr_complex>(module, "spectral_finite_fuser_cc");
}
