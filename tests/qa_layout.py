"""Dependencies point one way."""

import ast
import graphlib
import re

import pytest

from companion import CHECKOUT


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("lib/simd", r"^kernel/|blocks/|gnuradio/(?!.*simd_targets)|pmt/|Eigen/"),
        ("lib/kernel", r"blocks/|pmt/|pybind11/|hwy/|gnuradio/(?!estimation/|fft/)|model_io"),
        ("lib/blocks", "pybind11/|hwy/"),
        ("include", r"Eigen/|hwy/|pybind11/|fftw3|^simd/|^kernel/"),
    ],
)
def test_cpp_layers(folder, forbidden):
    included = {
        (path.name, name)
        for path in (CHECKOUT / folder).rglob("*.*")
        for name in re.findall(r'#include ["<](.*)[">]', path.read_text())
    }
    assert included
    assert [each for each in included if re.search(forbidden, each[1])] == []


def test_python_modules_import_in_no_circle_and_nothing_imports_the_command():
    package = CHECKOUT / "python/estimation"
    needs = {}
    for path in package.rglob("*.py"):
        needs[path] = set()
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.ImportFrom) and node.level:
                base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                named = [
                    base.with_suffix(".py"),
                    *(base / f"{each.name}.py" for each in node.names),
                ]
                needs[path] |= {each for each in named if each.exists()}
    for path, needed in needs.items():
        assert "cli" in path.parts[-2:] or not any(each.parent.name == "cli" for each in needed)
    assert len([*graphlib.TopologicalSorter(needs).static_order()]) == len(needs)
