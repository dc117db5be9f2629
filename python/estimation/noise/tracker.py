# SPDX-License-Identifier: GPL-3.0-or-later
"""The noise tracker, which the Denoiser and the Model Identifier use, for arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..common import arrays, checks
from ..common.checks import Array


@dataclass(frozen=True)
class NoiseTrack:
    """The noise's spectrum, each time that it was estimated anew."""

    positions: Array  # (time,): how many samples had come by then
    spectra: Array  # (time, bin), in the FFT's order; zero while no floor shows

    @property
    def variances(self) -> Array:
        """(time,): E|n|^2, which is the mean of a spectrum."""
        return np.asarray(self.spectra.mean(axis=1))


def track_noise(y: ArrayLike, bins: int = 2048, *, steady_is_noise: bool = False) -> NoiseTrack:
    """Follows the spectrum of the noise under a signal, from the past alone.

    Args:
        y: real or complex, in one dimension. NaN or infinity is a missing sample.
        bins: a power of two, from 16. The noise is averaged over 32 times as many samples.
        steady_is_noise: count steady carriers and spurs as noise. If they are signal, a floor
            shows only once something stands on it, or has come and gone.
    """
    samples = arrays.as_samples(y)
    bins = checks.whole_number("bins", bins, 16)
    floors = _native.track_noise(samples, bins, bool(steady_is_noise))
    spectra = np.zeros((len(floors), bins))
    for row, floor in zip(spectra, floors, strict=True):
        if floor.variance:
            row[:] = floor.variance * floor.colour.astype(float)
    return NoiseTrack(np.array([floor.start for floor in floors], int), spectra)
