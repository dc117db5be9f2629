# SPDX-License-Identifier: GPL-3.0-or-later
"""The Denoiser behind a receiver's filter and in coloured noise, blind and told the noise."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gnuradio import estimation as est
from numpy.random import Generator
from scipy import signal

import captures
from captures import Array
from waveforms import white

SAMPLES = 400_000
LEAD_IN = 1 << 15
SNRS = (0, 10, 20)


class Channel(NamedTuple):
    """Frequencies are shares of the sample rate."""

    noise: Callable[[Generator, int], Array]
    centre: float  # of the pass band
    width: float
    is_complex: bool = True
    shape: Callable[[Array], Array] | None = None  # the filter that the signal passes too


def _filtered(shape: Callable[[Array], Array], centre: float, width: float) -> Channel:
    def noise(rng: Generator, n: int) -> Array:
        return shape(white(rng, n + 8192))[8192:]

    return Channel(noise, centre, width, True, shape)


def low_pass(width: float) -> Channel:
    taps = signal.firwin(int(20 / width) | 1, width / 2, fs=1)
    return _filtered(lambda x: signal.oaconvolve(x, taps)[: x.size], 0, width)


def audio(low: float, high: float, kind: str = "ellip") -> Channel:
    """In Hz, at 48 kS/s."""
    sections = signal.iirfilter(6, [low, high], 0.5, 80, ftype=kind, fs=48e3, output="sos")
    centre, width = (low + high) / 96e3, (high - low) / 48e3
    return _filtered(partial(signal.sosfilt, sections), centre, width)._replace(is_complex=False)


def tilted(decibels: float, is_complex: bool = True) -> Channel:
    """The noise falls by so much from 0 Hz to half the sample rate."""
    ratio = 10 ** (decibels / 20)
    shape = partial(signal.lfilter, [1], [1, -(ratio - 1) / (ratio + 1)])
    return Channel(lambda rng, n: shape(white(rng, n)), 0.2, 0.4, is_complex)


def recorded_hf(recordings: Path) -> Channel:
    """An empty 9 kHz of the 80 m band, as a channel filter would leave it."""
    capture = captures.read(recordings / "iq/SDRSharp_20130920_3500kHz_IQ.wav")
    centre, width = 11.5 / 48, 9 / 48
    taps = signal.firwin(201, width / 2, fs=1) * np.exp(2j * np.pi * centre * np.arange(201))
    noise = signal.oaconvolve(capture, taps, "valid")
    return Channel(lambda _, n: np.resize(noise, n), centre, width)


CHANNELS = {
    "low-pass, 80%": low_pass(0.8),
    "low-pass, 25%": low_pass(0.25),
    "low-pass, 5%": low_pass(0.05),
    "low-pass, 2%": low_pass(0.02),
    "SSB audio": audio(300, 2700),
    "SSB audio, Butterworth": audio(300, 2700, "butter"),
    "Morse audio": audio(400, 1000),
    "tilt of 6 dB": tilted(6),
    "tilt of 15 dB": tilted(15),
    "tilt of 10 dB, real": tilted(10, False),
}


def _gaussian(rng: Generator, n: int, width: float) -> Array:
    taps = signal.firwin(int(20 / width) | 1, width / 2, fs=1)
    return np.asarray(signal.oaconvolve(white(rng, n + taps.size), taps, "valid")[:n])


def _keyed(rng: Generator, n: int, _: float) -> Array:
    keying = (rng.random(n // 3000 + 1) < 0.45).repeat(3000)[:n]
    return np.asarray(signal.oaconvolve(keying, np.hanning(300), "same"))


def _bursts(rng: Generator, n: int, width: float) -> Array:
    keying = signal.oaconvolve(np.arange(n) % 30_000 < 12_000, np.hanning(300), "same")
    return np.asarray(_gaussian(rng, n, width) * keying)


# name: (its envelope, given the pass band's width; its offset, as a share of that width)
SIGNALS: dict[str, tuple[Callable[[Generator, int, float], Array], float]] = {
    "carrier": (lambda _, n, __: np.ones(n), 0.17),
    "Morse": (_keyed, -0.2),
    "steady, a third": (lambda rng, n, width: _gaussian(rng, n, width / 3), 0.1),
    "bursts, all": (_bursts, 0),
}


def received(channel: Channel, name: str, snr: float, seed: int) -> tuple[Array, Array]:
    """The signal, and the noise, which begins `LEAD_IN` samples earlier."""
    rng = np.random.default_rng(seed)
    envelope, offset = SIGNALS[name]
    carrier = np.exp(2j * np.pi * (channel.centre + offset * channel.width) * np.arange(SAMPLES))
    clean = envelope(rng, SAMPLES, channel.width) * carrier
    clean = channel.shape(clean) if channel.shape else clean
    noise = channel.noise(rng, LEAD_IN + SAMPLES)
    if not channel.is_complex:
        clean, noise = clean.real, noise.real
    level = 10 ** (snr / 20) / np.sqrt(np.mean(abs(clean) ** 2))
    return clean * level, noise / noise.std()


def speech(recordings: Path, snr: float, seed: int) -> tuple[Array, Array]:
    """Behind an SSB filter, at 48 kS/s. As received() gives them."""
    channel = CHANNELS["SSB audio"]
    assert channel.shape
    spoken = captures.read(recordings / "audio/librivox_austen_16k.wav")
    clean = channel.shape(signal.resample_poly(spoken, 3, 1))
    noise = channel.noise(np.random.default_rng(seed), LEAD_IN + clean.size).real
    return clean * 10 ** (snr / 20) / clean.std(), noise / noise.std()


def gains(clean: Array, noise: Array) -> tuple[float, float, float]:
    """In dB: blind with no lead-in, as predicted, and once it has learnt the noise alone."""
    noisy = noise + np.r_[np.zeros(LEAD_IN), clean]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", est.PassThroughWarning)
        blind, status = est.denoise(noisy[LEAD_IN:], return_status=True)
    told = est.denoise(noisy, learn_noise=True)[LEAD_IN:]
    blind_gain, told_gain = (
        20 * np.log10(np.linalg.norm(noise[LEAD_IN:]) / np.linalg.norm(each - clean))
        for each in (blind, told)
    )
    return blind_gain, status.gain_db, told_gain


def report(seed: int = 0) -> None:
    channels = dict(CHANNELS)
    if recordings := captures.folder():
        channels["real HF noise"] = recorded_hf(recordings)
    cases = {
        f"{place}: {name}": partial(received, channel, name)
        for place, channel in channels.items()
        for name in SIGNALS
    }
    if recordings:
        cases["SSB audio: speech"] = partial(speech, recordings)
    print(f"{'Gain in dB: blind (predicted) told':<42}" + "".join(f"{snr:>16} dB" for snr in SNRS))
    results = []
    for name, make in cases.items():
        row = [gains(*make(snr, seed)) for snr in SNRS]
        print(f"{name:<42}" + "".join("{:7.1f} ({:4.1f}){:5.1f}".format(*each) for each in row))
        results += row
    blind, predicted, told = np.transpose(results)
    print(f"Median gain {np.median(blind):.1f} dB, and {np.median(told - blind):.1f} more if told.")
    print(f"Of {len(results)} cases, {np.sum(blind > told - 2)} are within 2 dB of that,", end=" ")
    print(f"and {np.sum(abs(predicted - blind) < 2)} within 2 dB of their prediction.")
