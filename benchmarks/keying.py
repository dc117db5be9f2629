# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets of any keying and speed, and the flex decoder with which rtl_433 reads them."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

import captures
import reach
from captures import Array

KINDS = ("PWM", "PPM", "Manchester", "FSK")
BITS = 32
_PREAMBLE = (1, 0) * 14
_ANY_FSK_PROTOCOL = 76


@dataclass(frozen=True)
class Transmitter:
    kind: str
    chip: float  # seconds: the shortest pulse or gap
    offset: float  # Hz
    deviation: float = 0  # Hz, of FSK
    # One whose oscillator is itself keyed starts each pulse at any phase, this many Hz off.
    chirp: float | None = None
    rise: float = 0  # of a chip, over which an edge is spread

    def _chips(self, bits: Array) -> Array:
        if self.kind == "PWM":
            return np.ravel([[1, 1 - bit, 0] for bit in bits])
        if self.kind == "PPM":
            return np.concatenate([*([1] + [0] * (2 + 2 * bit) for bit in bits), [1]])
        if self.kind == "Manchester":
            return np.ravel([[bit, 1 - bit] for bit in (0, 0, *bits, 0)])[1:]
        return np.array([*_PREAMBLE, *bits, *_PREAMBLE[:4]])

    def send(self, bits: Array, rate: float, rng: np.random.Generator) -> Array:
        """At an amplitude of 1."""
        chips = self._chips(bits)
        time = np.arange(int(chips.size * self.chip * rate))
        held = chips[(time / (self.chip * rate)).astype(int)]
        rise = max(round(self.rise * self.chip * rate), 1)
        shaped = signal.convolve(held, np.ones(rise) / rise)[: time.size]
        turns = self.offset / rate * time + rng.uniform()
        if self.kind == "FSK":
            turns += np.cumsum(2 * shaped - 1) * self.deviation / rate
            return np.asarray(np.exp(2j * np.pi * turns), np.complex64)
        if self.chirp is not None:
            is_start = np.diff(held, prepend=0) > 0
            age = (time - np.maximum.accumulate(time * is_start)) / rate
            settling = self.chip / 4
            turns += rng.uniform(size=chips.size)[np.cumsum(is_start)]
            turns -= self.chirp * settling * np.exp(-age / settling)
        return np.asarray(shaped * np.exp(2j * np.pi * turns), np.complex64)

    def flex_decoder(self) -> str:
        modulation, short, long, reset = {
            "PWM": ("OOK_PWM", 1, 2, 6),
            "PPM": ("OOK_PPM", 2, 4, 8),
            "Manchester": ("OOK_MC_ZEROBIT", 1, 1, 5),
            "FSK": ("FSK_PCM", 1, 1, 40),
        }[self.kind]
        us = self.chip * 1e6
        timing = f"s={short * us:.1f},l={long * us:.1f},r={reset * us:.1f}"
        return f"n={self.kind},m={modulation},{timing},bits>={BITS}"

    def is_in(self, rows: Sequence[str], bits: Array) -> bool:
        """Pulse widths and positions must give the bits and no more."""
        if self.kind in ("PWM", "PPM"):
            return "".join(map(str, bits)) in rows
        return any("".join(map(str, each)) in row for row in rows for each in (bits, 1 - bits))


def payloads(count: int, rng: np.random.Generator) -> Array:
    """As in a line code, no more than six bits in a row are the same."""
    bits = rng.integers(0, 2, (count, BITS))
    bits[:, 1::4] = 1 - bits[:, ::4]
    return np.asarray(bits)


def rows_read(
    samples: Array, rate: float, transmitters: Sequence[Transmitter], options: Sequence[str] = ()
) -> list[str]:
    """The rows of bits that rtl_433 prints."""
    decoders = [part for each in transmitters for part in ("-X", each.flex_decoder())]
    # With no FSK decoder at all, rtl_433 would look for FSK in the envelope.
    arguments = *options, "-s", f"{rate:.0f}", "-R", str(_ANY_FSK_PROTOCOL), *decoders
    messages = map(json.loads, reach.rtl_433(captures.as_bytes(samples), arguments))
    rows = [row for each in messages for row in each.get("rows", ()) if row["len"]]
    return [f"{int(row['data'], 16):0{4 * len(row['data'])}b}"[: row["len"]] for row in rows]


def noise(size: int, dbfs: float, rng: np.random.Generator) -> Array:
    parts = rng.standard_normal(2 * size, np.float32)
    return np.asarray(parts.view("F") * np.float32(10 ** (dbfs / 20) / np.sqrt(2)))
