"""How much more noise real decoders bear with the Denoiser in front."""

import json
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import estimation as est
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import signal

from transmitters import SENSORS, Sensor

Array = NDArray[Any]

PACKETS = 40
LARGEST_OFFSET = 50e3  # Hz; cheap transmitters at 433 MHz are this far off
AMPLITUDE = 0.4  # of full scale; rtl_433 ignores pulses under 0.25
OPENING_SILENCE = 1 << 19
PAUSE = (60_000, 120_000)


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
    pieces = [np.zeros(OPENING_SILENCE, complex)]
    for reading in readings:
        burst = sensor.send(*reading, sensor.sample_rate)
        offset = rng.uniform(-LARGEST_OFFSET, LARGEST_OFFSET) / sensor.sample_rate
        pieces.append(burst * np.exp(2j * np.pi * offset * np.arange(burst.size)))
        pieces.append(np.zeros(rng.integers(*PAUSE), complex))
    return AMPLITUDE * np.concatenate(pieces), set(readings)


def as_bytes(samples: Array) -> Array:
    parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
    return np.asarray(np.rint(parts * 127.5 + 127.5).clip(0, 255), np.uint8)


def received(sent: Array, snr: float, seed: int) -> Array:
    """As an 8-bit receiver gives it, clipping included."""
    noise = np.random.default_rng(seed).standard_normal(2 * sent.size, np.float32).view("F")
    noisy = sent + noise * AMPLITUDE * 10 ** (-snr / 20) / np.sqrt(2)
    return np.asarray((as_bytes(noisy).astype(np.float32) / 127.5 - 1).view(np.complex64))


def rtl_433(samples: Array, sensor: Sensor) -> set[tuple[int, int]]:
    with tempfile.TemporaryDirectory() as folder:
        name = f"capture_{sensor.frequency / 1e6:g}M_{sensor.sample_rate / 1e3:g}k.cu8"
        as_bytes(samples).tofile(Path(folder, name))
        # -c 0 keeps a user's configuration out, and -r keeps it off any radio.
        options = ["-c", "0", "-R", str(sensor.protocol), "-f", f"{sensor.frequency:.0f}"]
        command = ["rtl_433", *options, "-F", "json", "-r", name]
        lines = subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout
    events = [json.loads(line) for line in lines.splitlines()]
    return {
        (each["id"], round(10 * each["temperature_C"]))
        for each in events
        if "temperature_C" in each
    }


def fronts(sensor: Sensor) -> dict[str, Callable[[Array], Array]]:
    taps = signal.firwin(129, LARGEST_OFFSET + sensor.half_width, fs=sensor.sample_rate)
    return {
        "alone": lambda samples: samples,
        "low-pass": lambda samples: signal.oaconvolve(samples, taps.astype(np.float32), "same"),
        "Denoiser": est.denoise,
    }


def sensor_curves(sensor: Sensor, snrs: Array, packets: int = PACKETS, seed: int = 0) -> Curves:
    sent, readings = transmission(sensor, packets, seed)
    shares: dict[str, list[float]] = {name: [] for name in fronts(sensor)}
    for snr in snrs:
        noisy = received(sent, snr, seed)
        for name, front in fronts(sensor).items():
            shares[name].append(len(rtl_433(front(noisy), sensor) & readings) / packets)
    return Curves(sensor.name, snrs, {name: np.array(each) for name, each in shares.items()})


def draw(panels: list[Curves], path: Path) -> None:
    figure = Figure(figsize=(3.3 * len(panels), 3.2), layout="constrained")
    axes = figure.subplots(1, len(panels), sharey=True)
    for axis, curves in zip(axes, panels, strict=True):
        for (front, shares), style in zip(
            curves.shares.items(), ("k:", "C1--", "C0-"), strict=True
        ):
            axis.plot(curves.snrs, 100 * shares, style, linewidth=2, label=front)
        axis.set(title=curves.name, xlabel="SNR in the whole band (dB)")
        axis.grid(alpha=0.3)
    axes[0].set_ylabel("packets that rtl_433 reads (%)")
    axes[-1].legend(loc="upper left")
    figure.savefig(path, dpi=80)


def print_thresholds(results: list[Curves]) -> None:
    names = results[0].shares
    print(f"{'SNR for half of the packets, dB':<36}" + "".join(f"{name:>10}" for name in names))
    for curves in results:
        print(f"{curves.name:<36}" + "".join(f"{curves.threshold(name):10.1f}" for name in names))


def report(picture: Path = Path("decoders.png")) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", est.PassThroughWarning)
        results = [sensor_curves(sensor, np.arange(17.0, -10, -1)) for sensor in SENSORS]
    print_thresholds(results)
    draw(results, picture)
    print(f"The plot is in {picture}.")
