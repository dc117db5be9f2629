import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio import estimation as est
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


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


@pytest.fixture
def recordings():
    folder = os.environ.get("ESTIMATION_RECORDINGS")
    if not folder:
        pytest.skip("set ESTIMATION_RECORDINGS to the folder of public recordings")
    return Path(folder)


@pytest.fixture
def checkout():
    return Path(__file__).resolve().parents[1]


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
