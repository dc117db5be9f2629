# SPDX-License-Identifier: GPL-3.0-or-later
"""The fuser's options, and its error predicted before any data flows."""

from dataclasses import dataclass
from numbers import Complex, Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..common import autocorrelation, checks
from ..common.checks import Array

Components = int | Literal["auto"] | None

_WINDOWS = (1, 2, 4, 8, 16, 32, 64)
_COMPONENTS = (1, 2, 4, 8, 16, 32)
_NEAR_BEST = 1.01


@dataclass(frozen=True)
class FuserDesign:
    """A fuser's shape, and what it will do. Weights act on values less the offset."""

    window: int
    components: int | None
    feedback: bool
    error_variance: float  # of the fused value in the steady state, with the look-ahead
    first_error_variances: Array  # causal, from the first sample until it has settled
    difference_weights: Array  # on drifting - noisy, newest first
    feedback_weights: Array  # on the earlier drift estimates, newest first


def _acf(name: str, values: ArrayLike | None, window: int) -> list[complex]:
    """A plain number is the variance of something white."""
    if values is None:
        return []
    acf = autocorrelation.as_acf(np.atleast_1d(values), name)
    autocorrelation.check_positive_semidefinite(acf, window, name)
    return [complex(each) for each in acf]


def _as_array(values: list[complex]) -> Array:
    array = np.array(values, complex)
    return array if array.imag.any() else array.real


def _predict(options: _native.fuser_options, window: int, components: int | None) -> FuserDesign:
    options.window, options.components = window, components
    variance, *lists = _native.predict_fuser(options)
    return FuserDesign(window, components, options.feedback, variance, *map(_as_array, lists))


def _choose(options: _native.fuser_options, auto_components: bool) -> FuserDesign:
    """The shortest window, and then the fewest components, that come near the best."""
    fixed = options.components
    if options.window is not None:
        windows, choose_components = [options.window], auto_components
    else:
        # Lags past an autocorrelation's end count as zero, which a long window may not bear.
        acfs = [np.array(options.drift_acf), np.array(options.noise_acf)]
        windows = sorted({max(window, fixed or 1) for window in _WINDOWS})
        windows[1:] = [
            window
            for window in windows[1:]
            if all(autocorrelation.is_positive_semidefinite(acf, 2 * window) for acf in acfs)
        ]
        choose_components = fixed is None

    designs = [_predict(options, window, fixed) for window in windows]
    good_enough = _NEAR_BEST * min(design.error_variance for design in designs)
    chosen = next(design for design in designs if design.error_variance <= good_enough)
    for count in _COMPONENTS if choose_components else ():
        if count < chosen.window - options.feedback:
            design = _predict(options, chosen.window, count)
            if design.error_variance <= good_enough:
                return design
    return chosen


def _design(options: _native.fuser_options, components: Components) -> FuserDesign:
    design = _choose(options, components == "auto")
    if design.feedback:
        # Feedback remembers far beyond its window, for about half the time it takes to settle.
        lags = design.window + design.first_error_variances.size // 2
        for name, acf in (("drift_acf", options.drift_acf), ("noise_acf", options.noise_acf)):
            autocorrelation.check_positive_semidefinite(np.array(acf), lags, name)
    return design


def _shape_options(
    drift_acf: ArrayLike | None,
    noise_acf: ArrayLike | None,
    window: int | None,
    components: Components,
    feedback: bool,
    look_ahead: int,
) -> _native.fuser_options:
    options = _native.fuser_options()
    options.window = None if window is None else checks.whole_number("window", window, 1)
    if components not in (None, "auto"):
        options.components = checks.whole_number("components", components, 1)
    options.feedback = bool(feedback)
    options.drift_acf = _acf("drift_acf", drift_acf, options.window or 1)
    options.noise_acf = _acf("noise_acf", noise_acf, options.window or 1)
    options.look_ahead = checks.whole_number("look_ahead", look_ahead)
    return options


def design_fuser(
    drift_acf: ArrayLike,
    noise_acf: ArrayLike,
    window: int | None = None,
    components: Components = None,
    feedback: bool = True,
    look_ahead: int = 0,
) -> FuserDesign:
    """Predicts the fuser's error. The arguments are those of fuse().

    With no window, it picks the shortest window and then the fewest components whose error
    is within 1% of the best. With a window, components="auto" picks those alone.
    """
    if drift_acf is None or noise_acf is None:
        raise ValueError("a design needs both drift_acf and noise_acf")
    options = _shape_options(drift_acf, noise_acf, window, components, feedback, look_ahead)
    return _design(options, components)


def fuser_options(
    window: int | None = None,
    components: Components = None,
    feedback: bool = True,
    drift_acf: ArrayLike | None = None,
    noise_acf: ArrayLike | None = None,
    *,
    noise_lags: int = 1,
    offset: complex | Literal["learn"] | None = None,
    forgetting: float = 1.0,
    look_ahead: int = 0,
    wrap: tuple[float, float] | None = None,
    time_constant: float | None = None,
    sample_rate: float | None = None,
    rate: bool = False,
    delay: float = 0.0,
    held: bool | None = None,
) -> _native.fuser_options:
    """Checks the keywords of fuse(), and makes the choices that they leave open."""
    options = _shape_options(drift_acf, noise_acf, window, components, feedback, look_ahead)
    if drift_acf is not None and noise_acf is not None:
        design = _design(options, components)
        options.window, options.components = design.window, design.components
    elif components == "auto":
        raise ValueError("components is 'auto', which needs both drift_acf and noise_acf")

    if isinstance(offset, Complex):
        options.offset = complex(offset)
    elif offset is None and drift_acf is not None:
        options.offset = 0
    elif offset not in (None, "learn"):
        raise ValueError(f"offset is {offset!r}, but must be a number or 'learn'")
    if not isinstance(forgetting, Real):
        raise ValueError(f"forgetting is {forgetting!r}, but must be from 0.5 to 1")
    options.forgetting = float(forgetting)
    options.noise_lags = checks.whole_number("noise_lags", noise_lags, 1)
    if wrap is not None:
        if np.shape(wrap) != (2,) or not all(isinstance(end, Real) for end in wrap):
            raise ValueError(f"wrap is {wrap!r}, but must be (low, high), such as (0, 360)")
        options.wrap = (float(wrap[0]), float(wrap[1]))
    if time_constant is not None:
        options.time_constant = checks.positive("time_constant", time_constant)
    if sample_rate is not None:
        options.sample_period = 1 / checks.positive("sample_rate", sample_rate)
    if not isinstance(delay, Real):
        raise ValueError(f"delay is {delay!r}, but must be a number")
    options.rate, options.delay = bool(rate), float(delay)
    options.held = None if held is None else bool(held)
    return options
