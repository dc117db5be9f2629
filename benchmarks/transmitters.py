# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets of real protocols, generated so that a decoder's answers can be checked."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True)
class Sensor:
    """A thermometer that rtl_433 knows."""

    name: str
    protocol: int  # rtl_433's number for it
    frequency: float  # Above 800 MHz, rtl_433 uses another FSK detector.
    sample_rate: float
    # (sensor id, tenths of a degree Celsius, sample rate) -> baseband of unit amplitude
    send: Callable[[int, int, float], Array]


def _bits(*fields: tuple[int, int]) -> list[int]:
    """Of (value, width) pairs, the highest bit first."""
    return [value >> place & 1 for value, width in fields for place in reversed(range(width))]


def _held(levels: Iterable[float], microseconds: Iterable[float], rate: float) -> Array:
    edges = np.rint(np.cumsum([0, *microseconds]) * 1e-6 * rate).astype(int)
    return np.repeat(np.array(list(levels), float), np.diff(edges))


def _keyed(pulses: list[tuple[int, int]], rate: float) -> Array:
    """Of (microseconds on, microseconds off) pairs."""
    return _held([1, 0] * len(pulses), np.ravel(pulses), rate)


def _nexus(identity: int, tenths: int, rate: float) -> Array:
    bits = _bits((identity, 8), (0b1000, 4), (tenths, 12), (0xF, 4), (55, 8))
    row = [(500, 2000 if bit else 1000) for bit in bits] + [(500, 4000)]
    return _keyed([(500, 4000), *row * 4], rate)


def _acurite_tower(identity: int, tenths: int, rate: float) -> Array:
    raw = tenths + 1000
    sevens = (0x44, 55, raw >> 7, raw & 0x7F)
    data = [0xC0, identity, *(each | each.bit_count() % 2 << 7 for each in sevens)]
    bits = _bits(*((byte, 8) for byte in [*data, sum(data) % 256]))
    row = [(620, 596)] * 4 + [(408, 204) if bit else (220, 392) for bit in bits]
    return _keyed([*row, (200, 2000)] * 3, rate)


def _lacrosse_tx29(identity: int, tenths: int, rate: float) -> Array:
    digits = int(str(tenths + 400), 16)
    payload = _bits((9, 4), (identity, 6), (0, 2), (digits, 12), (0x6A, 8))
    crc = 0
    for bit in payload:
        crc = (crc << 1 ^ (0x31 if crc >> 7 ^ bit else 0)) & 0xFF
    bits = _bits((0xAAAAAA, 24), (0x2DD4, 16)) + payload + _bits((crc, 8), (0b1010, 4))
    frequency = _held([30e3 if bit else -30e3 for bit in bits], [56] * len(bits), rate)
    return np.asarray(np.exp(2j * np.pi * np.cumsum(frequency) / rate))


SENSORS = (
    Sensor("Nexus: OOK, 250 kS/s", 19, 433.92e6, 250e3, _nexus),
    Sensor("Acurite: OOK, 250 kS/s", 40, 433.92e6, 250e3, _acurite_tower),
    Sensor("LaCrosse: FSK, 1 MS/s", 76, 868.3e6, 1e6, _lacrosse_tx29),
    Sensor("LaCrosse: FSK, 250 kS/s", 76, 433.92e6, 250e3, _lacrosse_tx29),
)
