# SPDX-License-Identifier: GPL-3.0-or-later
"""The fuser's error, on generated instruments and on public recordings, and its speed."""

import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import estimation as est
from scipy import signal

import orientation
from timing import SAMPLES, best_rates

POLE = 0.99
LEARNING = 100_000


def report_generated() -> None:
    rng = np.random.default_rng(0)
    drift = signal.lfilter([np.sqrt(1 - POLE**2)], [1, -POLE], rng.standard_normal(SAMPLES))
    noise = rng.standard_normal(SAMPLES)
    forms: dict[str, dict[str, Any]] = {
        "statistics known": {"window": 4, "drift_acf": POLE ** np.arange(4000), "noise_acf": 1},
        "noise known": {"window": 4, "noise_acf": 1},
        "nothing known": {"window": 4},
        "self-tuning": {},
    }
    print(f"Fuser, drift {POLE}^k in white noise: error variance after {LEARNING:,} samples; MS/s")
    for name, options in forms.items():
        job = partial(est.fuse, drift, noise, **options)
        error = np.mean(job()[LEARNING : 2 * LEARNING] ** 2)
        print(f"{name:<20}{error:>8.4f}{best_rates(job)[0]:>8.1f}")


def report_orientation(recordings: Path) -> None:
    cases = list(orientation.broad_cases(recordings))
    held_out = np.array([case.held_out for case in cases])
    yardstick = [c.rms_error(orientation.complementary(c.drifting, c.noisy)) for c in cases]
    print(f"\nBROAD, {len(cases)} cases. The yardstick's median is {np.median(yardstick):.2f} deg")
    print("  error over the yardstick's: all, designed on, held out, worst | median: error, share")
    print("  within 2 sigma, sigma over error | share of cases better than the first row")
    forms: dict[str, dict[str, Any]] = {
        "self-tuning": {},
        "time_constant": {"time_constant": orientation.TIME_CONSTANT},
        "whole_record": {"whole_record": True},
    }
    causal = None
    for name, options in forms.items():
        results = [(case, case.fuse(**options)) for case in cases]
        errors = np.array([case.rms_error(result.fused) for case, result in results])
        covered = [np.mean(c.errors(r.fused) ** 2 < 4 * r.variance[c.scored]) for c, r in results]
        deviations = np.sqrt([result.variance[case.scored].mean() for case, result in results])
        ratios = errors / yardstick
        means = map(orientation.geometric_mean, (ratios, ratios[~held_out], ratios[held_out]))
        causal = errors if causal is None else causal
        print(
            f"{name:<15}{''.join(f'{each:>6.2f}' for each in (*means, ratios.max()))} |"
            f"{np.median(errors):>6.2f}{np.median(covered):>6.0%}"
            f"{np.median(deviations / errors):>6.2f} |{np.mean(errors < causal):>6.0%}"
        )


def report_oscillator(recordings: Path) -> None:
    path = recordings / "fusion/ocxo_gps_time_error.csv"
    _, oscillator, gps, _ = np.loadtxt(path, delimiter=",", skiprows=1).T
    print("\nTime error after 2,000 s, in ns: standard deviation, Allan deviation at 1 s")
    clocks = {"oscillator": oscillator, "GPS": gps, "fused": np.asarray(est.fuse(oscillator, gps))}
    for name, errors in clocks.items():
        late = errors[2000:]
        print(f"{name:<12}{np.std(late):>10.1f}{orientation.allan_deviation(late):>8.3f}")


def report() -> None:
    report_generated()
    if folder := os.environ.get("ESTIMATION_RECORDINGS"):
        report_orientation(Path(folder))
        report_oscillator(Path(folder))
