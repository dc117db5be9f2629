# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets profile beside rtl_433 alone, over keyings, speeds, rates and levels."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
from gnuradio import estimation as est

import captures
import keying
import reach
from captures import Array
from keying import Transmitter

CASES = 200  # in each half
RATES = (250e3, 250e3, 1e6, 1.024e6, 2.048e6, 2.4e6)
STEP_DB = 2
SNRS = np.r_[60, 50, 40, 34:-28:-STEP_DB]  # in the whole band, while the transmitter is on
SHORTEST_CHIP = 8  # samples; rtl_433 takes no pulse or gap of under 10
LONGEST_CHIP = 1500  # samples, which keeps a case short


@dataclass(frozen=True)
class Case:
    transmitter: Transmitter
    rate: float
    noise_dbfs: float
    frequency: str  # Above 800 MHz, rtl_433 uses another FSK detector.

    @property
    def family(self) -> str:
        if self.transmitter.kind == "FSK":
            # The detector below 800 MHz needs a step of over 0.046 of the rate, after its filter.
            is_narrow = self.frequency == "433.92M" and self.transmitter.deviation < self.rate / 25
            return "FSK, narrow at 433 MHz" if is_narrow else "FSK"
        limits = {30e-6: "10 to 30", 80e-6: "30 to 80", 250e-6: "80 to 250", 1: "250 to 2,000"}
        return next(f"OOK, {v} µs" for k, v in limits.items() if self.transmitter.chip < k)


@dataclass(frozen=True)
class Result:
    """Which of the packets, one for each of SNRS, were read."""

    case: Case
    alone: Array
    tuned: Array
    behind: Array

    @property
    def lost(self) -> Array:
        return np.asarray((self.alone | self.tuned) & ~self.behind)

    def gain_db(self, over: Array) -> int:
        steps = np.diff(SNRS, append=SNRS[-1] - STEP_DB) == -STEP_DB
        return STEP_DB * int(self.behind[steps].sum() - over[steps].sum())


def draw_case(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    kind, rate = keying.KINDS[seed % len(keying.KINDS)], float(rng.choice(RATES))
    chips = max(10e-6, SHORTEST_CHIP / rate), min(2e-3, LONGEST_CHIP / rate)
    chip = float(np.exp(rng.uniform(*np.log(chips))))
    deviation = max(rng.uniform(15e3, 60e3), 0.25 / chip) if kind == "FSK" else 0
    transmitter = Transmitter(
        kind,
        chip,
        offset=rng.uniform(-1, 1) * (0.45 * rate - deviation),
        deviation=deviation,
        chirp=rng.uniform(-1, 1) * min(20e3, 4 / chip) if rng.uniform() < 0.4 else None,
        rise=float(rng.choice([0, 0.1, 0.3])),
    )
    return Case(transmitter, rate, rng.uniform(-32, -18), str(rng.choice(["433.92M", "868.3M"])))


def reception(case: Case, seed: int, snrs: Array = SNRS) -> tuple[Array, Array]:
    """A packet at each SNR, in any order and in 8 bits. Gives the samples and the payloads."""
    rng = np.random.default_rng([seed, 1])
    payloads, pieces = keying.payloads(snrs.size, rng), []
    for each in rng.permutation(snrs.size):
        pause = rng.uniform(0.03, 0.06) + 20 * case.transmitter.chip
        packet = case.transmitter.send(payloads[each], case.rate, rng)
        level = np.float32(10 ** ((case.noise_dbfs + snrs[each]) / 20))
        pieces += [np.zeros(int(pause * case.rate), "F"), level * packet]
    sent = np.concatenate([*pieces, np.zeros(int(0.11 * case.rate), "F")])
    return captures.in_8_bits(sent + keying.noise(sent.size, case.noise_dbfs, rng)), payloads


def run_case(seed: int, case: Case | None = None, snrs: Array = SNRS) -> Result:
    known = case or draw_case(seed)
    received, payloads = reception(known, seed, snrs)

    def read(samples: Array, options: Sequence[str] = ()) -> Array:
        options = ("-f", known.frequency, *options)
        rows = keying.rows_read(samples, known.rate, [known.transmitter], options)
        return np.array([known.transmitter.is_in(rows, bits) for bits in payloads])

    denoised = est.denoise(received, profile="packets", sample_rate=known.rate)
    return Result(known, read(received), read(received, reach.TUNED), read(denoised))


def sweep(seeds: Iterable[int]) -> list[Result]:
    with ProcessPoolExecutor(2) as pool:
        return list(pool.map(run_case, seeds))


def print_results(results: list[Result]) -> None:
    columns = "cases", "read", "lost", "in cases", "median gain", "worst", "over tuned"
    print(f"{'':<22}" + "".join(f"{name:>12}" for name in columns))
    for family in sorted({each.case.family for each in results}):
        own = [each for each in results if each.case.family == family]
        # What rtl_433 reads only by luck has no reach.
        readable = [each for each in own if each.alone.sum() > 2]
        gains = [each.gain_db(each.alone) for each in readable]
        figures = (
            len(own),
            sum((each.alone | each.tuned).sum() for each in own),
            sum(each.lost.sum() for each in own),
            sum(each.lost.any() for each in own),
            np.median(gains),
            min(gains),
            np.median([each.gain_db(each.tuned) for each in readable]),
        )
        print(f"{family:<22}" + "".join(f"{each:12.0f}" for each in figures))


def report() -> None:
    for half, first in (("Developed on", 0), ("Held out", 10_000)):
        print(f"{half}: packets that rtl_433 reads alone or tuned, and loses behind the Denoiser")
        print_results(sweep(range(first, first + CASES)))
