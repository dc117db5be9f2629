#include "bindings.h"

#include <gnuradio/estimation/kernel/interval_smoother.h>
#include <gnuradio/estimation/kernel/simd_targets.h>
#include <gnuradio/estimation/kernel/stream_estimator.h>
#include <gnuradio/estimation/kernel/walsh_transform.h>

using namespace gr::estimation;

namespace
{

using optional_variances = std::optional<array<float>>;

//! The arrays of one call, checked while the GIL is still held.
template <class T>
struct record {
    record(const array<T>& samples, array<T>& estimates, optional_variances& errors)
        : in(samples.data()),
          out(estimates.mutable_data()),
          variances(errors ? errors->mutable_data() : nullptr),
          count(samples.size())
    {
        if (estimates.size() != count || (errors && errors->size() != count))
            throw std::invalid_argument("the outputs must be as long as the samples");
    }

    const T* in;
    T* out;
    float* variances;
    std::int64_t count;
};

template <class T>
void smooth_with_lag(const circulant_model& model,
                     std::int64_t lag,
                     const array<T>& samples,
                     array<T>& estimates,
                     optional_variances variances)
{
    const record<T> r(samples, estimates, variances);
    const py::gil_scoped_release unlocked;
    kernel::stream_estimator<T>::run(model, lag, r.in, r.out, r.variances, r.count);
}

template <class T>
void smooth_intervals(const circulant_model& model,
                      std::int64_t interval,
                      const array<T>& samples,
                      array<T>& estimates,
                      optional_variances variances)
{
    const record<T> r(samples, estimates, variances);
    const py::gil_scoped_release unlocked;
    kernel::interval_smoother<T> smoother(model, interval, r.count > interval);
    for (std::int64_t at = 0; at < r.count; at += interval)
        smoother.smooth(r.in + at,
                        r.out + at,
                        r.variances ? r.variances + at : nullptr,
                        std::min(interval, r.count - at));
}

// A converted array would be a copy, and an output written to it would be lost.
template <class T>
void bind_array_functions(py::module_& module)
{
    const auto samples = "samples"_a.noconvert(), estimates = "estimates"_a.noconvert();
    const auto variances = "variances"_a.noconvert();
    module.def("smooth_with_lag",
               &smooth_with_lag<T>,
               "model"_a,
               "lag"_a,
               samples,
               estimates,
               variances);
    module.def("smooth_intervals",
               &smooth_intervals<T>,
               "model"_a,
               "interval"_a,
               samples,
               estimates,
               variances);
}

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

} // namespace

void bind_kernels(py::module_& module)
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

    bind_array_functions<float>(module);
    bind_array_functions<std::complex<float>>(module);
    module.def("simd_targets",
               &kernel::simd_targets,
               "The instruction sets that this processor can run, the default first.");
    module.def(
        "use_simd_target",
        &kernel::use_simd_target,
        "name"_a,
        "Run all kernels on one of simd_targets(). Call it while no flowgraph runs.");
}
