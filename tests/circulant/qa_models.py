# SPDX-License-Identifier: GPL-3.0-or-later
"""Fitting, and what a model says about itself."""

import numpy as np
import pytest
from gnuradio import estimation as est
from scipy import linalg

import dense
from signals import band_acf, published_acf, random_acf

STRUCTURES = [
    (0, 1, 0),
    (0, 6, 0),
    (0, 5, 2),
    (3, 1, 0),
    (2, 2, 1),
    (2, 5, 0),
    (3, 7, 4),
    (1, 6, 5),
]
each_structure = pytest.mark.parametrize("structure", STRUCTURES, ids=str)


@each_structure
def test_covariance_matches_the_matrix_equations(structure, rng, is_complex):
    acf = random_acf(rng, is_complex)
    model = est.fit_circulant(acf, 0.5, *structure)
    expected = dense.model_covariance(acf, 41, *structure)
    np.testing.assert_allclose(model.covariance(41), expected, atol=1e-11)
    assert np.iscomplexobj(model.covariance(3)) == model.is_complex
    assert model.is_complex == (is_complex and structure != (0, 1, 0))


@each_structure
def test_root_projection(structure, is_complex):
    acf = published_acf() * np.exp(0.1j * is_complex * np.arange(512))
    model = est.fit_circulant(acf, 1, *structure, projection="root")
    expected = dense.model_covariance(acf, 30, *structure, projection="root")
    np.testing.assert_allclose(model.covariance(30), expected, atol=1e-10)


def test_window_of_one_is_yule_walker(rng):
    acf = random_acf(rng, True)
    model = est.fit_circulant(acf, 1, order=6, window=1)
    np.testing.assert_allclose(model.transition[:, 0], linalg.solve_toeplitz(acf[:6], acf[1:7]))


@each_structure
def test_autocorrelation_and_spectrum_follow_from_the_covariance(structure, rng, is_complex):
    model = est.fit_circulant(random_acf(rng, is_complex, slowest=0.8), 1, *structure)
    covariance = model.covariance(400)
    acf = np.array([covariance.diagonal(-lag)[: model.hop].mean() for lag in range(390)])
    np.testing.assert_allclose(model.autocorrelation(390), acf, atol=1e-12)
    lags = np.arange(-389, 390)
    for points in (2, 50):
        waves = np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(points), lags))
        np.testing.assert_allclose(
            model.spectrum(points), waves @ dense.lagged(acf, lags), atol=1e-5
        )


@each_structure
@pytest.mark.parametrize("smooth", [False, True], ids=["filter", "smoother"])
def test_predicted_errors(structure, smooth, rng, is_complex):
    acf = random_acf(rng, is_complex, slowest=0.8)
    model = est.fit_circulant(acf, 0.7, *structure)
    predicted = model.smoother_error if smooth else model.filter_error
    n = 120
    matrix = np.transpose([dense.estimate(y, model, None if smooth else 0)[0] for y in np.eye(n)])
    residual = matrix - np.eye(n)
    for given, true in ((acf, dense.toeplitz(acf, n)), (None, model.covariance(n))):
        errors = np.diag(residual @ true @ residual.conj().T + 0.7 * matrix @ matrix.conj().T).real
        assert predicted(given, n) == pytest.approx(errors.mean(), rel=1e-5)
        assert predicted(given) == pytest.approx(errors[60 : 60 + model.hop].mean(), rel=2e-4)


@pytest.mark.parametrize("structure", [(2, 2, 1), (2, 64, 0), (2, 64, 63), (128, 1, 0)], ids=str)
@pytest.mark.parametrize("acf", [band_acf(0.01, 0.2), np.cos(0.3 * np.arange(999)), np.ones(999)])
def test_singular_signals_fit(structure, acf):
    model = est.fit_circulant(acf, 0.1, *structure)
    assert model.signal_power == pytest.approx(1, abs=2e-4)
    assert model.smoother_error(n=256) < 0.1


def test_autocorrelation_rounded_to_single_precision_fits():
    model = est.fit_circulant(band_acf(0.01, 0.2).astype(np.complex64), 0, 64, 1)
    assert model.signal_power == pytest.approx(1, abs=1e-4)


def test_root_projection_refuses_a_narrow_band_and_names_the_cure():
    with pytest.raises(ValueError, match=r'unstable.*projection="power"'):
        est.fit_circulant(band_acf(0.1, 0.13), 1, 2, 64, 0, projection="root")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"acf": []}, "empty"),
        ({"acf": [[1, 0]]}, "one dimension"),
        ({"acf": ["1"]}, "numbers"),
        ({"acf": [1, np.nan]}, r"acf\[1\] is not finite"),
        ({"acf": [-1]}, r"acf\[0\] is -1"),
        ({"acf": [1j]}, "real"),
        ({"acf": [1, 2]}, "exceeds the power"),
        ({"acf": [1, 0.9, -0.9, 0]}, "not positive semidefinite"),
        ({"acf": [1, 0.9]}, "count as zero"),
        ({"noise_variance": -1}, "noise_variance is -1"),
        ({"noise_variance": np.nan}, "noise_variance is nan"),
        ({"order": -1}, "order is -1"),
        ({"order": 1.5}, "order is 1.5"),
        ({"order": 10**9}, "order is 1000000000, but must be from 0 to 4096"),
        ({"window": 0}, "window is 0"),
        ({"overlap": 2}, "overlap is 2, but must be from 0 to 1"),
        ({"projection": "best"}, "projection is 'best', but must be 'power' or 'root'"),
    ],
)
def test_bad_arguments_are_refused_with_the_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        est.fit_circulant(**{"acf": [1, 0.2], "noise_variance": 1} | arguments)
