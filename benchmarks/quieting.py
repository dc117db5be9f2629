# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets behind an FM detector, where they are quieter than the hiss between them."""

import warnings

import numpy as np
from gnuradio import estimation as est
from scipy import signal

from waveforms import white

RATE = 48e3
SAMPLES = 200_000
CNRS = (6, 10, 15, 25)


def level_changes(cnr: float, seed: int, is_afsk: bool = False) -> list[float]:
    """In dB, for each of one to three packets: how its modulation comes out of the Denoiser."""
    rng = np.random.default_rng(seed)
    length, count = int(rng.choice([5000, 20_000, 50_000])), int(rng.integers(1, 4))
    starts = np.arange(count) * SAMPLES // count + rng.integers(0, SAMPLES // count - length, count)
    packets = [slice(start, start + length) for start in starts]
    modulation, carrier = np.zeros(SAMPLES), np.zeros(SAMPLES)
    for each in packets:
        tones = rng.choice([1200, 2200], length // 40).repeat(40)
        bits = signal.lfilter(np.hanning(7) / 3, 1, rng.choice([-1, 1], length // 5).repeat(5))
        modulation[each] = np.sin(2 * np.pi / RATE * np.cumsum(tones)) if is_afsk else bits
        carrier[each] = 10 ** (cnr / 20)
    noise = signal.lfilter(signal.firwin(63, 8e3, fs=RATE), 1, white(rng, SAMPLES))
    received = carrier * np.exp(2j * np.pi * 3e3 / RATE * np.cumsum(modulation))
    received += noise / noise.std()
    audio = np.angle(received * np.roll(received, 1).conj())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", est.PassThroughWarning)
        out = est.denoise(audio, sample_rate=RATE)
    kept = [(out[each] @ modulation[each]) / (audio[each] @ modulation[each]) for each in packets]
    return [float(20 * np.log10(max(each, 1e-3))) for each in kept]


def report() -> None:
    print(f"{'Level in dB: median (worst)':<28}" + "".join(f"{cnr:>8} dB CNR" for cnr in CNRS))
    for name, is_afsk in (("9,600 baud", False), ("1,200 baud AFSK", True)):
        row = [[x for seed in range(20) for x in level_changes(cnr, seed, is_afsk)] for cnr in CNRS]
        print(f"{name:<28}" + "".join(f"{np.median(x):7.1f} ({min(x):5.1f})" for x in row))
