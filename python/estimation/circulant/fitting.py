# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits a circulant model of a given structure to an autocorrelation, or to samples."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..common import autocorrelation, checks
from ..common.checks import Array
from .model import CirculantModel

# Below this share of the power, an innovation is mostly rounding error.
_SINGULAR = 1e-9
_LOADING_SHARE_OF_NOISE = 1e-3


class Structure(NamedTuple):
    order: int
    window: int = 1
    overlap: int = 0

    @property
    def hop(self) -> int:
        return self.window - self.overlap

    @property
    def lags(self) -> int:
        """How many lags of an autocorrelation the fit reads."""
        return self.order * self.hop + self.window


def as_structure(order: int, window: int = 1, overlap: int = 0) -> Structure:
    structure = Structure(
        checks.whole_number("order", order),
        checks.whole_number("window", window, 1),
        checks.whole_number("overlap", overlap),
    )
    _native.check_structure(*structure)
    return structure


def fit_circulant(
    acf: ArrayLike,
    noise_variance: float,
    order: int = 2,
    window: int = 2,
    overlap: int | None = None,
    projection: str = "power",
) -> CirculantModel:
    """Fits the model M_order(overlap, window) to a signal's autocorrelation.

    Args:
        acf: acf[k] = E[x[i + k] conj(x[i])], real or complex. Later lags count as zero.
        noise_variance: E|n|^2 of the white noise that the signal is seen in.
        order: the earlier windows that predict the next, 0 or more.
        window: the samples in a window. A window of 1 gives an ordinary autoregression.
        overlap: the samples that a window shares with the next. By default 1, or 0 for a
            window of 1.
        projection: "power" keeps each bin's power and suits every valid autocorrelation.
            "root" is Volchkov's (docs/references.md), and fails on narrow signals.

    Raises:
        ValueError: with the cause, for a bad argument or an unstable fit.
    """
    if overlap is None:
        overlap = 0 if window == 1 else 1
    structure = as_structure(order, window, overlap)
    checks.one_of("projection", projection, ("power", "root"))
    noise_variance = checks.variance("noise_variance", noise_variance)
    values = autocorrelation.as_acf(acf)
    autocorrelation.check_positive_semidefinite(values, structure.lags)
    return fit_valid(values, noise_variance, structure, projection)


def fit_autoregression(y: ArrayLike, order: int) -> CirculantModel:
    """Fits AR(order) straight to the samples, noise and all, by Burg's method.

    It assumes nothing about the samples beyond the record, so its spectrum can part two
    strong tones that an FFT of the same samples merges. For denoising, use identify().
    """
    order = as_structure(order).order
    samples = checks.numbers("y", y)
    if samples.size <= order or not np.isfinite(samples).all():
        raise ValueError(f"y must hold more than {order} samples, all of them finite")
    forward = backward = samples.astype(np.result_type(samples, float))
    acf = np.array([np.mean(abs(forward) ** 2)], forward.dtype)
    predictor: Array = np.zeros(0)
    error = acf[0].real
    for _ in range(order):
        forward, backward = forward[1:], backward[:-1]
        energy = np.vdot(forward, forward).real + np.vdot(backward, backward).real
        reflection = 2 * np.vdot(backward, forward) / energy if energy else 0.0
        forward, backward = (
            forward - reflection * backward,
            backward - np.conj(reflection) * forward,
        )
        # Levinson's recursion, run to give the next lag from the reflection coefficient.
        acf = np.append(acf, reflection * error + predictor @ acf[:0:-1])
        predictor = np.append(predictor - reflection * predictor[::-1].conj(), reflection)
        error *= 1 - abs(reflection) ** 2
    return fit_valid(acf, 0.0, Structure(order))


def fit_valid(
    acf: Array, noise_variance: float, structure: Structure, projection: str = "power"
) -> CirculantModel:
    """fit_circulant() for arguments that are known to be valid."""
    # A pure tone or a sharp band edge makes the equations singular. A trace of white
    # signal, too weak to matter beside the noise, then cures that.
    power = acf[0].real
    trace = max(_LOADING_SHARE_OF_NOISE * min(noise_variance, power), 10 * _SINGULAR * power)
    for loading in (0.0, trace, trace + 2 * autocorrelation.ROUNDING * power):
        loaded = acf[: structure.lags].copy()
        loaded[0] += loading
        try:
            model = CirculantModel(
                *structure, noise_variance, _project(loaded, structure, projection)
            )
        except ValueError as error:
            refusal = str(error)
            continue
        least = model.bin_innovation_powers.min()
        if loading or structure.order == 0 or least >= _SINGULAR * power:
            return model
    if projection == "root":
        refusal += '. The "root" projection does not suit this signal: use projection="power"'
    raise ValueError(refusal)


def _project(acf: Array, structure: Structure, projection: str) -> Array:
    """(window, order + 1): the covariances of each bin."""
    order, window, _ = structure
    by_bin = autocorrelation.bin_covariances(acf, window, structure.hop, order + 1)
    if projection == "root":
        root = autocorrelation.square_root(autocorrelation.covariance(acf, window))
        by_bin[:, 0] = np.fft.ifft(np.fft.fft(root, axis=0), axis=1).diagonal() ** 2
    by_bin[:, 0] = by_bin[:, 0].real.clip(0)
    if np.isrealobj(acf):
        # Rounding must not make the model of a real signal complex.
        by_bin = (by_bin + by_bin[-np.arange(window)].conj()) / 2
    return by_bin
