# SPDX-License-Identifier: GPL-3.0-or-later
"""Vector errors, changing noise and several instruments, against dense algebra."""

import numpy as np
import pytest
from gnuradio import estimation as est
from scipy.linalg import block_diag, toeplitz

from signals import markov, rms

COUNT = 24
LAGS = np.arange(2000)


def random_acf(rng, elements, pole, is_complex):
    """Of a vector autoregression, so the matrices at later lags are not Hermitian."""
    shape = (2, elements, elements)
    mixing, transition = rng.standard_normal(shape) + 1j * is_complex * rng.standard_normal(shape)
    transition *= pole / np.linalg.norm(transition, 2)
    powers = [np.linalg.matrix_power(transition, lag) for lag in range(400)]
    power = sum(each @ mixing @ mixing.conj().T @ each.conj().T for each in powers)
    acf = np.array([each @ power for each in powers])
    return acf if is_complex else acf.real


def dense_fusion(readings, acfs, variances, window, feedback, basis=None):
    """Each value is carried as a matrix on all errors ever. No reading may be missing."""
    instruments, _, elements = readings.shape
    size = instruments * elements

    def between(i, j):
        joint = block_diag(*(acf[abs(i - j)] for acf in acfs))
        white = np.diag(variances[:, i].ravel()) * (i == j)
        return white + (joint if i >= j else joint.conj().T)

    covariance = np.block([[between(i, j) for j in range(COUNT)] for i in range(COUNT)])
    subtraction = np.kron(
        np.c_[np.ones(instruments - 1), -np.eye(instruments - 1)], np.eye(elements)
    )
    everything = readings.transpose(1, 0, 2).ravel()
    slot = size - elements
    older, fused, covariances = [np.zeros((slot, COUNT * size))] * (window - 1), [], []
    for i in range(COUNT):
        errors = np.eye(size, COUNT * size, i * size)
        v = np.vstack([subtraction @ errors, *older])
        if basis is not None:
            v = np.kron(basis.conj().T, np.eye(slot)) @ v
        inverse = np.linalg.pinv(v @ covariance @ v.conj().T, 1e-12, hermitian=True)
        estimator = errors @ covariance @ v.conj().T @ inverse @ v
        miss = (errors - estimator)[:elements]
        fused.append(miss @ everything)
        covariances.append(miss @ covariance @ miss.conj().T)
        older = [estimator[:slot] if feedback else subtraction @ errors, *older][: window - 1]
    return np.array(fused), np.array(covariances)


@pytest.mark.sanitized
@pytest.mark.parametrize(("instruments", "elements"), [(2, 3), (4, 1), (3, 2)])
@pytest.mark.parametrize("feedback", [False, True])
@pytest.mark.parametrize("changing", [False, True])
def test_it_is_the_dense_projection(instruments, elements, feedback, changing, rng, is_complex):
    acfs = [random_acf(rng, elements, p, is_complex) for p in np.linspace(0.95, 0.3, instruments)]
    shape = (instruments, COUNT, elements)
    readings = rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)
    variances = changing * rng.exponential(1, shape)
    result = est.fuse_instruments(
        readings, acfs, 3, feedback=feedback, noise_variances=variances, full_output=True
    )
    fused, covariances = dense_fusion(readings, acfs, variances, 3, feedback)
    np.testing.assert_allclose(result.fused, fused, atol=1e-7)
    np.testing.assert_allclose(result.covariance, covariances, atol=1e-7)
    np.testing.assert_allclose(readings - result.errors, [fused] * instruments, atol=1e-7)


def test_components_are_those_of_the_drift(rng):
    drift = np.multiply.outer(0.9**LAGS, [[2, 1], [1, 1]])
    noise = np.multiply.outer(LAGS == 0, [[1, -0.5], [-0.5, 3]])
    readings = rng.standard_normal((2, COUNT, 2))
    basis = np.linalg.eigh(toeplitz(0.9 ** np.arange(6)))[1][:, -2:]
    fused, covariances = dense_fusion(readings, [drift, noise], 0 * readings, 6, False, basis)
    result = est.fuse(*readings, 6, 2, False, drift, noise[0], full_output=True)
    np.testing.assert_allclose(result.fused, fused, atol=1e-9)
    np.testing.assert_allclose(result.variance, covariances.diagonal(0, 1, 2), atol=1e-9)


@pytest.mark.parametrize("components", [None, 2])
@pytest.mark.parametrize("feedback", [False, True])
def test_two_scalar_instruments_are_the_plain_fuser(components, feedback, rng):
    readings, acfs = rng.standard_normal((2, 3000)), [0.99**LAGS, 0.5**LAGS]
    expected = est.fuse(*readings, 4, components, feedback, *acfs)
    fused = est.fuse_instruments(readings, acfs, 4, components, feedback)
    np.testing.assert_allclose(fused, expected, atol=1e-6)


def test_changing_noise_and_gaps_give_the_kalman_filter(rng):
    variances = rng.exponential(1, 200)
    variances[50:70] = np.inf
    z = rng.standard_normal(200)
    result = est.fuse(z, window=2, drift_acf=0.9**LAGS, noise_variance=variances, full_output=True)
    level, variance = 0.0, 1.0
    for i in range(200):
        gain = variance / (variance + variances[i])
        level, variance = level + gain * (z[i] - level), variance * (1 - gain)
        assert (result.fused[i], result.variance[i]) == pytest.approx((level, variance), abs=1e-8)
        level, variance = 0.9 * level, 0.81 * variance + 0.19


def test_any_instrument_may_drop_out_and_the_variance_is_true(rng):
    poles, count = (0.99, 0.9, 0), 30_000
    truth = 100 * np.sin(np.arange(count) / 9)
    readings = np.array([truth + markov(rng, count, pole) for pole in poles])
    readings[rng.integers(0, 3, count // 3), rng.choice(count, count // 3, replace=False)] = np.nan
    fused, _, variance = est.fuse_instruments(
        readings, [pole ** LAGS[:1200] for pole in poles], 2, full_output=True
    )
    assert rms((fused - truth) / np.sqrt(variance)) == pytest.approx(1, rel=0.07)


def test_correlation_between_elements_helps(rng):
    """The first element's drift is the second's, which a better instrument watches."""
    drift = np.repeat(markov(rng, 50_000, 0.99)[:, None], 2, axis=1)
    noise = rng.standard_normal(drift.shape) * [3, 0.3]
    acf = np.multiply.outer(0.99**LAGS, np.ones((2, 2)))
    together = est.fuse(drift, noise, drift_acf=acf, noise_acf=np.diag([9, 0.09]))[:, 0]
    assert rms(together) < 0.4 * rms(
        est.fuse(drift[:, 0], noise[:, 0], 2, None, True, 0.99**LAGS, 9)
    )


@pytest.mark.parametrize(
    ("readings", "acfs", "cause"),
    [
        (np.zeros((1, 9)), [1], "two or more"),
        (np.zeros((3, 9)), [1, 1], "one entry for each"),
        (np.zeros((2, 9, 2)), [1, np.eye(3)], r"error_acfs\[1\] has the shape \(3, 3\)"),
        (np.zeros((2, 9, 2)), [[[1, 2], [2, 1]], 1], r"error_acfs\[0\] is no valid"),
        (np.zeros((2, 9)), [[1, 0.3j], 1], "complex, but the readings are real"),
    ],
)
def test_bad_arguments_are_named(readings, acfs, cause):
    with pytest.raises(ValueError, match=cause):
        est.fuse_instruments(readings, acfs)
