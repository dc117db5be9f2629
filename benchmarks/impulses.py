# SPDX-License-Identifier: GPL-3.0-or-later
"""The Impulse Blanker on real recordings with generated impulses, beside zeroing the same gaps."""

import numpy as np
from gnuradio import estimation as est
from numpy.random import Generator

import captures
import other_decoders
import reach
from captures import Array
from scoring import RECORDINGS
from waveforms import white


def ignition(rng: Generator, size: int) -> Array:
    """One in 2,000 samples, 20 to 40 dB over unit power, and each dies away in a few samples."""
    impulses = np.zeros(size + 16, complex)
    for start in rng.integers(size, size=size // 2000):
        decay = np.exp(-np.arange(16) / rng.uniform(0.5, 2))
        impulses[start : start + 16] += 10 ** rng.uniform(1, 2) * decay * white(rng, 16)
    return impulses[:size]


def gains(clean: Array, seed: int = 0) -> tuple[float, float]:
    """How far the impulses' energy falls, in dB: with bridges, and with zeros in their place."""
    clean = clean / clean.std()
    impulses = ignition(np.random.default_rng(seed), clean.size)
    noisy = (clean + (impulses if np.iscomplexobj(clean) else impulses.real)).astype(clean.dtype)
    bridged = est.blank_impulses(noisy)
    bridging, zeroing = (
        20 * np.log10(np.linalg.norm(noisy - clean) / np.linalg.norm(each - clean))
        for each in (bridged, np.where(bridged == noisy, noisy, 0))
    )
    return bridging, zeroing


def report() -> None:
    if not (recordings := captures.folder()):
        return
    print(f"{'Gain in dB':<44}{'bridged':>10}{'zeroed':>10}{'changed with no impulses':>28}")
    for name in RECORDINGS:
        clean = captures.read(recordings / name)
        changed = np.mean(est.blank_impulses(clean) != clean)
        print("{:<44}{:10.1f}{:10.1f}{:28.4%}".format(name.split("/")[1], *gains(clean), changed))
    ads_b = other_decoders.CASES["ADS-B"]
    pulses = captures.read(recordings / ads_b.file)
    lost = len(ads_b.decode(pulses) - ads_b.decode(est.blank_impulses(pulses)))
    print(f"Of the ADS-B messages, {lost} are lost.")
    sensors = reach.devices(recordings).values()
    changed = max(np.mean(est.blank_impulses(each) != each) for each in sensors)
    lost = sum(len(reach.alone(each) - reach.alone(est.blank_impulses(each))) for each in sensors)
    print(f"Of a sensor's capture at most {changed:.4%} is changed, and {lost} messages are lost.")
