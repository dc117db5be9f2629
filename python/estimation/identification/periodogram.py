"""A measured spectrum, and how much of it stands above a noise floor."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from ..checks import Array

# Hann frames that overlap by half, and the bins beside each other, are not independent.
_FRAME_REDUNDANCY = 1.06
_BIN_REDUNDANCY = 1.94

INNER_BAND = 0.375  # of the sample rate; beyond it a receiver's filter may roll off

_RECENT_FRAMES = 256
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

    def pooled_with_recent(self, pool: "Periodogram | None") -> "Periodogram":
        """The pool counts for a few windows at most, so it follows a change."""
        if pool is None or pool.power.size != self.power.size:
            return self
        return replace(pool, frames=min(pool.frames, _RECENT_FRAMES)).pooled_with(self)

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

    def whitened(self, colour: Array) -> "Periodogram":
        return Periodogram(
            self.power / resampled(colour, self.power.size), self.frames, self.is_real
        )

    def inner_minimum(self) -> float:
        """The weakest sixteenth of the band, away from its edges."""
        bands = self.power.reshape(min(16, self.power.size), -1).mean(axis=1)
        return float(bands[is_inner(bands.size)].min())

    def smoothed(self) -> Array:
        """With the scatter taken out, and the lines that stand above it kept."""
        bins = max(self.power.size // 32, 4) + 1
        broad = moving_mean(ndimage.median_filter(self.power, bins, mode="wrap"), bins // 4 | 1)
        broad *= np.median(self.power / broad) / gamma_quantile(self.scatter(1), 0)
        lines = self.power > broad * self.chance_limit(1, _SIGNAL_DEVIATIONS)
        lines = ndimage.maximum_filter1d(lines, 3, mode="wrap")
        # One measurement of a line is uncertain, and too much noise only deepens its notch.
        return np.where(lines, np.maximum(self.power * self.chance_limit(1, 2), broad), broad)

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


def is_inner(bands: int) -> Array:
    return np.asarray(abs(fft.fftfreq(bands) + 0.5 / bands) < INNER_BAND)


def resampled(spectrum: Array, bins: int) -> Array:
    """Both sizes are powers of two."""
    if bins >= spectrum.size:
        return spectrum.repeat(bins // spectrum.size)
    return np.asarray(spectrum.reshape(bins, -1).mean(axis=1))


def moving_mean(values: Array, bins: int) -> Array:
    return np.asarray(ndimage.uniform_filter1d(values, bins, mode="wrap")) if bins > 1 else values
