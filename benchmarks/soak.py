# SPDX-License-Identifier: GPL-3.0-or-later
"""Streams for a long time, with retunes and model changes. Memory and the error must stay flat."""

import argparse
import sys
import time
from typing import Any

import numpy as np
import pmt
from gnuradio import estimation as est
from gnuradio import gr
from scipy import fft

from timing import Array, megabytes_in, noise

PERIOD = 1 << 20  # of the samples, which repeat
STAY = 8 * PERIOD  # on one station
STATIONS = (0.13, -0.31, 0.02)
ROUND = len(STATIONS) * STAY
MOST_DRIFT_DB = 0.1
MOST_GROWTH_MB = 20
PARTS = 10


def station(centre: float) -> Array:
    spectrum = np.fft.fft(noise(PERIOD, True, 1)) * (abs(fft.fftfreq(PERIOD) - centre) < 0.025)
    return np.asarray(np.fft.ifft(spectrum) / np.sqrt(0.05), np.complex64)


class Radio(gr.sync_block):  # type: ignore[misc]
    """Moves from station to station, and tags each with its frequency and its true model."""

    def __init__(self, signals: list[Array], samples: int) -> None:
        super().__init__("radio", None, [np.complex64])
        self._received = [each + noise(PERIOD, True) for each in signals]
        lags = np.arange(4096)
        acfs = (np.sinc(0.05 * lags) * np.exp(2j * np.pi * centre * lags) for centre in STATIONS)
        self._models = [est.fit_circulant(acf, 1.0, 32, 1).to_pmt() for acf in acfs]
        self._samples, self._sent = samples, 0

    def work(self, _: object, outputs: list[Array]) -> int:
        tuned, at = self._sent // STAY % len(STATIONS), self._sent % PERIOD
        count = min(len(outputs[0]), PERIOD - at, self._samples - self._sent)
        if count and self._sent % STAY == 0:
            self.add_item_tag(0, self._sent, pmt.intern("rx_freq"), pmt.from_double(1e8 + tuned))
            self.add_item_tag(0, self._sent, pmt.intern("model"), self._models[tuned])
        outputs[0][:count] = self._received[tuned][at : at + count]
        self._sent += count
        return count or -1


class Judge(gr.sync_block):  # type: ignore[misc]
    """Sums the squared error of each round of stations."""

    def __init__(self, signals: list[Array], rounds: int) -> None:
        super().__init__("judge", [np.complex64], None)
        self._signals = signals
        self.errors, self.seen = np.zeros(rounds), 0

    def work(self, inputs: list[Array], _: object) -> int:
        sent, at = self._signals[self.seen // STAY % len(STATIONS)], self.seen % PERIOD
        count = min(len(inputs[0]), PERIOD - at)
        error = (inputs[0][:count] - sent[at : at + count]).view(np.float32)
        self.errors[self.seen // ROUND] += np.einsum("i,i", error, error)
        self.seen += count
        return count


def soak(samples: float) -> bool:
    rounds = PARTS * int(np.ceil(samples / ROUND / PARTS))
    signals = [station(centre) for centre in STATIONS]
    radio, flowgraph = Radio(signals, rounds * ROUND), gr.top_block()
    tested: dict[str, Any] = {
        "Denoiser": est.denoiser_cc(),
        "filter": est.circulant_kalman_cc(),
        "lag smoother": est.fixed_lag_smoother_cc(None, 256),
    }
    judges = [Judge(signals, rounds) for _ in tested]
    # In small pieces, the Python blocks' calls would take most of the time.
    radio.set_output_multiple(PERIOD // 16)
    for judge in judges:
        judge.set_output_multiple(PERIOD // 16)
    for block in (radio, *tested.values()):
        block.set_min_output_buffer(0, PERIOD // 4)
    for block, judge in zip(tested.values(), judges, strict=True):
        flowgraph.connect(radio, block, judge)

    print(f"{'samples':>10}{'MB':>8}" + "".join(f"{name + ', dB':>18}" for name in tested))
    flowgraph.start()
    gains, memory = [], []
    for part in np.split(np.arange(rounds), PARTS):
        while min(judge.seen for judge in judges) < (part[-1] + 1) * ROUND:
            time.sleep(0.1)
        gains.append([-10 * np.log10(judge.errors[part].mean() / ROUND) for judge in judges])
        memory.append(megabytes_in("VmRSS:"))
        row = "".join(f"{gain:18.3f}" for gain in gains[-1])
        print(f"{(part[-1] + 1) * ROUND:10.3g}{memory[-1]:8.1f}{row}", flush=True)
    flowgraph.wait()
    is_steady = np.ptp(gains, axis=0).max() < MOST_DRIFT_DB
    return bool(is_steady and max(memory) - memory[1] < MOST_GROWTH_MB)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="./run soak", description=__doc__)
    parser.add_argument("samples", nargs="?", type=float, default=1e10, help="(default: 1e10)")
    if not soak(parser.parse_args().samples):
        sys.exit("The memory grew, or the error drifted.")
    print("The memory and the error stayed flat.")
