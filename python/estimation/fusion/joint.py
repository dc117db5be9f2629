# SPDX-License-Identifier: GPL-3.0-or-later
"""The spectral-finite method (docs/references.md) in full: several instruments, vector errors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..common import checks
from ..common.checks import Array

# The paper finds that a window of 4 is enough, which holds on its cases.
DEFAULT_WINDOW = 4
_NEGLIGIBLE = 1e-12  # of a correlation


class JointFusion(NamedTuple):
    """What fuse_instruments() gives with full_output."""

    fused: Array  # (time[, element])
    errors: Array  # (instrument, time[, element]): each instrument's estimated error
    covariance: Array  # (time[, element, element]) of the fused value's error


def _matrix_acf(name: str, values: ArrayLike, elements: int, window: int) -> Array:
    """(lags, elements, elements)"""
    acf = checks.numbers_with_gaps(name, values)
    if acf.ndim <= 1:
        acf = np.multiply.outer(np.atleast_1d(acf), np.eye(elements))
    elif acf.ndim == 2:
        acf = acf[np.newaxis]
    if acf.shape[1:] != (elements, elements) or not acf.size or not np.isfinite(acf).all():
        raise ValueError(
            f"{name} has the shape {np.shape(values)}, but must be finite: a variance, (lags,), "
            f"({elements}, {elements}) or (lags, {elements}, {elements})"
        )
    # Each element at a power of 1, since their units may differ.
    deviations = np.sqrt(abs(acf[0].diagonal()) + 1e-200)
    correlations = acf / np.outer(deviations, deviations)
    lags = np.flatnonzero(abs(correlations).max(axis=(1, 2)) > _NEGLIGIBLE).max(initial=0) + 1
    size = min(2 * window, 512 // elements + 1)
    padded = np.concatenate([correlations[:size], np.zeros((size, elements, elements))])
    matrix = np.block(
        [
            [padded[i - j] if i >= j else padded[j - i].conj().T for j in range(size)]
            for i in range(size)
        ]
    )
    if abs(matrix - matrix.conj().T).max() > 1e-6 or np.linalg.eigvalsh(matrix)[0] < -1e-6:
        raise ValueError(
            f"{name} is no valid autocorrelation: its covariance matrix is not Hermitian and "
            "positive semidefinite. Lags past its end count as zero"
        )
    return acf[:lags]


def fuse_instruments(
    readings: Sequence[ArrayLike],
    error_acfs: Sequence[ArrayLike],
    window: int | None = None,
    components: int | None = None,
    feedback: bool = True,
    *,
    noise_variances: Sequence[ArrayLike | None] | None = None,
    full_output: bool = False,
) -> Array | JointFusion:
    """Fuses two or more instruments whose errors have zero mean and known statistics.

    Args:
        readings: one array for each instrument, all (time,) or all (time, element). Put
            the instrument that drifts least last. NaN is a missing reading.
        error_acfs: each instrument's E[e[i + lag] e[i]^H]: a variance or an (element,
            element) covariance for white noise, or (lags,), or (lags, element, element).
            The instruments' errors are independent of each other.
        window, components, feedback: as in fuse(). The window is 4 unless given.
        noise_variances: for each instrument None, or the variance of more white noise on
            each reading, as (time,) or (time, element).
        full_output: return a JointFusion (fused, errors, covariance).
    """
    names = [f"error_acfs[{i}]" for i in range(len(error_acfs))]
    result = fuse_jointly(
        readings,
        dict(zip(names, error_acfs, strict=True)),
        noise_variances,
        window,
        components,
        feedback,
    )
    return result if full_output else result.fused


def fuse_jointly(
    readings: Sequence[ArrayLike],
    named_acfs: dict[str, ArrayLike],
    noise_variances: Sequence[ArrayLike | None] | None,
    window: int | None,
    components: int | None,
    feedback: bool,
) -> JointFusion:
    """fuse_instruments(), with the names that errors give the autocorrelations."""
    arrays = [checks.numbers_with_gaps("readings", each) for each in readings]
    shapes = [each.shape for each in arrays]
    if len(arrays) < 2 or len(set(shapes)) > 1 or len(shapes[0]) not in (1, 2):
        raise ValueError(
            f"the readings have the shapes {shapes}, but must be two or more, all the same "
            "(time[, element])"
        )
    count, shape = len(arrays), shapes[0]
    noises = [None] * count if noise_variances is None else noise_variances
    if len(named_acfs) != count or len(noises) != count:
        raise ValueError(
            f"there are {count} instruments, and error_acfs and noise_variances need one entry "
            "for each"
        )

    options = _native.fuser_options()
    if components is not None:
        options.components = checks.whole_number("components", components, 1)
    window = max(DEFAULT_WINDOW, options.components or 1) if window is None else window
    options.window = window = checks.whole_number("window", window, 1)
    options.feedback = bool(feedback)

    elements = shape[1] if len(shape) == 2 else 1
    acfs = [_matrix_acf(name, acf, elements, window) for name, acf in named_acfs.items()]
    joint = np.zeros((max(map(len, acfs)), count, elements, count, elements), complex)
    for i, acf in enumerate(acfs):
        joint[: len(acf), i, :, i] = acf
    dtype = np.result_type(*arrays, np.float32)
    if dtype.kind != "c" and joint.imag.any():
        raise ValueError("an autocorrelation is complex, but the readings are real")

    variances = [checks.variances_of_samples(0 if v is None else v, shape) for v in noises]
    rows = (shape[0], count * elements)
    fused, errors, covariance = _native.fuse_jointly(
        options,
        count,
        joint.ravel(),
        np.stack(arrays, 1).reshape(rows).astype(complex),
        np.stack(variances, 1).reshape(rows),
    )
    errors = np.moveaxis(errors.reshape(shape[0], count, *shape[1:]), 1, 0)
    parts = fused.reshape(shape), errors, covariance.reshape(*shape, *shape[1:])
    return JointFusion(*((x if dtype.kind == "c" else x.real).astype(dtype) for x in parts))
