# SPDX-License-Identifier: GPL-3.0-or-later
"""A measured spectrum, and how much of it stands above a noise floor."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..common.checks import Array

# Hann frames that overlap by half, and the bins beside each other, are not independent.
_FRAME_REDUNDANCY = 1.06
_BIN_REDUNDANCY = 1.94

_SCALES = (1, 5, 17, 65, 257)  # bins
_SIGNAL_DEVIATIONS = 4.3
_CHANGE_DEVIATIONS = 5.0


@dataclass(frozen=True)
class Periodogram:
    power: Array  # at each FFT bin; its mean is the samples' power
    frames: int
    is_real: bool

    def pooled_with(self, other: "Periodogram") -> "Periodogram":
        frames = self.frames + other.frames
        power = (self.power * self.frames + other.power * other.frames) / frames
        return Periodogram(power, frames, self.is_real)

    def could_repeat(self, pool: "Periodogram") -> bool:
        """Whether chance explains every difference from a better measured spectrum."""
        if pool.power.size != self.power.size or pool.frames < 3 * self.frames:
            return False
        if not pool.power.all():
            return False
        ratio = self.power / pool.power
        # The pool scatters too.
        deviations = _CHANGE_DEVIATIONS * np.sqrt(1 + self.frames / pool.frames)
        for bins in (1, 16, 256):
            width = min(bins, ratio.size)
            means = ratio.reshape(-1, width) @ np.full(width, 1 / width) if width > 1 else ratio
            scatter = self.scatter(width)
            low, high = (gamma_quantile(scatter, sign * deviations) for sign in (-1, 1))
            if means.min() < low or means.max() > high:
                return False
        return True

    def scatter(self, bins: int) -> float:
        """The relative standard deviation of the mean of this many adjacent bins."""
        independent = max(bins / _BIN_REDUNDANCY, 1) * self.frames / _FRAME_REDUNDANCY
        return float(independent**-0.5)

    def chance_limit(self, bins: int, deviations: float) -> Array:
        """How high the mean of adjacent bins of a unit floor may lie by chance, at each bin."""
        scatter = np.full(self.power.size, self.scatter(bins))
        if self.is_real:
            # Near 0 and half the sample rate, the bins on both sides are the same bins.
            half = self.power.size // 2
            scatter[(np.arange(self.power.size) + bins // 2) % half < bins] *= np.sqrt(2)
        return gamma_quantile(scatter, deviations)

    def scales(self) -> list[int]:
        return [bins for bins in _SCALES if bins == 1 or 4 * bins <= self.power.size]

    def signal_above(self, noise_variance: float) -> Array:
        """The signal's spectrum: the excess over the floor, wherever chance cannot explain it.

        Strong parts are found bin by bin, and weak ones as means of more and more bins.
        Subtracting the floor everywhere would take the noise's own scatter for signal.
        """
        excess = self.power - noise_variance
        signal = np.zeros_like(excess)
        undecided = np.ones(excess.size, bool)
        for bins in self.scales():
            mean = moving_mean(np.where(undecided, excess, 0), bins)
            found = mean > noise_variance * (self.chance_limit(bins, _SIGNAL_DEVIATIONS) - 1)
            # A peak's shoulders belong to it, though they would not pass alone.
            found = ndimage.maximum_filter1d(found, max(bins, 3), mode="wrap") & undecided
            share = moving_mean(undecided.astype(float), bins)
            signal[found] = (mean[found] / share[found]).clip(0)
            undecided &= ~found
        return signal


def gamma_quantile(scatter: Array | float, deviations: float) -> Array:
    """Of a gamma distribution with a mean of 1, in the Wilson-Hilferty form."""
    return np.asarray((1 - scatter**2 / 9 + deviations * scatter / 3) ** 3)


def moving_mean(values: Array, bins: int) -> Array:
    return np.asarray(ndimage.uniform_filter1d(values, bins, mode="wrap")) if bins > 1 else values
