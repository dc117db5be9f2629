"""Carries the noise floor from window to window, through silences and wide bursts."""

from collections import deque

import numpy as np

from ..checks import Array
from .noise_floor import Plateau, find_plateau
from .periodogram import Periodogram, resampled

_SAME_LEVEL = 1.15
_DRIFT = 1.6
_REMEMBERED_WINDOWS = 4

_BANDS = 64
_STANDS_OUT = 1.5
_SAME_SHAPE = 1.5


class FloorTracker:
    def __init__(self) -> None:
        self._levels: deque[float] = deque(maxlen=_REMEMBERED_WINDOWS)
        self._floor: float | None = None
        self._doubtful: Periodogram | None = None
        self._before: Array | None = None  # the last window on the floor, by band and over it

    def update(
        self, measured: Periodogram, may_wait: bool = False, in_pauses: float | None = None
    ) -> float | None:
        """The noise variance, or None as long as no floor has shown.

        Args:
            may_wait: a first floor that is in doubt can be left to a later window.
            in_pauses: the level between bursts, if there were any.
        """
        plateau = self._plateau(measured, may_wait)
        in_spectrum = plateau.level if plateau and plateau.is_floor else np.inf
        if plateau and plateau.is_floor and self._is_louder_copy(measured, plateau.level):
            self._levels.clear()
        elif in_pauses and in_pauses * _SAME_LEVEL < in_spectrum:
            plateau = Plateau(in_pauses, True, False)
        elif plateau and plateau.is_floor and self._has_drifted(plateau):
            self._levels.clear()
        if plateau is None:
            return self._floor
        self._levels.append(plateau.level)

        # A burst's skirts can hide the floor that the quiet before it showed.
        lowest = min(self._levels)
        level = float(np.mean([each for each in self._levels if each < _SAME_LEVEL * lowest]))
        # A flat spectrum far above the floor may be a signal, however long it lasts.
        if plateau.is_floor or (self._floor is not None and level < _SAME_LEVEL * self._floor):
            self._floor = level
        if self._floor is not None and in_spectrum < _SAME_LEVEL * self._floor:
            self._before = resampled(measured.power, _BANDS) / in_spectrum
        return self._floor

    def _plateau(self, measured: Periodogram, may_wait: bool) -> Plateau | None:
        plateau = find_plateau(measured)
        if plateau and not plateau.doubtful:
            self._doubtful = None
        elif self._floor is None or (plateau and plateau.is_floor):
            # Faint things stand out better in the recent doubtful windows together.
            self._doubtful = measured.pooled_with_recent(self._doubtful)
            plateau = find_plateau(self._doubtful)
            if may_wait and self._floor is None and plateau and plateau.doubtful:
                plateau = plateau._replace(is_floor=False)
        return plateau

    def _has_drifted(self, plateau: Plateau) -> bool:
        """To mistake so small a rise costs little: what is lost lies under the noise."""
        if self._floor is None or plateau.doubtful:
            return False
        return _SAME_LEVEL < plateau.level / self._floor < _DRIFT

    def _is_louder_copy(self, measured: Periodogram, level: float) -> bool:
        """Whether the signals rose with the floor, as they do when the receiver's gain does."""
        if self._floor is None or self._before is None or level < _SAME_LEVEL * self._floor:
            return False
        before = self._before
        signal = before > _STANDS_OUT
        if not signal.any():
            return False
        now = resampled(measured.power, _BANDS) / level
        change = (now[signal] - 1).sum() / (before[signal] - 1).sum()
        return bool(1 / _SAME_SHAPE < change < _SAME_SHAPE)
