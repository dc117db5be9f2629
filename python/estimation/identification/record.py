"""One model for a whole recording, which may be too long to hold in memory."""

from collections.abc import Callable, Iterable

import numpy as np

from .. import _native, checks
from ..checks import Array
from ..model import CirculantModel, pass_through_model
from .learner import LEAST_FRAMES, NO_FLOOR, TOO_SHORT
from .noise import Noise
from .periodogram import Periodogram
from .search import StructureLike, as_structures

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
