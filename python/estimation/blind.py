"""Identification and denoising of arrays, as the blocks do it for streams."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native, checks, kernels
from .checks import Array
from .denoiser_options import DENOISER_LAG, DenoiserStatus, checked_strength, kernel_options
from .identification.floor_schedule import FloorSchedule
from .identification.learner import LEARNING_SAMPLES, PATIENCE, Learner
from .identification.record import identify_pieces
from .identification.search import StructureLike
from .model import CirculantModel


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
    strength: float = 1.0,
    mode: str | None = None,
    learn_noise: bool = False,
    lag: int = DENOISER_LAG,
    learning_samples: int = LEARNING_SAMPLES,
    continuous: bool = True,
    patience: int = PATIENCE,
    structures: Iterable[StructureLike] | None = None,
    out: Array | None = None,
    return_status: bool = False,
) -> Any:
    """Cleans noisy samples with no model given. The result is the Denoiser block's.

    The keywords are the block's, and `out` is as for kalman_filter(). With `return_status`
    it gives the estimates and a DenoiserStatus of the whole record.
    """
    options = kernel_options(mode, continuous, lag, learning_samples)
    strength = checked_strength(strength)
    patience = checks.whole_number("patience", patience)
    statuses = []

    def kernel(samples: Array, estimates: Array, _variances: Array | None) -> None:
        is_real = np.isrealobj(samples)
        learner = Learner(is_real, noise_variance, continuous, structures, _warn)
        if learn_noise:
            learner.learn_noise()
        schedule = FloorSchedule(learner, is_real)
        models: list[tuple[int, _native.circulant_model]] = []
        floors: list[_native.noise_floor] = []
        for window in _native.measure(samples, int(learning_samples), patience):
            if lesson := schedule(window):
                floors.extend(lesson.floors)
                if model := lesson.model:
                    models.append((window.start if models else 0, model))
        statuses.append(_native.denoise(options, strength, models, floors, samples, estimates))

    estimates = kernels.apply(kernel, y, out)
    return (estimates, DenoiserStatus.of(statuses[0])) if return_status else estimates
