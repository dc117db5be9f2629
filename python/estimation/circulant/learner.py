# SPDX-License-Identifier: GPL-3.0-or-later
"""Decides, window after window, when a stream needs a new model, and which."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from .. import _native
from ..common import checks
from .model import CirculantModel, pass_through_model
from .periodogram import Periodogram
from .search import STREAM_STRUCTURES, StructureLike, Target, as_structures
from .whitening import Noise

LEARNING_SAMPLES = 1 << 15
PATIENCE = 1 << 18

NO_FLOOR = (
    "no noise floor shows: the spectrum is all noise or all signal. Samples pass through "
    "unchanged; give the noise variance if it is known"
)
TOO_SHORT = (
    "too few samples to learn from (silence and gaps do not count), so they pass through unchanged"
)

LEAST_FRAMES = 8
_OUTDATED_ERROR = 10 ** (0.4 / 10)
_OUTDATED_NOISE = 1.2
# A steady signal is fitted again when this many windows have been pooled.
_REFINEMENTS = (4, 16, 64)
# Live, fits are held to a budget, so that they leave time for the stream.
_FITS_A_SECOND = 25
_FITS_IN_A_BURST = 8

_TO_BE_LEARNT = Noise(0.0)


@dataclass
class Fit:
    model: CirculantModel
    target: Target
    error: float  # its smoother's, on the target
    shortfall: float  # its error over the least possible, on the spectrum it was fitted to
    pool: Periodogram  # the windows that it has suited
    windows: int = 1

    def absorb(self, measured: Periodogram) -> None:
        self.pool = self.pool.pooled_with(measured)
        self.windows += 1


class Learner:
    """Call it with each window's measurement. It answers with a model, or None for no change.

    Unless it is live, its answers depend on the measurements alone, never on the clock.
    """

    def __init__(
        self,
        is_real: bool,
        noise_variance: float | None,
        continuous: bool,
        structures: Iterable[StructureLike] | None,
        warn: Callable[[str], None],
        live: bool = False,
        no_floor: str = NO_FLOOR,
    ) -> None:
        self._is_real = is_real
        self._continuous = continuous
        self._structures = as_structures(structures, STREAM_STRUCTURES)
        self._warn = warn
        self._no_floor = no_floor
        self._live = live
        self._clock = time.monotonic()
        self.set_noise_variance(noise_variance)
        self.latest_model: CirculantModel | None = None
        self.frozen = False
        self._segment_start = 0
        self._start_afresh()

    def set_noise_variance(self, value: float | None) -> None:
        self._wanted_noise = (
            None if value is None else Noise(checks.variance("noise_variance", value))
        )

    def learn_noise(self) -> None:
        """The next window will be taken for noise alone, whatever its colour."""
        self._wanted_noise = _TO_BE_LEARNT

    def __call__(self, window: _native.measurement) -> CirculantModel | None:
        if window.segment_start == window.start or window.segment_start != self._segment_start:
            self._segment_start = window.segment_start
            self._start_afresh()
        model = self._learn(window)
        if model is not None:
            self.latest_model = model
            self.has_answered = True
        return model

    def _start_afresh(self) -> None:
        self.has_answered = False  # in this segment
        self._take_noise_as(self._wanted_noise)
        self._budget = float(_FITS_IN_A_BURST)

    def _take_noise_as(self, given: Noise | None) -> None:
        self._given_noise = given
        self.noise: Noise | None = None
        self.fit: Fit | None = None
        self._passing_through = False

    def _learn(self, window: _native.measurement) -> CirculantModel | None:
        if (wanted := self._wanted_noise) is not self._given_noise:
            self._take_noise_as(wanted)
        if self.fit and (self.frozen or not self._continuous):
            return None
        if window.frames < LEAST_FRAMES:
            return self._give_up(window, TOO_SHORT)

        measured = Periodogram(window.spectrum, window.frames, self._is_real)
        if self._given_noise is _TO_BE_LEARNT:
            heard = _native.floor_of_noise_alone(measured.power, window.frames)
            self._given_noise = Noise.of(heard)
            if self._wanted_noise is _TO_BE_LEARNT:  # unless a setter came meanwhile
                self._wanted_noise = self._given_noise
        noise, fit = self._given_noise or Noise.of(window.noise), self.fit
        if noise is None:
            if fit:  # Its floor may lie above what is now coming in.
                self.fit = self.noise = None
                return pass_through_model(measured.power.mean())
            return self._give_up(window, self._no_floor)

        # A steady signal needs no analysis, which matters at high sample rates.
        if (
            fit
            and self.noise
            and _are_alike(noise.variance, self.noise.variance)
            and fit.windows + 1 not in _REFINEMENTS
            and measured.could_repeat(fit.pool)
        ):
            fit.absorb(measured)
            return None
        if not self._has_time() and fit:
            return None
        self.noise = noise
        target = noise.target(measured)
        if fit is None or not self._still_suits(fit, measured, target):
            return self._refit(target, measured, 1)
        fit.absorb(measured)
        if fit.windows in _REFINEMENTS:
            return self._refit(noise.target(fit.pool), fit.pool, fit.windows)
        return None

    def _give_up(self, window: _native.measurement, reason: str) -> CirculantModel | None:
        """Waits as long as the samples can: what comes next may show the floor."""
        if self.fit or self._passing_through or not window.must_decide:
            return None
        self._passing_through = True
        self._warn(reason)
        return pass_through_model(window.spectrum.mean() or 1.0)

    def _has_time(self) -> bool:
        before, self._clock = self._clock, time.monotonic()
        self._budget = min(self._budget + (self._clock - before) * _FITS_A_SECOND, _FITS_IN_A_BURST)
        return self._budget >= 1 or not self._live

    @staticmethod
    def _still_suits(fit: Fit, measured: Periodogram, target: Target) -> bool:
        return (
            measured.power.size == fit.pool.power.size
            and _are_alike(fit.model.noise_variance, target.noise_variance)
            and target.error(fit.model) <= _OUTDATED_ERROR * fit.shortfall * target.least_error()
        )

    def _refit(self, target: Target, pool: Periodogram, windows: int) -> CirculantModel:
        model = target.best_model(self._structures)
        least = target.least_error()
        error = target.error(model)
        self.fit = Fit(model, target, error, error / least if least else 1, pool, windows)
        self._budget = max(self._budget - 1, 0)
        return model


def _are_alike(variance: float, other: float) -> bool:
    return max(variance, other) <= _OUTDATED_NOISE * min(variance, other)
