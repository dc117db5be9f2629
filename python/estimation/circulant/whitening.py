# SPDX-License-Identifier: GPL-3.0-or-later
"""The noise that a model is fitted against."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from .. import _native
from ..common.checks import Array
from . import analysis
from .periodogram import Periodogram
from .search import Target

# Of the noise's variance. What lies this far down, in a stop band, counts for nothing.
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True, eq=False)
class Noise:
    variance: float
    colour: Array | None = None  # its spectrum, with a mean of 1; None if it is white

    @classmethod
    def of(cls, floor: _native.noise_floor) -> "Noise | None":
        colour = floor.colour
        return cls(floor.variance, colour if colour.size else None) if floor.variance else None

    def colour_at(self, bins: int) -> Array:
        if self.colour is None:
            return np.ones(bins)
        known = fft.fftfreq(self.colour.size)
        return np.asarray(np.interp(fft.fftfreq(bins), known, self.colour, period=1))

    def target(self, measured: Periodogram) -> Target:
        """A model's noise is white, so the spectrum is whitened, which keeps each bin's SNR.

        The white noise is as strong as the true noise is under the signal.
        """
        if self.colour is None:
            return Target.of(measured.signal_above(self.variance), self.variance, measured.is_real)
        colour = self.colour_at(measured.power.size)
        ratios = (measured.power / self.variance + _NEGLIGIBLE) / (colour + _NEGLIGIBLE)
        snr = replace(measured, power=ratios).signal_above(1)
        weights = analysis.wiener_gain(snr, 1) * colour if snr.any() else colour
        level = self.variance * float(np.average(colour, weights=weights))
        return Target.of(level * snr, level, measured.is_real)
