"""Finds the level of the white noise under a signal.

Noise shows as a flat stretch of the spectrum with something standing above it. A spectrum
that is flat all over may be noise or a signal that fills the band, so it proves nothing.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from .periodogram import Periodogram, moving_mean

_CELLS = 64
_LEAST_CELL_BINS = 4
_INNER_BAND = 0.375  # of the sample rate; beyond it a receiver's filter may roll off
_STRAY_SHARE = 0.05  # of the cells, which may lie under a floor: a notch, or chance

# (share of the band, ripple): a wide plateau is the floor even if the edges fall below it.
_WIDE = (0.35, 0.12)
_NARROW = (0.09, 0.03)

_EVIDENCE_DEVIATIONS = 5.5
_SAME_LEVEL = 1.15
_REMEMBERED_WINDOWS = 4


class Plateau(NamedTuple):
    level: float
    is_floor: bool  # Something stands above it.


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
    inner = abs(np.fft.fftfreq(logs.size) + 0.5 / logs.size) < _INNER_BAND
    scatter = measured.scatter(bins)

    found = None
    for share, ripple in (_WIDE, _NARROW):
        reach = 2 * scatter + ripple
        flat = abs(logs - logs[:, None]) <= reach
        wide_enough = flat.mean(axis=1) >= share
        if not wide_enough.any():
            continue
        centre = logs[wide_enough].min()
        for _ in range(3):  # Climb from the plateau's lowest cell to its middle.
            centre = np.median(logs[abs(logs - centre) <= min(reach, 2 * scatter + _NARROW[1])])
        if np.mean(inner & (logs < centre - reach - scatter)) > _STRAY_SHARE:
            continue
        level = float(np.exp(centre))
        if _stands_above(measured, level * np.exp(ripple)):
            return Plateau(level, True)
        found = found or Plateau(level, False)
    return found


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

    def update(self, measured: Periodogram) -> float | None:
        """The noise variance, or None as long as no floor has shown."""
        plateau = find_plateau(measured)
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
