# SPDX-License-Identifier: GPL-3.0-or-later
"""The errors that a model's estimators make, predicted without any data."""

import numpy as np
from scipy import fft

from .. import _native
from ..common import autocorrelation
from ..common.checks import Array

Model = _native.circulant_model

_LONGEST_RECORD = 1 << 20
_SETTLED = 1e-4


def bin_spectra(model: Model, points: int) -> Array:
    """(window, points): the spectrum of each bin, over one period of the hop rate."""
    polynomial = np.hstack([np.ones((model.window, 1)), -model.bin_coefficients])
    step = -(-polynomial.shape[1] // points)
    response = fft.fft(polynomial, points * step)[:, ::step]
    return np.asarray(model.bin_innovation_powers[:, None] / abs(response) ** 2)


def wiener_error(gain: Array, signal: Array, noise_variance: float) -> float:
    """The mean square error of a real gain, at frequencies where the signal has this power."""
    return float(np.mean((1 - gain) ** 2 * signal + gain**2 * noise_variance))


def wiener_gain(signal: Array, noise_variance: float) -> Array:
    return signal / (signal + noise_variance) if noise_variance else np.ones_like(signal)


def has_scalar_spectra(model: Model) -> bool:
    return model.hop == 1 or model.overlap == 0


def steady_smoother_gain(model: Model, points: int = 1024) -> float:
    """The weight of a sample in its own estimate, for a model with scalar spectra."""
    assumed = bin_spectra(model, points)
    assumed = assumed.mean(axis=0) if model.hop == 1 else assumed
    return float(wiener_gain(assumed, model.noise_variance).mean())


def steady_smoother_error(model: Model, spectrum: Array, noise_variance: float) -> float:
    """For a model with scalar spectra, on a true spectrum whose size the hop divides."""
    points = spectrum.size // model.hop
    assumed = bin_spectra(model, points)
    if model.hop == 1:
        assumed, true = assumed.mean(axis=0), spectrum
    else:
        periodic = fft.ifft(spectrum)
        true = fft.fft(
            autocorrelation.bin_covariances(periodic, model.window, model.hop, points)
        ).real
    return wiener_error(wiener_gain(assumed, model.noise_variance), true, noise_variance)


def estimation_error(model: Model, acf: Array | None, n: int | None, smooth: bool) -> float:
    """The mean square error over the first n samples, or in the steady state."""
    if n is not None:
        return _record_error(model, acf, n, smooth, range(n))
    # Double the record until the error in its middle hop no longer moves.
    hops, previous = 64 + 8 * model.order, np.inf
    while True:
        middle = range(hops * model.hop, (hops + 1) * model.hop)
        error = _record_error(model, acf, 2 * hops * model.hop, smooth, middle)
        if abs(error - previous) <= _SETTLED * error or middle.start > _LONGEST_RECORD:
            return error
        hops, previous = 2 * hops, error


def _estimate(model: Model, samples: Array, smooth: bool, variances: Array | None) -> Array:
    estimates = np.empty_like(samples)
    if smooth:
        _native.smooth_intervals(model, samples.size, samples, estimates, variances)
    else:
        _native.smooth_with_lag(model, 0, samples, estimates, variances)
    return estimates


def _record_error(model: Model, acf: Array | None, n: int, smooth: bool, outputs: range) -> float:
    """The mean error of some outputs of a record: all of them, or one hop far from the ends."""
    if acf is None:
        variances = np.empty(n, np.float32)
        _estimate(model, np.zeros(n, np.complex64), smooth, variances)
        return float(variances[outputs].mean(dtype=float))

    # An estimator is linear, so its responses to impulses are the columns of its matrix.
    columns = np.empty((len(outputs), n), complex)
    for column, at in zip(columns, outputs, strict=True):
        impulse = np.zeros(n, np.complex64)
        impulse[at] = 1
        column[:] = _estimate(model, impulse, smooth, None)
    if len(outputs) == n:
        rows, own = columns.T, np.arange(n)
    else:
        # The matrix repeats every hop, so one hop's columns hold one hop's rows.
        hop = model.hop
        rows = columns.reshape(hop, -1, hop)[:, ::-1].transpose(2, 1, 0).reshape(hop, n)
        own = n - hop - outputs.start + np.arange(hop)

    noise_gain = np.sum(abs(rows) ** 2, axis=1)
    rows[np.arange(len(rows)), own] -= 1
    # Row r of (matrix - I) leaves r R r^H of the signal.
    spectrum = autocorrelation.spectrum(acf[:n], 2 * n)
    distortion = np.mean(abs(fft.fft(rows.conj(), 2 * n)) ** 2 * spectrum, axis=1)
    return float(np.mean(distortion + model.noise_variance * noise_gain))
