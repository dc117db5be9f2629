#pragma once

#include <pybind11/complex.h>
#include <pybind11/functional.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace pybind11::literals;

template <class T>
using array = py::array_t<T, py::array::c_style>;

using without_gil = py::call_guard<py::gil_scoped_release>;

void bind_kernels(py::module_& module);
void bind_state_space(py::module_& module);
void bind_fusion(py::module_& module);
void bind_blocks(py::module_& module);
