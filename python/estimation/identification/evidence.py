"""Tells a noise floor with a signal on it from a signal that is flat itself."""

import numpy as np

from ..checks import Array
from .periodogram import Periodogram, moving_mean

_EVIDENCE_DEVIATIONS = 5.5
_RIPPLE_DEVIATIONS = 3.0
_CHANCE_SPREAD = 1.15
_MOST_RIPPLE = 0.15  # of a floor that has stop bands
_STEEP = 3.0  # times the power, within two cells
_LINE = 2.2  # times the plateau
_MOST_PILOT_POWER = 0.3
_LEAST_EXCESS = 0.015
_DC_BINS = [-2, -1, 0, 1, 2]


def ripples_of(measured: Periodogram, cells: Array) -> tuple[float, float]:
    """How far single bins, and means of four, spread beyond chance. Lines do not count."""

    def beyond_chance(bins: int) -> float:
        means = np.sort(cells.reshape(-1, min(bins, cells.shape[1])).mean(axis=1))
        spread = (means[3 * means.size // 4] - means[means.size // 4]) / 1.349
        chance = measured.scatter(bins)
        if spread <= chance * max(_CHANCE_SPREAD, 1 + 3 / np.sqrt(means.size)):
            return 0.0
        return float(np.sqrt(spread**2 - chance**2))

    return beyond_chance(1), beyond_chance(4)


def is_a_channel(cells: Array, under: Array, ripple: float) -> bool:
    """Whether a plateau of height 1 with lower parts is OFDM, rather than filtered noise.

    Its cyclic prefix shows as ripple. Failing that, its edges are steep, and nothing stands
    above it but a comb of weak pilots.
    """
    if ripple > _MOST_RIPPLE:
        return True
    means = cells.mean(axis=1)
    step = np.roll(means, 2) / means
    is_steep = np.any((under & (step > _STEEP)) | (np.roll(under, 2) & (step < 1 / _STEEP)))
    excess = np.sort(np.where(cells > _LINE, cells - 1, 0).mean(axis=1))
    is_comb = excess[-4:].sum() < 0.9 * excess.sum() or excess[-4] > 0.4 * excess[-1] > 0
    return bool(is_steep and excess.mean() < (_MOST_PILOT_POWER if is_comb else _LEAST_EXCESS))


def stands_above(measured: Periodogram, level: float, ripples: tuple[float, float]) -> bool:
    power = measured.power.copy()
    if not measured.is_real:
        power[_DC_BINS] = level  # A receiver adds a spike there to noise and signal alike.
    for bins in measured.scales():
        ripple = max(ripples) if bins == 1 else ripples[1]
        limit = measured.chance_limit(bins, _EVIDENCE_DEVIATIONS) * (
            1 + _RIPPLE_DEVIATIONS * ripple
        )
        if np.any(moving_mean(power, bins) > level * limit):
            return True
    return False
