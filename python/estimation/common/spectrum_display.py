# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the blocks that turn each message into spectra, for a QT GUI Vector Sink."""

from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from . import checks
from .checks import Array

_MOST_POINTS = 1 << 16
_FLOOR = 1e-30  # of the density, so that silence has a finite level


class SpectrumDisplay(gr.sync_block):  # type: ignore[misc]
    def __init__(self, port: str, points: int, outputs: int) -> None:
        self._points = checks.whole_number("points", points, 2)
        if self._points > _MOST_POINTS:
            raise ValueError(f"points is {points}, but must be from 2 to {_MOST_POINTS}")
        super().__init__(type(self).__name__, None, [(np.float32, self._points)] * outputs)
        self._port = port
        # A display that falls behind needs only the latest.
        self._waiting: deque[Array] = deque(maxlen=16)
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), self._take)

    def _densities(self, message: Any) -> list[Array]:
        """One for each output, in the FFT's order. Raises ValueError for a bad message."""
        raise NotImplementedError

    def _take(self, message: Any) -> None:
        try:
            densities = self._densities(message)
        except ValueError as error:
            gr.logger(type(self).__name__).warn(f"ignored a {self._port} message: {error}")
            return
        # From minus half the sample rate upwards, as a frequency sink shows it.
        self._waiting.append(10 * np.log10(np.fft.fftshift(densities, axes=1) + _FLOOR))

    def work(self, _: list[Array], outputs: list[Array]) -> int:
        count = min(len(self._waiting), len(outputs[0]))
        for row in range(count):
            for output, spectrum in zip(outputs, self._waiting.popleft(), strict=True):
                # The QT GUI Vector Sink draws the item after the one that it is given, so
                # the free place there gets a copy. Otherwise it would lag by a whole buffer.
                output[row : row + 2] = spectrum
        return count

    def latency(self) -> int:
        """No message waits for a later one."""
        return 0
