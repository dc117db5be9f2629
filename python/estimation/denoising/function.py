# SPDX-License-Identifier: GPL-3.0-or-later
"""The Denoiser on an array."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..circulant.identification import warn_of_pass_through
from ..circulant.learner import LEARNING_SAMPLES, LEAST_FRAMES, PATIENCE, TOO_SHORT, Learner
from ..circulant.search import StructureLike
from ..common import arrays
from ..common.checks import Array
from ..compat.steady_mode import denoise_steadily
from .options import (
    DENOISER_LAG,
    DenoiserStatus,
    checked_noise,
    checked_strength,
    is_steady,
    kernel_options,
    warn_of_ignored,
)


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
    """Cleans noisy samples with no model given. The result is the Denoiser block's, given
    the same `patience`.

    The keywords are the block's, and `out` is as for kalman_filter(). With `return_status`
    it gives the estimates and a DenoiserStatus of the whole record.
    """
    options = kernel_options(
        profile, sample_rate, mode, continuous, lag, learning_samples, patience
    )
    strength, noise_variance = checked_strength(strength), checked_noise(noise_variance)
    warn_of_ignored(
        options,
        profile,
        lag=lag != DENOISER_LAG,
        patience=patience not in (0, PATIENCE),
        structures=structures is not None,
    )
    statuses = []

    def steady(samples: Array, estimates: Array, learner: Learner) -> _native.denoiser_status:
        if learn_noise:
            learner.learn_noise()
        windows = _native.measure(samples, int(learning_samples), int(patience))
        return denoise_steadily(options, strength, learner, windows, samples, estimates)

    def self_tuning(samples: Array, estimates: Array) -> _native.denoiser_status:
        status, frames = _native.denoise(
            options, strength, noise_variance, bool(learn_noise), not continuous, samples, estimates
        )
        if samples.size and not status.with_floor and noise_variance is None:
            warn_of_pass_through(status.advice if frames >= LEAST_FRAMES else TOO_SHORT)
        return status

    def kernel(samples: Array, estimates: Array, _variances: Array | None) -> None:
        learner = Learner(
            np.isrealobj(samples), noise_variance, continuous, structures, warn_of_pass_through
        )
        statuses.append(
            steady(samples, estimates, learner)
            if is_steady(options)
            else self_tuning(samples, estimates)
        )

    estimates = arrays.apply(kernel, y, out)
    return (estimates, DenoiserStatus.of(statuses[0])) if return_status else estimates
