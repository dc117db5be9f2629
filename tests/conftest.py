# SPDX-License-Identifier: GPL-3.0-or-later
import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio import estimation as est
from hypothesis import HealthCheck, settings

from flowgraphs import LIVE
from signals import band, white

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def stop_live_flowgraphs():
    yield
    while LIVE:
        flowgraph, _ = LIVE.pop()
        flowgraph.stop()
        flowgraph.wait()


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture(params=[False, True], ids=["float", "complex"])
def is_complex(request):
    return request.param


@pytest.fixture(params=est.simd_targets())
def simd_target(request):
    est.use_simd_target(request.param)
    yield request.param
    est.use_simd_target(est.simd_targets()[0])


@pytest.fixture(scope="session")
def recordings():
    folder = os.environ.get("ESTIMATION_RECORDINGS")
    if not folder:
        pytest.skip("set ESTIMATION_RECORDINGS to the folder of public recordings")
    return Path(folder)


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def hopping(rng):
    """A signal that moves at sample 100,000, and its noisy copy."""
    clean = np.concatenate([band(rng, 100_000, 0.02, centre) for centre in (0.1, -0.3)])
    return clean, clean + white(rng, clean.size, True)
