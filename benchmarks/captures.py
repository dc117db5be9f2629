# SPDX-License-Identifier: GPL-3.0-or-later
"""The public recordings, and what an 8-bit receiver would have given from farther away."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from gnuradio.estimation.recordings import RAW_ENCODINGS, open_recording
from numpy.typing import NDArray
from scipy import fft

Array = NDArray[Any]

LEAD_IN, LEAD_OUT = 300_000, 50_000
_FRAME = 256


def folder() -> Path | None:
    name = os.environ.get("ESTIMATION_RECORDINGS")
    if not name:
        print("Set ESTIMATION_RECORDINGS to the folder of public recordings.")
    return Path(name) if name else None


def read(path: Path) -> Array:
    if path.suffix == ".flac":
        return np.asarray(soundfile.read(path, dtype="float32")[0])
    return np.asarray(np.concatenate([*open_recording(path).read(1 << 20)])[:, 0])


def as_bytes(samples: Array) -> bytes:
    """As an RTL-SDR gives them."""
    return bytes(RAW_ENCODINGS["cu8"].encode(np.asarray(samples, np.complex64))[0])


def in_8_bits(samples: Array) -> Array:
    return np.asarray(RAW_ENCODINGS["cu8"].decode(as_bytes(samples), 1)[:, 0])


class Receiver:
    """The DC offset and the noise spectrum in a capture's quiet frames."""

    def __init__(self, capture: Array) -> None:
        frames = capture[: capture.size // _FRAME * _FRAME].reshape(-1, _FRAME)
        powers = np.mean(abs(frames) ** 2, axis=1)
        quiet = frames[powers < 1.5 * np.quantile(powers, 0.12)]
        self.offset = quiet.mean()
        self.spectrum = np.mean(abs(fft.fft(quiet - self.offset)) ** 2, axis=0) / _FRAME

    def noise(self, size: int, seed: int) -> Array:
        length = fft.next_fast_len(size, real=True)
        white = np.random.default_rng(seed).standard_normal(2 * length, np.float32).view("F")
        spectrum = np.interp(fft.fftfreq(length), fft.fftfreq(_FRAME), self.spectrum, period=1)
        return np.asarray(fft.ifft(white * np.sqrt(spectrum * length / 2).astype("f"))[:size])

    def farther(self, capture: Array, loss_db: float, seed: int) -> Array:
        """The transmitter is that much weaker, and the noise is as it was."""
        share = 10 ** (-loss_db / 20)
        samples = self.noise(LEAD_IN + capture.size + LEAD_OUT, seed)
        during = samples[LEAD_IN:-LEAD_OUT]
        during[:] = np.sqrt(1 - share**2) * during + share * (capture - self.offset)
        return in_8_bits(samples + self.offset)
