# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets profile beside rtl_433 alone, with neighbours and spurs in the band."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from gnuradio import estimation as est
from matplotlib.figure import Figure

import captures
import keying
import reach
from captures import Array
from keying import Transmitter

CASES = 120  # of each kind, in each half
NOISE_DBFS = -30


@dataclass
class Band:
    """What is sent, at levels in dB over the noise."""

    rng: np.random.Generator
    rate: float
    sent: Array
    messages: list[tuple[Transmitter, Array]] = field(default_factory=list)

    def transmitter(self, other: Transmitter | None = None) -> Transmitter:
        """At least 30 kHz from the other one."""
        kind = str(self.rng.choice(keying.KINDS))
        slowest = 200e-6 if kind == "FSK" else 600e-6
        chip = float(np.exp(self.rng.uniform(np.log(80e-6), np.log(slowest))))
        deviation = self.rng.uniform(0.07, 0.15) * self.rate if kind == "FSK" else 0
        offset = self.rng.uniform(-1, 1) * (0.45 * self.rate - deviation)
        if other and abs(offset - other.offset) < 30e3:
            return self.transmitter(other)
        return Transmitter(kind, chip, offset, deviation, rise=0.1)

    def send(self, transmitter: Transmitter, start: float, snr: float) -> float:
        """One packet, from that second on. Gives the second at which it ends."""
        bits = keying.payloads(1, self.rng)[0]
        packet = np.trim_zeros(transmitter.send(bits, self.rate, self.rng))
        first = int(start * self.rate)
        room = self.sent[first : first + packet.size]
        room += 10 ** ((NOISE_DBFS + snr) / 20) * packet[: room.size]
        self.messages.append((transmitter, bits))
        return start + packet.size / self.rate

    def repeat(self, transmitter: Transmitter, start: float, end: float, snr: float) -> None:
        pause = max(self.rng.uniform(2e-3, 20e-3), 12 * transmitter.chip)
        while start < end:
            start = self.send(transmitter, start, snr) + pause

    def add_spur(self, snr: float, hertz: Array | float) -> None:
        turns = np.cumsum(np.broadcast_to(hertz, self.sent.size) / self.rate)
        self.sent += 10 ** ((NOISE_DBFS + snr) / 20) * np.exp(2j * np.pi * turns)

    def received(self) -> Array:
        return captures.in_8_bits(self.sent + keying.noise(self.sent.size, NOISE_DBFS, self.rng))

    def read(self, samples: Array, options: tuple[str, ...] = ()) -> Array:
        transmitters = list({each: None for each, _ in self.messages})
        rows = keying.rows_read(samples, self.rate, transmitters, options)
        return np.array([each.is_in(rows, bits) for each, bits in self.messages])


def _two_at_once(band: Band) -> None:
    strong, snr = band.transmitter(), band.rng.uniform(12, 36)
    band.repeat(band.transmitter(strong), 0.1, 0.7, snr - band.rng.uniform(4, 30))
    for start in (0.2, 0.35, 0.5):
        band.send(strong, start + band.rng.uniform(0, 0.05), snr)


def _in_turn(band: Band, snrs: tuple[float, float]) -> None:
    first = band.transmitter()
    second = band.transmitter(first)
    for start in (0.1, 0.45):
        end = band.send(first, start + band.rng.uniform(0, 0.1), snrs[0])
        band.send(second, end + band.rng.choice([5e-3, 5e-3, 12e-3, 20e-3]), snrs[1])


def _weak_after_strong(band: Band) -> None:
    weak = band.rng.uniform(0, 22)
    _in_turn(band, (weak + band.rng.choice([30, 30, 13, 6]), weak))


def _strong_after_weak(band: Band) -> None:
    weak = band.rng.uniform(0, 22)
    _in_turn(band, (weak, weak + band.rng.choice([30, 30, 13, 6])))


def _beside_a_spur(band: Band, wander: float) -> None:
    sensor, snr = band.transmitter(), band.rng.uniform(10, 30)
    seconds = np.arange(band.sent.size) / band.rate
    sway = wander * np.sin(2 * np.pi * (seconds / band.rng.uniform(1, 5) + band.rng.uniform()))
    band.add_spur(snr - band.rng.uniform(0, 25), band.rng.uniform(-0.45, 0.45) * band.rate + sway)
    for start in (0.1, 0.35, 0.6):
        band.send(sensor, start + band.rng.uniform(0, 0.1), snr)


def _opening(band: Band) -> None:
    band.repeat(band.transmitter(), 0, 0.7, band.rng.uniform(10, 45))
    band.sent = band.sent[int(band.rng.uniform(0, 0.02) * band.rate) :]


