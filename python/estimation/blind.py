"""Identification and denoising of arrays, as the blocks do it for streams."""

import warnings
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from . import _native, checks, kernels
from .checks import Array
from .identification.learner import LEARNING_SAMPLES, PATIENCE, Learner
from .identification.record import identify_pieces
from .identification.search import StructureLike
from .model import CirculantModel

DENOISER_LAG = 512


class PassThroughWarning(UserWarning):
    """No model could be learnt, so the samples are left as they are."""


def _warn(reason: str) -> None:
    warnings.warn(reason, PassThroughWarning, stacklevel=2)


def identify(
    samples: ArrayLike,
    noise_variance: float | None = None,
    structures: Iterable[StructureLike] | None = None,
) -> CirculantModel:
    """Learns one model of the signal in noisy samples, from all of them.

    Args:
        samples: real or complex, in one dimension. NaN or infinity is a missing sample.
        noise_variance: E|n|^2 if it is known. By default it is read off the noise floor.
        structures: the (order, window, overlap) to choose from. By default a range from
            order 0 to 512.

    Where no floor shows, or the samples are too few, it issues a PassThroughWarning and
    returns a model with no noise, whose estimators change nothing.
    """
    values = kernels.as_samples(samples, "samples")
    return identify_pieces([values], np.isrealobj(values), noise_variance, structures, _warn)


def denoise(
    y: ArrayLike,
    noise_variance: float | None = None,
    *,
    lag: int = DENOISER_LAG,
    learning_samples: int = LEARNING_SAMPLES,
    continuous: bool = True,
    patience: int = PATIENCE,
    structures: Iterable[StructureLike] | None = None,
    out: Array | None = None,
) -> Array:
    """Cleans noisy samples with no model given. The result is the Denoiser block's.

    The keywords are the block's, and `out` is as for kalman_filter().
    """
    lag = checks.whole_number("lag", lag)
    learning_samples = checks.whole_number("learning_samples", learning_samples)
    patience = checks.whole_number("patience", patience)

    def kernel(samples: Array, estimates: Array, _variances: Array | None) -> None:
        learner = Learner(np.isrealobj(samples), noise_variance, continuous, structures, _warn)
        changes: list[tuple[int, CirculantModel]] = []
        for window in _native.measure(samples, learning_samples, patience):
            if (model := learner(window)) is not None:
                changes.append((window.start if changes else 0, model))
        _native.smooth_with_changes(changes, lag, samples, estimates)

    return np.asarray(kernels.apply(kernel, y, out))
