# SPDX-License-Identifier: GPL-3.0-or-later
"""One model for a whole recording, which may be too long to hold in memory."""

import warnings
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..common import arrays, checks
from ..common.checks import Array
from .learner import LEAST_FRAMES, NO_FLOOR, TOO_SHORT
from .model import CirculantModel, pass_through_model
from .periodogram import Periodogram
from .search import StructureLike, as_structures
from .whitening import Noise

# Windows this long have frames of 4,096 samples, which resolve the highest order.
_WINDOW = 1 << 16
_BINS = 4096


def identify_pieces(
    pieces: Iterable[Array],
    is_real: bool,
    noise_variance: float | None,
    structures: Iterable[StructureLike] | None,
    warn: Callable[[str], None],
) -> CirculantModel:
    """Takes consecutive float32 or complex64 arrays. A last one too short to pool is left out."""
    candidates = as_structures(structures)
    if noise_variance is not None:
        noise_variance = checks.variance("noise_variance", noise_variance)

    pool = None
    noise_sum, noise_frames = np.zeros(_BINS), 0
    for piece in pieces:
        for window in _native.measure(piece, _WINDOW, 0):
            # A short last window overlaps the one before: it counts for its own part only.
            frames = window.frames
            if window.start > 0:
                frames = frames * min(window.end - window.start, _WINDOW) // _WINDOW
            measured = Periodogram(window.spectrum, frames, is_real)
            if frames and (pool is None or pool.power.size == measured.power.size):
                pool = pool.pooled_with(measured) if pool else measured
                if found := Noise.of(window.noise):
                    noise_sum += frames * found.variance * found.colour_at(_BINS)
                    noise_frames += frames

    if pool is None or pool.frames < LEAST_FRAMES:
        warn(TOO_SHORT)
        return pass_through_model()
    if noise_variance is not None:
        noise = Noise(noise_variance)
    elif noise_frames:
        noise = Noise(noise_sum.mean() / noise_frames, noise_sum / noise_sum.mean())
    else:
        warn(NO_FLOOR)
        return pass_through_model(pool.power.mean())
    return noise.target(pool).best_model(candidates)


class PassThroughWarning(UserWarning):
    """No model could be learnt, so the samples are left as they are."""


def warn_of_pass_through(reason: str) -> None:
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
    values = arrays.as_samples(samples, "samples")
    return identify_pieces(
        [values], np.isrealobj(values), noise_variance, structures, warn_of_pass_through
    )