def _fading(band: Band) -> None:
    sensor = replace(band.transmitter(), chirp=band.rng.uniform(-20e3, 20e3))
    band.repeat(sensor, 0.1, 0.7, band.rng.uniform(15, 35))
    turns = np.arange(band.sent.size) / band.rate * band.rng.uniform(2, 20)
    band.sent *= 10 ** (band.rng.uniform(1, 6) * np.sin(2 * np.pi * turns) / 20)


KINDS: dict[str, Callable[[Band], None]] = {
    "two at once": _two_at_once,
    "weak after strong": _weak_after_strong,
    "strong after weak": _strong_after_weak,
    "a steady spur": lambda band: _beside_a_spur(band, 0),
    "a wandering spur": lambda band: _beside_a_spur(band, band.rng.uniform(1e3, 8e3)),
    "opening in a packet": _opening,
    "fading": _fading,
}


def draw_band(kind: str, seed: int) -> Band:
    rate = 1e6 if seed % 4 == 0 else 250e3
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    band = Band(rng, rate, np.zeros(int(0.95 * rate), np.complex64))
    KINDS[kind](band)
    return band


def run_case(kind: str, seed: int) -> Array:
    """(alone, tuned, behind the Denoiser; message): whether it was read."""
    band = draw_band(kind, seed)
    received = band.received()
    denoised = est.denoise(received, profile="packets", sample_rate=band.rate)
    return np.array([band.read(received), band.read(received, reach.TUNED), band.read(denoised)])


def print_half(seeds: range) -> None:
    columns = "alone", "tuned", "behind", "lost of alone", "lost of tuned", "cases with fewer"
    print(f"{'':<22}" + "".join(f"{name:>18}" for name in columns))
    with ProcessPoolExecutor(2) as pool:
        for kind in KINDS:
            cases = list(pool.map(run_case, [kind] * len(seeds), seeds))
            alone, tuned, behind = np.hstack(cases)
            fewer = np.array([each[2].sum() < each[:2].sum(1).max() for each in cases])
            counts = alone, tuned, behind, alone & ~behind, tuned & ~behind, fewer
            print(f"{kind:<22}" + "".join(f"{each.sum():18}" for each in counts))


def street() -> Band:
    """Six transmitters, from under the noise to clipping, and a spur that wanders."""
    band = Band(np.random.default_rng(0), 250e3, np.zeros(140_000, np.complex64))
    band.add_spur(-4, -105e3 + 3e3 * np.sin(np.arange(band.sent.size) / 60_000))
    band.send(Transmitter("PPM", 500e-6, 70e3, rise=0.1), 0.03, -4)
    end = band.send(Transmitter("PWM", 300e-6, -45e3, rise=0.1), 0.15, 33)
    band.send(Transmitter("Manchester", 400e-6, 20e3, rise=0.1), end + 0.005, 3)
    band.send(Transmitter("FSK", 200e-6, 50e3, 25e3), 0.28, 2)
    band.send(Transmitter("PWM", 600e-6, -70e3, rise=0.1), 0.34, -3)
    band.send(Transmitter("Manchester", 400e-6, 95e3, rise=0.1), 0.45, 22)
    return band


def draw(path: Path) -> None:
    band = street()
    received = band.received()
    denoised = est.denoise(received, profile="packets", sample_rate=band.rate)
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    axes = figure.subplots(2, 2, sharex=True, sharey="row", height_ratios=(2, 1))
    titles = "As received", "Behind the Denoiser"
    for (above, below), samples, title in zip(axes.T, (received, denoised), titles, strict=True):
        frames = samples[: samples.size // 256 * 256].reshape(-1, 256) * np.hanning(256)
        power = np.fft.fftshift(abs(np.fft.fft(frames)) ** 2, 1).T / 96
        extent = 0, 1e3 * samples.size / band.rate, -band.rate / 2e3, band.rate / 2e3
        decibels = 10 * np.log10(power + 1e-9)
        above.imshow(decibels, origin="lower", aspect="auto", extent=extent, vmin=-32, vmax=10)
        read = f"rtl_433 reads {band.read(samples).sum()} of {len(band.messages)} messages"
        above.set_title(f"{title}: {read}", fontsize=11)
        below.plot(1e3 * np.arange(samples.size) / band.rate, abs(samples), linewidth=0.4)
        below.set_xlabel("time (ms)")
    axes[0, 0].set_ylabel("frequency (kHz)")
    axes[1, 0].set_ylabel("magnitude")
    figure.savefig(path, dpi=90)


def report(picture: Path = Path("busy_band.png")) -> None:
    for half, first in (("Developed on", 0), ("Held out", 10_000)):
        print(f"{half}: messages that rtl_433 reads, in {CASES} cases of each kind")
        print_half(range(first, first + CASES))
    draw(picture)
    print(f"The picture is in {picture}.")
