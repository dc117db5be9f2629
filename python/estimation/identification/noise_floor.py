"""Finds the level of the white noise under a signal.

Noise shows as a flat stretch of the spectrum with something standing above it. A spectrum
that is flat all over may be noise or a signal that fills the band, so it proves nothing.
"""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..checks import Array
from .periodogram import Periodogram, moving_mean

_CELLS = 64
_LEAST_CELL_BINS = 4
_INNER_BAND = 0.375  # of the sample rate; a flat stretch beyond it may be a stop band
_STRAY_SHARE = 0.05  # of the cells, which may lie under a floor: a notch, or chance

# Shares of the band. A wide plateau is the floor even if the band's edges fall below it.
_WIDE = 0.4
_NARROW = 0.09
# A rounded minimum counts as noise in part from the first width, and in full from the second.
_ROUNDED = (0.11, 0.17)
_BEYOND_DOUBT = 0.3

# Natural logarithms of power ratios.
_RIPPLE = 0.04
_LEAST_REACH = 0.13
_FOOT = 0.15
_SLOPE = 0.5

_EVIDENCE_DEVIATIONS = 5.5
_SAME_LEVEL = 1.15
_REMEMBERED_WINDOWS = 4
_MOST_POOLED_FRAMES = 256


class Plateau(NamedTuple):
    level: float
    is_floor: bool  # Something stands above it.
    doubtful: bool  # More samples may tell better.


def find_plateau(measured: Periodogram) -> Plateau | None:
    """The flat stretch that is most likely the noise, if there is one."""
    bins = min(max(measured.power.size // _CELLS, _LEAST_CELL_BINS), measured.power.size)
    cells = measured.power.reshape(-1, bins)
    # Narrow carriers must not lift their cells off the floor.
    peak = measured.chance_limit(1, 3).min() * np.median(cells, axis=1, keepdims=True)
    levels = np.mean(cells, axis=1, where=cells <= peak)
    if not levels.any():
        return None
    logs = np.log(np.maximum(levels, 1e-30 * levels.max()))
    inner = abs(fft.fftfreq(logs.size) + 0.5 / logs.size) < _INNER_BAND
    scatter = measured.scatter(bins)
    reach = max(2 * scatter + _RIPPLE, _LEAST_REACH)
    flat_shares = np.mean(abs(logs - logs[:, None]) <= reach, axis=1)

    found = None
    for share in (_WIDE, _NARROW):
        if flat_shares.max() < share:
            continue
        centre = logs[flat_shares >= share].min()
        for _ in range(3):  # Climb from the plateau's lowest cell to its middle.
            near = logs[abs(logs - centre) <= 2 * scatter + _RIPPLE]
            centre = np.median(near) if near.size else centre
        under = logs < centre - reach - scatter
        lower_floor = inner & (flat_shares >= _NARROW) & (logs < centre - _SLOPE)
        rolled_off = _joined_to_band_edge(under) & ~lower_floor
        if np.mean(under & ~rolled_off if share == _WIDE else under) > _STRAY_SHARE:
            continue
        level = float(np.exp(centre))
        trust, doubtful = _trust(logs - centre)
        if doubtful and under.mean() > _STRAY_SHARE:
            continue
        if trust and _stands_above(measured, level * np.exp(_RIPPLE)):
            return Plateau(trust * level, True, doubtful)
        found = found or Plateau(level, False, True)
    return found


def _joined_to_band_edge(chosen: Array) -> Array:
    """The chosen cells that run without a break to half the sample rate."""
    positive, negative = np.split(chosen, 2)
    run = np.logical_and.accumulate
    return np.concatenate([run(positive[::-1])[::-1], run(negative)])


def _trust(heights: Array) -> tuple[float, bool]:
    """The share of a plateau to count as noise, and whether that is in doubt.

    A signal that fills the band has a minimum too, but a narrow and rounded one. A floor is
    wide, or has steep sides. The heights are those of all cells above the plateau.
    """
    low = (1.5 - heights / _FOOT).clip(0, 1) * (heights > -_SLOPE)
    # Scattered dips in a rough spectrum do not add up to a floor.
    width = ndimage.grey_opening(low, max(heights.size // 16, 1), mode="wrap").mean()
    if width >= min(0.8 * np.mean(abs(heights) < _SLOPE), _BEYOND_DOUBT):
        return 1.0, False
    trust = float(np.interp(width, _ROUNDED, (0, 1)))
    return (trust if trust > 0.4 else 0.0), True


def _stands_above(measured: Periodogram, level: float) -> bool:
    return any(
        np.any(
            moving_mean(measured.power, bins)
            > level * measured.chance_limit(bins, _EVIDENCE_DEVIATIONS)
        )
        for bins in measured.scales()
    )


class FloorTracker:
    """Carries the floor from window to window, through silences and wide bursts."""

    def __init__(self) -> None:
        self._levels: deque[float] = deque(maxlen=_REMEMBERED_WINDOWS)
        self._floor: float | None = None
        self._doubtful: Periodogram | None = None

    def update(self, measured: Periodogram, may_wait: bool = False) -> float | None:
        """The noise variance, or None as long as no floor has shown."""
        plateau = find_plateau(measured)
        if plateau and not plateau.doubtful:
            self._doubtful = None
        elif self._floor is None or (plateau and plateau.is_floor):
            plateau = find_plateau(self._pool(measured))
            if may_wait and self._floor is None and plateau and plateau.doubtful:
                plateau = plateau._replace(is_floor=False)
        if plateau is None:
            return self._floor
        if plateau.is_floor or self._floor is None or plateau.level < _SAME_LEVEL * self._floor:
            self._levels.append(plateau.level)
        if plateau.is_floor or self._floor is not None:
            # A burst's skirts can hide the floor that the quiet before it showed.
            lowest = min(self._levels)
            same = [level for level in self._levels if level < _SAME_LEVEL * lowest]
            self._floor = float(np.mean(same))
        return self._floor

    def _pool(self, measured: Periodogram) -> Periodogram:
        """The recent doubtful windows together, in which faint things stand out better."""
        pool = self._doubtful
        if pool and pool.power.size == measured.power.size:
            older = replace(pool, frames=min(pool.frames, _MOST_POOLED_FRAMES))
            measured = older.pooled_with(measured)
        self._doubtful = measured
        return measured
