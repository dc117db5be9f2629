# SPDX-License-Identifier: GPL-3.0-or-later
"""A second decoder: Dire Wolf on 1,200 baud packets, with the Denoiser in two places."""

import re
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile
from gnuradio import estimation as est
from scipy import signal

from captures import Array
from decoders import Curves, print_thresholds
from waveforms import white

RATE = 48_000
PACKETS = 40
DEVIATION = 3e3
OFFSET, LARGEST_OFFSET = 5.3e3, 8e3
HALF_WIDTH = 5.5e3


def packet_audio() -> Array:
    """With a peak of 1."""
    lines = "".join(f"N0CALL>TEST:packet number {number}\n" for number in range(PACKETS))
    with tempfile.TemporaryDirectory() as folder:
        command = ["gen_packets", "-r", str(RATE), "-o", "sent.wav", "-"]
        subprocess.run(command, cwd=folder, input=lines.encode(), capture_output=True, check=True)
        audio = soundfile.read(Path(folder, "sent.wav"))[0]
    return np.asarray(audio / abs(audio).max())


def share_read(audio: Array) -> float:
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(Path(folder, "heard.wav"), 0.9 * audio / abs(audio).max(), RATE, "PCM_16")
        text = subprocess.run(["atest", "heard.wav"], cwd=folder, capture_output=True).stdout
    return len(set(re.findall(rb"packet number (\d+)", text))) / PACKETS


def _curves(name: str, sent: Array, cutoff: float, demodulate: Callable[[Array], Array]) -> Curves:
    noise = white(np.random.default_rng(0), sent.size)
    noise = noise if np.iscomplexobj(sent) else noise.real
    taps = signal.firwin(129, cutoff, fs=RATE)
    snrs = np.arange(10.0, -7, -1)
    shares = []
    for snr in snrs:
        noisy = sent + noise / noise.std() * 10 ** (-snr / 20)
        fronts = noisy, signal.oaconvolve(noisy, taps, "same"), est.denoise(noisy)
        shares.append([share_read(demodulate(each)) for each in fronts])
    names = "alone", "low-pass", "Denoiser"
    return Curves(name, snrs, dict(zip(names, np.transpose(shares), strict=True)))


def _discriminate(samples: Array) -> Array:
    return np.asarray(np.angle(samples[1:] * samples[:-1].conj()))


def report() -> None:
    audio = packet_audio()
    radio = np.exp(2j * np.pi * np.cumsum(OFFSET + DEVIATION * audio) / RATE)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", est.PassThroughWarning)
        print_thresholds(
            [
                _curves("Dire Wolf: on the audio", audio * np.sqrt(2), 3e3, lambda each: each),
                _curves(
                    "Dire Wolf: before FM detection",
                    radio,
                    LARGEST_OFFSET + HALF_WIDTH,
                    _discriminate,
                ),
            ]
        )
