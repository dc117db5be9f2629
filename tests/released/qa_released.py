# SPDX-License-Identifier: GPL-3.0-or-later
"""What users wrote or stored with a release keeps working. The files here were made by it."""

import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import estimation as est

from companion import CHECKOUT, generate
from interface import describe
from signals import band, gain_db, white

HERE = Path(__file__).parent
THEN = json.loads((HERE / "interface_0.2.0.json").read_text())
NOW = describe(CHECKOUT)


@pytest.mark.parametrize("name", THEN["python"])
def test_every_call_still_fits(name):
    then, now = THEN["python"][name], NOW["python"][name]
    by_position = [each for each in then if not each.startswith("*")]
    assert now[: len(by_position)] == by_position
    assert set(then) <= set(now)
    assert all(each.endswith("=") for each in set(now) - set(then))


@pytest.mark.parametrize("kind", ["companion", "flags"])
def test_blocks_parameters_and_flags_are_all_there(kind):
    for name, parts in THEN[kind].items():
        assert set(parts) <= set(NOW[kind][name]), name


def test_the_installed_headers_are_all_there():
    assert set(THEN["headers"]) <= set(NOW["headers"])


def test_pickles_open():
    assert pickle.loads((HERE / "objects_0.2.0.pickle").read_bytes()) == [
        est.load_model(HERE / "model_version_1.json"),
        est.load_model(HERE / "state_space_version_1.json"),
        est.DenoiserStatus(1.0, 2.0, 3.0, True, 0, 9),
        est.Fusion,
        est.FuserDesign,
        est.PassThroughWarning,
    ]


def test_a_saved_flowgraph_runs(rng, tmp_path):
    clean = band(rng, 100_000)
    noisy = clean + white(rng, clean.size, True)
    noisy.tofile(tmp_path / "in.cf32")
    script = generate(Path(shutil.copy(HERE / "flowgraph.grc", tmp_path)))
    subprocess.run([sys.executable, script], cwd=tmp_path, check=True, timeout=120)
    for name in ("denoised", "smoothed"):
        assert gain_db(clean, noisy, np.fromfile(tmp_path / f"{name}.cf32", np.complex64)) > 11
