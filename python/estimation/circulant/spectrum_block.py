# SPDX-License-Identifier: GPL-3.0-or-later
"""The Model Spectrum block."""

from typing import Any

from .. import _native
from ..common.checks import Array
from ..common.model_files import as_circulant
from ..common.spectrum_display import SpectrumDisplay
from .model import CirculantModel


class model_spectrum(SpectrumDisplay):
    """Turns each circulant `model` message into one vector in dB, for a QT GUI Vector Sink.

    Args:
        points: the vector's length.
        with_noise: show the model's noise too, as an FFT of the samples would.
    """

    def __init__(self, points: int = 1024, with_noise: bool = True) -> None:
        super().__init__(_native.MODEL_KEY, points, 1)
        self._with_noise = bool(with_noise)

    def _densities(self, message: Any) -> list[Array]:
        model = CirculantModel(as_circulant(message))
        return [model.spectrum(self._points) + self._with_noise * model.noise_variance]
