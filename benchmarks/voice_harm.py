# SPDX-License-Identifier: GPL-3.0-or-later
"""The voice profile where it has least to give: narrow Morse filters and strong stations."""

import numpy as np
from gnuradio import estimation as est
from numpy.random import Generator
from scipy import signal

import captures
import voice
from captures import Array

SNRS = (0, 10, 15, 20, 30, 40)
# Hz. Those round 700 Hz are for Morse.
MORSE_FILTERS = ((650, 750), (600, 800), (450, 950), (300, 2700))


def keyed(rng: Generator, rate: int, words_a_minute: int, seconds: int = 15) -> Array:
    unit = int(1.2 / words_a_minute * rate)
    marks, spaces = rng.choice([1, 3], 400), rng.choice([1, 1, 1, 3, 3, 7], 400)
    keys = np.tile([1.0, 0.0], 400).repeat(np.c_[marks, spaces].ravel() * unit)[: seconds * rate]
    shaped = signal.oaconvolve(keys, np.hanning(rate // 200), "same")
    return np.asarray(shaped * np.sin(2 * np.pi * 700 / rate * np.arange(shaped.size)))


def gain_db(
    sent: Array, rate: int, band: tuple[int, int], snr: float, lead_in: int, seed: int = 0
) -> float:
    """How far the error falls while the station sends, after `lead_in` seconds of hiss."""
    sent = np.r_[np.zeros(lead_in * rate), sent]
    taps = signal.firwin(rate // 8 + 1, band, pass_zero=False, fs=rate)
    hiss = np.random.default_rng(seed).standard_normal(sent.size)
    clean, noise = (signal.oaconvolve(each, taps, "same") for each in (sent, hiss))
    sending = slice(lead_in * rate, None)
    noise *= clean[sending].std() / noise.std() * 10 ** (-snr / 20)
    out = est.denoise(clean + noise, profile="voice", sample_rate=rate)
    return float(20 * np.log10(noise[sending].std() / (out - clean)[sending].std()))


def _print_row(name: str, stations: list[tuple[Array, int]], band: tuple[int, int]) -> None:
    cells = ""
    for snr in SNRS:
        gains = [
            gain_db(sent, rate, band, snr, lead_in, seed)
            for seed, (sent, rate) in enumerate(stations)
            for lead_in in (0, 2)
        ]
        cells += f"{np.median(gains):7.1f} ({min(gains):5.1f})"
    print(f"{name:<28}{cells}")


def report() -> None:
    print(f"{'Gain in dB: median (worst)':<28}" + "".join(f"{snr:>12} dB" for snr in SNRS))
    rng = np.random.default_rng(0)
    morse = [(keyed(rng, rate, speed), rate) for rate in (8000, 48_000) for speed in (10, 20, 35)]
    for low, high in MORSE_FILTERS:
        _print_row(f"Morse in {high - low} Hz", morse, (low, high))
    if recordings := captures.folder():
        for name, speakers in zip(("two", "four other"), voice.halves(recordings), strict=True):
            _print_row(f"{name} speakers", [(each, voice.RATE) for each in speakers], (300, 2700))
