# SPDX-License-Identifier: GPL-3.0-or-later
"""The Denoiser on generated signals that fade or drift, blind and told the noise."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from gnuradio import estimation as est
from numpy.random import Generator

from waveforms import WAVEFORMS, Array, flat, psk, white

SAMPLES = 1 << 19
SNRS = (5, 15, 25)


def _fading(rng: Generator, sent: Array, spread: float, direct: float = 0) -> Array:
    return np.asarray(sent * (direct + flat(rng, sent.size, spread)))


def _two_paths(rng: Generator, sent: Array) -> Array:
    return np.asarray(_fading(rng, sent, 3e-5) + _fading(rng, np.roll(sent, 25), 3e-5))


def _doppler(_: Generator, sent: Array) -> Array:
    """It drifts by 5% of the band."""
    return np.asarray(sent * np.exp(0.05j * np.pi * np.arange(sent.size) ** 2 / sent.size))


# The Doppler spreads are shares of the sample rate.
PATHS: dict[str, Callable[[Generator, Array], Array]] = {
    "slow": partial(_fading, spread=3e-5),
    "fast": partial(_fading, spread=5e-4),
    "Rician": partial(_fading, spread=1e-4, direct=1.5),
    "two paths": _two_paths,
    "Doppler": _doppler,
}
SIGNALS: dict[str, Callable[[Generator, int], Array]] = {
    "flat, 1%": partial(flat, width=0.01),
    "flat, 30%": partial(flat, width=0.3),
    "QPSK, 32": partial(psk, period=32),
    **{
        name: WAVEFORMS[name][0]
        for name in ("QPSK, 2", "OFDM, 600 of 1,024", "OFDM, 52 of 64", "FM, narrow", "AM")
    },
}


def gains(name: str, path: str, snr: float, seed: int = 0) -> tuple[float, float]:
    """In dB: blind, and told the noise's variance."""
    rng = np.random.default_rng(seed)
    clean = PATHS[path](rng, SIGNALS[name](rng, SAMPLES) * np.exp(0.8j * np.arange(SAMPLES)))
    clean *= 10 ** (snr / 20) / np.sqrt(np.mean(abs(clean) ** 2))
    noisy = clean + white(rng, SAMPLES)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", est.PassThroughWarning)
        blind, told = (np.mean(abs(est.denoise(noisy, each) - clean) ** 2) for each in (None, 1))
    return -10 * np.log10(blind), -10 * np.log10(told)


def report() -> None:
    print(f"{'Gain in dB: blind (told)':<32}" + "".join(f"{snr:>11} dB" for snr in SNRS))
    results = []
    for name in SIGNALS:
        for path in PATHS:
            row = [gains(name, path, snr) for snr in SNRS]
            print(f"{f'{name}: {path}':<32}" + "".join("{:7.1f} ({:4.1f})".format(*g) for g in row))
            results += row
    blind, told = np.transpose(results)
    print(f"Of {len(results)} cases, {np.sum(blind > told - 2)} are within 2 dB of told,", end=" ")
    print(f"and {np.sum(blind < -0.5)} lose over 0.5 dB.")
