# SPDX-License-Identifier: GPL-3.0-or-later
"""The published experiment: N = 64, 0 dB, the root projection."""

import subprocess
import sys

import numpy as np
import pytest
from gnuradio import estimation as est
from scipy import signal

import dense
from companion import CHECKOUT
from flowgraphs import run
from signals import band_acf, published_acf

N = 64
ACF = published_acf()
TRUE = dense.toeplitz(ACF, N)
LEAST_ERROR = dense.mean_square_error(dense.smoother_matrix(TRUE, 1), TRUE, 1)

# (order, window, overlap): the approximation, filter and smoother errors in percent
TABLE = {
    (1, 1, 0): (25.469, 26.912, 25.635),
    (2, 1, 0): (16.114, 23.058, 15.778),
    (1, 2, 0): (18.364, 23.162, 18.076),
    (2, 2, 1): (7.782, 20.678, 7.984),
    (0, 64, 0): (5.386, None, 5.603),
    (1, 64, 63): (1.875, None, None),
    (2, 64, 63): (1.766, None, None),
}


def published_model(structure):
    return est.fit_circulant(ACF, 1.0, *structure, projection="root")


def rows_with(column):
    return [(structure, row[column]) for structure, row in TABLE.items() if row[column]]


def excess_percent(responses):
    error = dense.mean_square_error(np.transpose(responses).astype(float), TRUE, 1)
    return 100 * np.sqrt(error / LEAST_ERROR - 1)


def test_wiener_bound():
    assert pytest.approx(0.464150, abs=1e-6) == LEAST_ERROR


@pytest.mark.parametrize(("structure", "expected"), rows_with(0))
def test_approximation_error(structure, expected):
    assert published_model(structure).approximation_error(ACF) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("structure", "expected"), rows_with(1))
def test_filter_block(structure, expected):
    model = published_model(structure)
    responses = [run(est.circulant_kalman_ff(model), y).out for y in np.eye(N, dtype=np.float32)]
    assert excess_percent(responses) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("structure", "expected"), rows_with(2))
def test_smoother_block(structure, expected):
    smoother = est.fixed_interval_smoother_ff(published_model(structure), N)
    responses = run(smoother, np.eye(N, dtype=np.float32).ravel()).out.reshape(N, N)
    assert excess_percent(responses) == pytest.approx(expected, abs=0.01)


def test_matrices_of_the_headline_model():
    model = published_model((2, 2, 1))
    expected = [[0.159397, 0.520604], [-0.479396, -0.018969]]
    np.testing.assert_allclose(model.transition, expected, atol=1e-6)
    np.testing.assert_allclose(model.process_covariance, [0.656949, 0.034765], atol=1e-6)


def test_only_one_small_model_shows_both_peaks():
    peaks = [
        signal.find_peaks(published_model(structure).spectrum(512)[:257])[0].size
        for structure in list(TABLE)[:4]
    ]
    assert peaks[3] == 2
    assert max(peaks[:3]) < 2


@pytest.mark.parametrize(
    ("noise", "gains"),
    [(1, (6.15, 8.85, 7.71, 10.23, 10.39)), (0.01, (7.54, 2.18, 8.69, 9.58, 9.94))],
)
def test_smoothing_gain_on_a_flat_band(noise, gains):
    acf = band_acf(0.1, 0.13, 1 << 15)
    structures = (2, 2, 1), (2, 64, 0), (2, 64, 63), (32, 1, 0), (256, 1, 0)
    errors = [est.fit_circulant(acf, noise, *each).smoother_error(acf) for each in structures]
    np.testing.assert_allclose(10 * np.log10(noise / np.array(errors)), gains, atol=0.05)


def test_example_redraws_the_study(tmp_path):
    picture = tmp_path / "study.png"
    program = [sys.executable, CHECKOUT / "apps/published_study.py", picture]
    lines = subprocess.run(program, check=True, capture_output=True, text=True).stdout.splitlines()
    for line, row in zip(lines[1:-1], TABLE.values(), strict=True):
        for printed, expected in zip(line.split()[1:], row, strict=True):
            assert expected is None or float(printed) == pytest.approx(expected, abs=0.01)
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_the_papers_search_finds_its_model():
    options = {"criterion": "approximation", "projection": "root"}
    small = est.select_circulant(ACF, 1, windows=[1, 2], **options)
    assert (small.order, small.window, small.overlap) == (2, 2, 1)
    best = est.select_circulant(ACF, 1, TABLE, **options)
    assert (best.order, best.window, best.overlap) == min(TABLE, key=lambda each: TABLE[each][0])
    assert est.select_circulant(ACF, 1, **options) == small  # Windows up to 8 do no better.
