#include "bindings.h"

#include <gnuradio/estimation/kernel/denoiser.h>
#include <gnuradio/estimation/kernel/measurement.h>
#include <gnuradio/estimation/model_tagger.h>
#include <gnuradio/estimation/tracking_smoother.h>

using namespace gr::estimation;

namespace
{

using model_changes = std::vector<std::pair<std::int64_t, circulant_model>>;

template <class T>
py::array_t<T> copied(const std::vector<T>& values)
{
    return py::array_t<T>(values.size(), values.data());
}

template <class T>
std::vector<kernel::measurement>
measure(const array<T>& samples, std::int64_t window, std::int64_t patience)
{
    const T* data = samples.data();
    const std::int64_t count = samples.size();
    const py::gil_scoped_release unlocked;
    return kernel::measure_record(data, count, window, patience);
}

template <class T>
denoiser_status denoise(const denoiser_options& options,
                        double strength,
                        const model_changes& models,
                        const std::vector<kernel::noise_floor>& floors,
                        const array<T>& samples,
                        array<T>& estimates)
{
    constexpr std::int64_t chunk = 1 << 13;
    const T* in = samples.data();
    T* out = estimates.mutable_data();
    const std::int64_t count = samples.size();
    if (estimates.size() != count)
        throw std::invalid_argument("the output must be as long as the samples");

    const py::gil_scoped_release unlocked;
    denoiser_status overall;
    kernel::denoiser<T> denoiser(
        options, [&](const auto& status) { overall = overall.followed_by(status); });
    denoiser.set_strength(strength);
    for (const auto& [position, model] : models)
        denoiser.set_model(model, position);
    for (const auto& floor : floors)
        denoiser.set_floor(floor);
    for (std::int64_t at = 0, done = 0; at < count; at += chunk) {
        denoiser.push(in + at, std::min(chunk, count - at));
        if (at + chunk >= count)
            denoiser.finish();
        done += denoiser.pull(out + done, count - done);
    }
    return overall;
}

template <class T>
void bind_typed(py::module_& module, const std::string& suffix)
{
    module.def("measure", &measure<T>, "samples"_a.noconvert(), "window"_a, "patience"_a);
    module.def("denoise",
               &denoise<T>,
               "options"_a,
               "strength"_a,
               "models"_a,
               "floors"_a,
               "samples"_a.noconvert(),
               "estimates"_a.noconvert());
    bind_block<model_tagger<T>>(module, "model_tagger" + suffix)
        .def(py::init(&model_tagger<T>::make))
        .def("latency", &model_tagger<T>::latency);
    using smoother = tracking_smoother<T>;
    bind_block<smoother>(module, "tracking_smoother" + suffix)
        .def(py::init(&smoother::make))
        .def("set_strength", &smoother::set_strength, without_gil())
        .def("set_bypass", &smoother::set_bypass, without_gil())
        .def("status", &smoother::status, without_gil())
        .def("latency", &smoother::latency, without_gil());
}

void bind_learning(py::module_& module)
{
    using kernel::measurement;
    py::class_<measurement>(module, "measurement")
        .def_readonly("segment_start", &measurement::segment_start)
        .def_readonly("start", &measurement::start)
        .def_readonly("end", &measurement::end)
        .def_readonly("must_decide", &measurement::must_decide)
        .def_readonly("reach_back", &measurement::reach_back)
        .def_readonly("sample_rate", &measurement::sample_rate)
        .def_readonly("kurtosis", &measurement::kurtosis)
        .def_readonly("frames", &measurement::frames)
        .def_property_readonly("spectrum",
                               [](const measurement& m) { return copied(m.spectrum); })
        .def_property_readonly(
            "frame_centres", [](const measurement& m) { return copied(m.frame_centres); })
        .def_property_readonly("band_powers",
                               [](const measurement& m) { return copied(m.band_powers); })
        .def_property_readonly("envelope",
                               [](const measurement& m) { return copied(m.envelope); });

    using kernel::noise_floor;
    py::class_<noise_floor>(module, "noise_floor")
        .def(py::init<std::int64_t, double, std::vector<float>, double, double>(),
             "start"_a,
             "variance"_a,
             "colour"_a,
             "steady_kept"_a,
             "steady_error"_a);
    py::class_<lesson>(module, "lesson")
        .def(py::init<std::optional<circulant_model>, std::vector<noise_floor>>(),
             "model"_a,
             "floors"_a = std::vector<noise_floor>())
        .def_readonly("model", &lesson::model)
        .def_readonly("floors", &lesson::floors);
}

} // namespace

void bind_denoising(py::module_& module)
{
    bind_learning(module);
    module.attr("STATUS_KEY") = status_key;
    py::enum_<denoiser_mode>(module, "denoiser_mode")
        .value("auto", denoiser_mode::automatic)
        .value("steady", denoiser_mode::steady)
        .value("tracking", denoiser_mode::tracking);
    py::class_<denoiser_options>(module, "denoiser_options")
        .def(py::init<denoiser_mode, std::int64_t, std::int64_t, std::int64_t>(),
             "mode"_a,
             "lag"_a,
             "learning_samples"_a,
             "status_samples"_a);
    py::class_<denoiser_status>(module, "denoiser_status")
        .def_readonly("start", &denoiser_status::start)
        .def_readonly("end", &denoiser_status::end)
        .def_readonly("with_floor", &denoiser_status::with_floor)
        .def_readonly("noise_power", &denoiser_status::noise_power)
        .def_property_readonly("snr_db", &denoiser_status::snr_db)
        .def_property_readonly("gain_db", &denoiser_status::gain_db);
    bind_typed<float>(module, "_ff");
    bind_typed<gr_complex>(module, "_cc");
}
