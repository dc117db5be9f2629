"""The Model Spectrum block."""

from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _native
from ..common import checks
from ..common.checks import Array
from ..common.model_files import as_circulant
from .model import CirculantModel

_MOST_POINTS = 1 << 16
_FLOOR = 1e-30  # of the density, so that silence has a finite level


def spectrum_in_db(model: CirculantModel, points: int, with_noise: bool = True) -> Array:
    """From minus half the sample rate upwards, as a frequency sink shows it."""
    density = model.spectrum(points) + with_noise * model.noise_variance
    return np.asarray(10 * np.log10(np.fft.fftshift(density) + _FLOOR), np.float32)


class model_spectrum(gr.sync_block):  # type: ignore[misc]
    """Turns each circulant `model` message into one vector, for a QT GUI Vector Sink.

    Args:
        points: the vector's length.
        with_noise: show the model's noise too, as an FFT of the samples would.
    """

    def __init__(self, points: int = 1024, with_noise: bool = True) -> None:
        self._points = checks.whole_number("points", points, 2)
        if self._points > _MOST_POINTS:
            raise ValueError(f"points is {points}, but must be from 2 to {_MOST_POINTS}")
        super().__init__("model_spectrum", None, [(np.float32, self._points)])
        self._with_noise = bool(with_noise)
        # A display that falls behind needs only the latest.
        self._waiting: deque[Array] = deque(maxlen=16)
        port = pmt.intern(_native.MODEL_KEY)
        self.message_port_register_in(port)
        self.set_msg_handler(port, self._take)

    def _take(self, message: Any) -> None:
        try:
            model = CirculantModel(as_circulant(message))
        except ValueError as error:
            gr.logger("model_spectrum").warn(f"ignored a model message: {error}")
            return
        self._waiting.append(spectrum_in_db(model, self._points, self._with_noise))

    def work(self, _: list[Array], outputs: list[Array]) -> int:
        count = min(len(self._waiting), len(outputs[0]))
        for row in range(count):
            outputs[0][row] = self._waiting.popleft()
        return count

    def latency(self) -> int:
        return 0
