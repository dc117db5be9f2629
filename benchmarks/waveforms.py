# SPDX-License-Identifier: GPL-3.0-or-later
"""Generated signals of many kinds, each of unit power."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio.filter import firdes
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import fft, signal

Array = NDArray[Any]


def white(rng: Generator, n: int) -> Array:
    return np.asarray(rng.standard_normal(2 * n).view(complex) / np.sqrt(2))


def flat(rng: Generator, n: int, width: float) -> Array:
    """Gaussian and of unit power, over that share of the band."""
    samples = fft.ifft(fft.fft(white(rng, n)) * (abs(fft.fftfreq(n)) < width / 2))
    return np.asarray(samples / np.sqrt(np.mean(abs(samples) ** 2)))


def psk(rng: Generator, n: int, period: int, shaped: bool = True, points: int = 4) -> Array:
    symbols = np.exp(2j * np.pi / points * rng.integers(points, size=n // period + 1))
    if period == 1 or not shaped:
        return np.asarray(symbols.repeat(period)[:n])
    pulse = firdes.root_raised_cosine(1, period, 1, 0.35, 11 * period)
    return np.asarray(signal.upfirdn(pulse, symbols, period)[:n])


def _qam(rng: Generator, n: int) -> Array:
    return np.asarray((rng.integers(4, size=2 * n) - 1.5).view(complex))


def ofdm(rng: Generator, n: int, size: int, used: int, prefix: int, pilots: int = 0) -> Array:
    carriers = np.r_[1 : used // 2 + 1, -used // 2 : 0] % size
    cells = np.zeros((n // size + 1, size), complex)
    cells[:, carriers] = 1j ** rng.integers(4, size=(len(cells), used))
    if pilots:
        cells[:, carriers[used // pilots // 2 :: used // pilots]] = 1
    symbols = fft.ifft(cells)
    return np.hstack([symbols[:, size - prefix :], symbols]).ravel()[:n]


def fm(rng: Generator, n: int, deviation: float, audio_band: float) -> Array:
    audio = signal.oaconvolve(rng.standard_normal(n), signal.firwin(1001, audio_band, fs=1), "same")
    return np.asarray(np.exp(2j * np.pi * np.cumsum(deviation * audio / audio.std())))


def _am(_: Generator, n: int) -> Array:
    time = np.arange(n)
    return np.asarray((1 + 0.3 * np.sin(0.011 * time)) * np.exp(0.9j * time))


def _tones(rng: Generator, n: int, count: int) -> Array:
    return np.asarray(np.exp(2j * np.pi * np.outer(np.arange(n), rng.random(count))).sum(axis=1))


def _chirp(_: Generator, n: int, span: float, period: int | None) -> Array:
    length = period or n
    return np.asarray(
        np.exp(1j * np.pi * span * (np.arange(n) % length - length / 2) ** 2 / length)
    )


def _markov(rng: Generator, n: int, pole: float) -> Array:
    return np.asarray(signal.lfilter([1], [1, -pole], white(rng, n)))


# name: (maker, whether its statistics stay the same)
WAVEFORMS: dict[str, tuple[Callable[[Generator, int], Array], bool]] = {
    "white": (white, True),
    "QPSK, 1 sample a symbol": (partial(psk, period=1), True),
    "16-QAM, 1": (_qam, True),
    "QPSK, 2": (partial(psk, period=2), True),
    "QPSK, 2, square": (partial(psk, period=2, shaped=False), True),
    "QPSK, 8": (partial(psk, period=8), True),
    "BPSK, 8, square": (partial(psk, period=8, shaped=False, points=2), True),
    "OFDM, 52 of 64": (partial(ofdm, size=64, used=52, prefix=16), True),
    "OFDM, 52 of 64, pilots": (partial(ofdm, size=64, used=52, prefix=16, pilots=4), True),
    "OFDM, 62 of 64": (partial(ofdm, size=64, used=62, prefix=16), True),
    "OFDM, 600 of 1,024": (partial(ofdm, size=1024, used=600, prefix=72), True),
    "OFDM, 224 of 256": (partial(ofdm, size=256, used=224, prefix=64), True),
    "OFDM, 840 of 1,024, pilots": (partial(ofdm, size=1024, used=840, prefix=32, pilots=28), True),
    "FM, narrow": (partial(fm, deviation=0.01, audio_band=0.005), True),
    "FM, wide": (partial(fm, deviation=0.15, audio_band=0.03), True),
    "AM": (_am, True),
    "one tone": (partial(_tones, count=1), True),
    "five tones": (partial(_tones, count=5), True),
    "Markov, 0.5": (partial(_markov, pole=0.5), True),
    "Markov, 0.95": (partial(_markov, pole=0.95), True),
    "one slow chirp": (partial(_chirp, span=0.8, period=None), False),
    "chirps, whole band": (partial(_chirp, span=1.0, period=4096), False),
    "chirps, whole band, fast": (partial(_chirp, span=1.0, period=1000), False),
    "chirps, fast": (partial(_chirp, span=0.5, period=256), False),
}


def waveform(name: str, rng: Generator, n: int, is_complex: bool = True) -> Array:
    samples = WAVEFORMS[name][0](rng, n)
    samples = samples if is_complex else samples.real
    samples = samples / np.sqrt(np.mean(abs(samples) ** 2))
    return np.asarray(samples, np.complex64 if is_complex else np.float32)
