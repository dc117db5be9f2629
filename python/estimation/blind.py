"""Identification and denoising of arrays, as the blocks do it for streams."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native, kernels
from .checks import Array
from .denoiser_options import (
    DENOISER_LAG,
    DenoiserStatus,
    checked_noise,
    checked_strength,
    is_steady,
    kernel_options,
)
from .identification.learner import LEARNING_SAMPLES, LEAST_FRAMES, PATIENCE, TOO_SHORT, Learner
from .identification.record import identify_pieces
from .identification.search import StructureLike
from .identification.steady_floors import lesson_with_floor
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
    profile: str = "general",
    sample_rate: float | None = None,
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
    options = kernel_options(
        profile, sample_rate, mode, continuous, lag, learning_samples, patience
    )
    strength, noise_variance = checked_strength(strength), checked_noise(noise_variance)
    statuses = []

    def steady(samples: Array, estimates: Array, learner: Learner) -> _native.denoiser_status:
        if learn_noise:
            learner.learn_noise()
        models: list[tuple[int, _native.circulant_model]] = []
        floors: list[_native.noise_floor] = []
        for window in _native.measure(samples, int(learning_samples), int(patience)):
            if (lesson := lesson_with_floor(learner, window)) and lesson.model:
                floors.extend(lesson.floors)
                models.append((floors[-1].start, lesson.model))
        return _native.denoise_as_told(options, strength, models, floors, samples, estimates)

    def self_tuning(samples: Array, estimates: Array) -> _native.denoiser_status:
        status, frames = _native.denoise(
            options, strength, noise_variance, bool(learn_noise), not continuous, samples, estimates
        )
        if samples.size and not status.with_floor and noise_variance is None:
            _warn(status.advice if frames >= LEAST_FRAMES else TOO_SHORT)
        return status

    def kernel(samples: Array, estimates: Array, _variances: Array | None) -> None:
        learner = Learner(np.isrealobj(samples), noise_variance, continuous, structures, _warn)
        statuses.append(
            steady(samples, estimates, learner)
            if is_steady(options)
            else self_tuning(samples, estimates)
        )

    estimates = kernels.apply(kernel, y, out)
    return (estimates, DenoiserStatus.of(statuses[0])) if return_status else estimates
