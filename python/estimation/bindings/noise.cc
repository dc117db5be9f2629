// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/estimation/kernel/noise_tracker.h>

#include <utility>

using namespace gr::estimation;

namespace
{

template <class T>
std::vector<kernel::noise_floor>
track_noise(const array<T>& samples, std::int64_t frame, bool steady_is_noise)
{
    const auto* parts = reinterpret_cast<const float*>(samples.data());
    const std::int64_t count = samples.size();
    const py::gil_scoped_release unlocked;
    kernel::noise_tracker_options options;
    options.frame = frame;
    options.steady_is_noise = steady_is_noise;
    // Each floor is given from the sample at which it was known, a hop at a time.
    std::vector<kernel::noise_floor> floors;
    std::int64_t known = 0;
    kernel::noise_tracker tracker(
        sizeof(T) == sizeof(float), options, [&](const auto& floor) {
            if (!floors.empty() && floors.back().start == known)
                floors.pop_back();
            floors.emplace_back(floor).start = known;
        });
    while (known < count) {
        const std::int64_t from =
            std::exchange(known, std::min(known + frame / 2, count));
        tracker.push(parts + from * sizeof(T) / sizeof(float), known - from);
    }
    tracker.conclude();
    return floors;
}

} // namespace

void bind_noise(py::module_& module)
{
    using kernel::noise_floor;
    py::class_<noise_floor>(module, "noise_floor")
        .def(py::init<std::int64_t, double, std::vector<float>, double, double>(),
             "start"_a,
             "variance"_a,
             "colour"_a,
             "steady_kept"_a,
             "steady_error"_a)
        .def_readonly("start", &noise_floor::start)
        .def_readonly("variance", &noise_floor::variance)
        .def_readonly("is_bound", &noise_floor::is_bound)
        .def_property_readonly("colour",
                               [](const noise_floor& f) { return copied(f.colour); });
    module.def(
        "floor_of_noise_alone", &kernel::floor_of_noise_alone, "power"_a, "frames"_a);
    module.def("floor_under_signal",
               &kernel::floor_under_signal,
               "power"_a,
               "frames"_a,
               "is_real"_a);
    module.def("track_noise",
               &track_noise<float>,
               "samples"_a.noconvert(),
               "frame"_a,
               "steady_is_noise"_a);
    module.def("track_noise",
               &track_noise<std::complex<float>>,
               "samples"_a.noconvert(),
               "frame"_a,
               "steady_is_noise"_a);
}
