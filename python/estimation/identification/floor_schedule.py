"""Tells the Denoiser's C++ half what the noise is, and from which sample on."""

import numpy as np
from scipy import ndimage

from .. import _native, analysis
from ..checks import Array
from ..model import CirculantModel
from .learner import Fit, Learner, Noise
from .periodogram import Periodogram, gamma_quantile

_ROLLED_OFF = 0.75  # of the floor
_ALIKE = 3.0
_QUIET = 1.25  # of the quietest band
_AVERAGED_FRAMES = 3
_DIP_DEVIATIONS = -4.5
_LEAST_DIP = 0.8


class FloorSchedule:
    """Call it with each window's measurement, in place of its learner."""

    def __init__(self, learner: Learner, is_real: bool) -> None:
        self._learner = learner
        self._is_real = is_real
        self._start_afresh(0)

    def _start_afresh(self, position: int) -> None:
        self._undecided: int | None = position  # Samples from here on wait for a first model.
        self._noise: Noise | None = None
        self._variance = 0.0  # as last sent
        self._shares = (1.0, 1.0)
        self._quiet: Array | None = None  # weights of the bands that lay on the floor, if all did

    def __call__(self, window: _native.measurement) -> _native.lesson | None:
        if window.start == window.segment_start:
            self._start_afresh(window.start)
        model = self._learner(window)
        if model is None and self._undecided is not None:
            return None
        noise, fit = self._learner.noise, self._learner.fit
        if noise is None or fit is None:
            return self._no_floor(model, window) if model else None

        if model:
            self._shares = _steady_shares(fit, noise)
        start = window.start
        reaches_back = self._undecided is None and self._noise is None
        if self._undecided is not None:
            start, self._undecided = self._undecided, None
        before, self._noise = self._noise, noise

        floors: list[_native.noise_floor] = []
        colour = np.empty(0) if noise.colour is None else noise.colour
        levels = self._levels(window, start, noise, before)
        if reaches_back:
            # The model does not reach back, so there the steady smoother still keeps all.
            floors.append(
                _native.noise_floor(start - window.reach_back, levels[0][1], colour, 1, 1)
            )
        for position, variance in levels:
            if variance != self._variance or (model and not floors):
                self._variance = variance
                floors.append(_native.noise_floor(position, variance, colour, *self._shares))
        return _native.lesson(model, floors) if floors else None

    def _no_floor(self, model: CirculantModel, window: _native.measurement) -> _native.lesson:
        start = window.start if self._undecided is None else self._undecided
        self._start_afresh(start)
        self._undecided = None
        return _native.lesson(model, [_native.noise_floor(start, 0, [], 1, 1)])

    def _levels(
        self, window: _native.measurement, start: int, noise: Noise, before: Noise | None
    ) -> list[tuple[int, float]]:
        """(position, variance): the window's floor, but lower wherever the frames are."""
        centres = window.frame_centres
        is_fixed = self._learner.frozen or not self._learner.finds_noise_itself
        if is_fixed or centres.size < 2 * _AVERAGED_FRAMES:
            return [(start, noise.variance)]
        bands = window.band_powers.reshape(centres.size, -1)
        quiet = self._quiet
        # Looking at the same bands again is enough, and quick.
        if (
            quiet is not None
            and noise is before
            and quiet.size == bands.shape[1]
            and (bands @ quiet).min() > _LEAST_DIP * noise.variance
        ):
            return [(start, noise.variance)]
        # A floor that has moved is the mean of two levels, and the higher one may be used.
        moved = before.variance / noise.variance if before else 1.0
        highest = np.inf if moved < _LEAST_DIP else max(moved, 1)
        shares = self._frame_levels(bands / noise.variance, window.spectrum, highest)
        edges = np.maximum((centres[1:] + centres[:-1]) // 2, window.start)
        steps = np.flatnonzero(np.diff(shares))
        return [
            (start, noise.variance * shares[0]),
            *((int(edges[step]), noise.variance * shares[step + 1]) for step in steps),
        ]

    def _frame_levels(self, bands: Array, spectrum: Array, highest: float) -> Array:
        """Too high a floor would erase signal, so a fall in gain must be followed at once."""
        means = bands.mean(axis=0)
        usable = _not_rolled_off(bands)
        quiet = usable & (means <= _QUIET * means[usable].min())
        band_bins = spectrum.size // quiet.size

        levels = ndimage.uniform_filter1d(bands[:, quiet].mean(axis=1), _AVERAGED_FRAMES)
        scatter = Periodogram(spectrum, _AVERAGED_FRAMES, self._is_real).scatter(
            quiet.sum() * band_bins // (2 if self._is_real else 1)
        )
        high = levels > min(gamma_quantile(scatter, _DIP_DEVIATIONS), _LEAST_DIP)
        if high.any():
            levels[high] = 1 if high.all() else np.clip(np.median(levels[high]), 1, highest)

        # A sweep leaves no band quiet for a whole window, but some in every frame.
        scatter = Periodogram(spectrum, 1, self._is_real).scatter(band_bins)
        swept = np.sort(bands[:, usable])[:, usable.sum() // 6] / gamma_quantile(scatter, -1)
        swept[swept > min(gamma_quantile(scatter, -3), _LEAST_DIP)] = np.inf
        levels = np.minimum(levels, swept)
        self._quiet = quiet / quiet.sum() if (levels == 1).all() else None
        return np.asarray(ndimage.minimum_filter1d(levels.clip(1e-12), 5))


def _not_rolled_off(bands: Array) -> Array:
    """The bands that reach the floor, of (frame, band) powers over it."""
    means = bands.mean(axis=0)
    quietest = bands[np.argsort(bands.sum(axis=1))[: len(bands) // 4]].mean(axis=0)
    usable = means > _ROLLED_OFF
    # A burst's skirts fill the edges in. A step in gain does not, and lifts all bands alike.
    rise = means / quietest.clip(1e-30)
    if rise.max() > _ALIKE * rise.min():
        usable &= quietest > _ROLLED_OFF * min(np.median(quietest), 1)
    return np.asarray(usable if usable.any() else means >= np.median(means))


def _steady_shares(fit: Fit, noise: Noise) -> tuple[float, float]:
    """Of the noise variance: what the model's smoother keeps of it, and its error."""
    model = fit.model
    if model.noise_variance == 0:
        return 1.0, 1.0
    if analysis.has_scalar_spectra(model):
        kept = analysis.steady_smoother_gain(model, max(4096 // model.hop, 8))
    else:
        kept = model.smoother_error() / model.noise_variance
    weight = 1.0
    if noise.colour is not None:
        gain = analysis.wiener_gain(model.spectrum(noise.colour.size), model.noise_variance)
        weight = float(np.mean(gain * noise.colour) / gain.mean())
    return weight * kept, weight * fit.target.error_share(fit.error)
