"""Decides, window after window, when a stream needs a new model, and which."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from .. import _native, checks
from ..checks import Array
from ..model import CirculantModel, pass_through_model
from .amplitudes import level_between_bursts, level_in_pauses, within_gaussian_part
from .floor_tracker import FloorTracker
from .periodogram import Periodogram
from .search import STREAM_STRUCTURES, StructureLike, Target, as_structures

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
_DEEPEST_COLOUR = 1e-6
# A steady signal is fitted again when this many windows have been pooled.
_REFINEMENTS = (4, 16, 64)
# When time can be told, by the sample rate or live by the clock, fits are rationed so that
# they keep up with the stream.
_FITS_A_SECOND = 25
_FITS_IN_A_BURST = 8
_ANALYSIS_COST = 0.15  # of a fit


@dataclass(frozen=True, eq=False)
class Noise:
    variance: float
    colour: Array | None = None  # its spectrum, with a mean of 1; None if it is white

    @classmethod
    def heard_in(cls, measured: Periodogram) -> "Noise":
        power = measured.power.clip(_DEEPEST_COLOUR * measured.power.mean())
        spectrum = replace(measured, power=power).smoothed()
        return cls(float(spectrum.mean()), spectrum / spectrum.mean())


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
    ) -> None:
        self._is_real = is_real
        self._continuous = continuous
        self._structures = as_structures(structures, STREAM_STRUCTURES)
        self._warn = warn
        self._live = live
        self._clock = time.monotonic()
        self.set_noise_variance(noise_variance)
        self.latest_model: CirculantModel | None = None
        self.frozen = False
        self._start_afresh()

    def set_noise_variance(self, value: float | None) -> None:
        self._wanted_noise = (
            None if value is None else Noise(checks.variance("noise_variance", value))
        )

    def learn_noise(self) -> None:
        """The next window will be taken for noise alone, whatever its colour."""
        self._wanted_noise = _TO_BE_LEARNT

    @property
    def finds_noise_itself(self) -> bool:
        return self._given_noise is None

    def __call__(self, window: _native.measurement) -> CirculantModel | None:
        if window.start == window.segment_start:
            self._start_afresh()
        model = self._learn(window)
        if model is not None:
            self.latest_model = model
        return model

    def _start_afresh(self) -> None:
        self._floor = FloorTracker()
        self._take_noise_as(self._wanted_noise)
        self._ration = float(_FITS_IN_A_BURST)

    def _take_noise_as(self, given: Noise | None) -> None:
        self._given_noise = given
        self.noise: Noise | None = None
        self.fit: Fit | None = None
        self._passing_through = False
        self._floorless: Periodogram | None = None

    def _learn(self, window: _native.measurement) -> CirculantModel | None:
        if (wanted := self._wanted_noise) is not self._given_noise:
            self._take_noise_as(wanted)
        if self.fit and (self.frozen or not self._continuous):
            return None
        if window.frames < LEAST_FRAMES:
            return self._give_up(window, TOO_SHORT)

        measured = Periodogram(window.spectrum, window.frames, self._is_real)
        if self._given_noise is _TO_BE_LEARNT:
            self._given_noise = Noise.heard_in(measured)
            if self._wanted_noise is _TO_BE_LEARNT:  # unless a setter came meanwhile
                self._wanted_noise = self._given_noise
        noise = self._given_noise
        if noise and noise.colour is not None:
            measured = measured.whitened(noise.colour)
        fit = self.fit
        self._earn_ration(window)
        # A steady signal needs no analysis, which matters at high sample rates.
        if fit and fit.windows + 1 not in _REFINEMENTS and measured.could_repeat(fit.pool):
            fit.absorb(measured)
            return None

        if self._ration < 1 and (fit or self._is_more_of_the_same(measured)):
            return None
        self._ration = max(self._ration - _ANALYSIS_COST, 0)

        if noise is None:
            in_pauses = level_between_bursts(
                window.band_powers, window.frame_centres.size
            ) or level_in_pauses(window.envelope, measured)
            variance = self._floor.update(measured, not window.must_decide, in_pauses)
            if variance is not None:
                variance = within_gaussian_part(variance, measured, window.kurtosis)
            if variance is None:
                self._floorless = measured.pooled_with_recent(self._floorless)
                return self._give_up(window, NO_FLOOR)
            noise = Noise(variance)
        self.noise = noise

        target = Target.above_floor(measured, noise.variance)
        if fit is None or not self._still_suits(fit, measured, target):
            return self._refit(target, measured, 1)
        fit.absorb(measured)
        if fit.windows in _REFINEMENTS:
            return self._refit(Target.above_floor(fit.pool, noise.variance), fit.pool, fit.windows)
        return None

    def _give_up(self, window: _native.measurement, reason: str) -> CirculantModel | None:
        """Waits as long as the samples can: what comes next may show the floor."""
        if self.fit or self._passing_through or not window.must_decide:
            return None
        self._passing_through = True
        self._warn(reason)
        return pass_through_model(window.spectrum.mean() or 1.0)

    def _is_more_of_the_same(self, measured: Periodogram) -> bool:
        """Of the windows that showed no floor."""
        pool = self._floorless
        return self._passing_through and pool is not None and measured.could_repeat(pool)

    def _earn_ration(self, window: _native.measurement) -> None:
        if self._live:
            before, self._clock = self._clock, time.monotonic()
            seconds = self._clock - before
        elif window.sample_rate:
            seconds = (window.end - window.start) / window.sample_rate
        else:
            seconds = 1
        self._ration = min(self._ration + seconds * _FITS_A_SECOND, _FITS_IN_A_BURST)

    @staticmethod
    def _still_suits(fit: Fit, measured: Periodogram, target: Target) -> bool:
        low, high = sorted((fit.model.noise_variance, target.noise_variance))
        return (
            measured.power.size == fit.pool.power.size
            and high <= _OUTDATED_NOISE * low
            and target.error(fit.model) <= _OUTDATED_ERROR * fit.shortfall * target.least_error()
        )

    def _refit(self, target: Target, pool: Periodogram, windows: int) -> CirculantModel:
        model = target.best_model(self._structures)
        least = target.least_error()
        error = target.error(model)
        self.fit = Fit(model, target, error, error / least if least else 1, pool, windows)
        self._ration -= 1
        return model
