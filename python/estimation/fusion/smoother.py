# SPDX-License-Identifier: GPL-3.0-or-later
"""Smoothing one noisy reading: the self-tuning fuser, with one input and few options."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..common import checks
from ..common.checks import Array
from .design import fuser_options
from .fuser import fuse

# A pybind11 class cannot be a base twice, so only the type checker sees this one.
if TYPE_CHECKING:
    _Block = _native.spectral_finite_fuser_ff
else:
    _Block = object


def smooth_reading(
    readings: ArrayLike,
    time_constant: float | None = None,
    sample_rate: float | None = None,
    look_ahead: int | None = None,
) -> Array:
    """Estimates a slowly changing quantity from noisy readings of it.

    Args:
        readings: (time,) or (time, element). NaN is a missing reading.
        time_constant: how long it averages. By default it finds that out.
        sample_rate: readings a second. With it, time_constant is in seconds.
        look_ahead: the later readings that each estimate uses. By default, all.
    """
    return np.asarray(
        fuse(
            checks.numbers_with_gaps("readings", readings),
            time_constant=time_constant,
            sample_rate=sample_rate,
            look_ahead=look_ahead or 0,
            whole_record=look_ahead is None,
        )
    )


class _Smoother(_Block):
    def __init__(
        self,
        time_constant: float | None = None,
        sample_rate: float | None = None,
        look_ahead: int = 0,
    ) -> None:
        """The arguments are those of smooth_reading(). The look-ahead is the latency."""
        self._fixed = look_ahead, sample_rate
        super().__init__(self._options(time_constant), 1)

    def _options(self, time_constant: float | None) -> _native.fuser_options:
        look_ahead, sample_rate = self._fixed
        return fuser_options(
            time_constant=time_constant, sample_rate=sample_rate, look_ahead=look_ahead
        )

    def set_time_constant(self, time_constant: float | None) -> None:
        """Takes effect at once, and without a jump. None finds it out."""
        self.set_options(self._options(time_constant))


class reading_smoother_ff(_Smoother, _native.spectral_finite_fuser_ff):
    """Smooths a float stream of noisy readings, with no model and nothing to set."""


class reading_smoother_cc(_Smoother, _native.spectral_finite_fuser_cc):
    """Smooths a complex stream of noisy readings, with no model and nothing to set."""
