# SPDX-License-Identifier: GPL-3.0-or-later
"""How weak a generated packet rtl_433 still reads, in a receiver's noise of fixed level."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from gnuradio import estimation as est

import captures
import reach
from captures import Array
from transmitters import SENSORS, Sensor

PACKETS = 20
LARGEST_OFFSET = 50e3  # Hz; cheap transmitters at 433 MHz are this far off
NOISE = 10 ** (-25 / 20)  # of full scale, as in the real captures
PAUSE = (0.25, 0.5)  # seconds


@dataclass(frozen=True)
class Curves:
    name: str
    snrs: Array  # dB, in the whole band while the transmitter is on
    shares: dict[str, Array]  # of the packets, by what stands before the decoder

    def threshold(self, front: str) -> float:
        """The SNR down to which half of the packets are read."""
        shares = self.shares[front]
        last = np.flatnonzero(shares >= 0.5)
        if not last.size or last[-1] + 1 == shares.size:
            return np.nan
        around = [last[-1] + 1, last[-1]]
        return float(np.interp(0.5, shares[around], self.snrs[around]))


def transmission(sensor: Sensor, packets: int, seed: int) -> tuple[Array, set[tuple[int, int]]]:
    """Each packet comes from another sensor, at another offset. Gives them and their readings."""
    rng = np.random.default_rng(seed)
    readings = [(identity, int(rng.integers(50, 300))) for identity in range(1, packets + 1)]
    pieces = [np.zeros(20_000, complex)]
    for reading in readings:
        burst = sensor.send(*reading, sensor.sample_rate)
        offset = rng.uniform(-LARGEST_OFFSET, LARGEST_OFFSET) / sensor.sample_rate
        pieces.append(burst * np.exp(2j * np.pi * offset * np.arange(burst.size)))
        pieces.append(np.zeros(int(rng.uniform(*PAUSE) * sensor.sample_rate), complex))
    return np.concatenate(pieces), set(readings)


def received(sent: Array, snr: float, seed: int) -> Array:
    """The noise stays as it is, and the signal gets weaker. In 8 bits."""
    noise = np.random.default_rng(seed).standard_normal(2 * sent.size, np.float32).view("F")
    return captures.in_8_bits(NOISE * (10 ** (snr / 20) * sent + noise / np.sqrt(2)))


def rtl_433(samples: Array, sensor: Sensor, options: Sequence[str] = ()) -> set[tuple[int, int]]:
    radio = "-f", f"{sensor.frequency:.0f}", "-s", f"{sensor.sample_rate:.0f}"
    messages = reach.rtl_433(
        captures.as_bytes(samples), ("-R", str(sensor.protocol), *radio, *options)
    )
    events = [each for each in map(json.loads, messages) if "temperature_C" in each]
    return {(each["id"], round(10 * each["temperature_C"])) for each in events}


def readers(sensor: Sensor) -> dict[str, Callable[[Array], set[tuple[int, int]]]]:
    denoise = partial(est.denoise, profile="packets", sample_rate=sensor.sample_rate)
    return {
        "alone": lambda samples: rtl_433(samples, sensor),
        "tuned": lambda samples: rtl_433(samples, sensor, reach.TUNED),
        "Denoiser": lambda samples: rtl_433(denoise(samples), sensor),
    }


def sensor_curves(sensor: Sensor, snrs: Array, packets: int = PACKETS, seed: int = 0) -> Curves:
    sent, readings = transmission(sensor, packets, seed)
    shares: dict[str, list[float]] = {name: [] for name in readers(sensor)}
    for snr in snrs:
        noisy = received(sent, snr, seed)
        for name, read in readers(sensor).items():
            shares[name].append(len(read(noisy) & readings) / packets)
    return Curves(sensor.name, snrs, {name: np.array(each) for name, each in shares.items()})


def print_thresholds(results: list[Curves]) -> None:
    names = results[0].shares
    print(f"{'SNR for half of the packets, dB':<36}" + "".join(f"{name:>10}" for name in names))
    for curves in results:
        print(f"{curves.name:<36}" + "".join(f"{curves.threshold(name):10.1f}" for name in names))


def report() -> None:
    print_thresholds([sensor_curves(sensor, np.arange(16.0, -20, -1)) for sensor in SENSORS])
