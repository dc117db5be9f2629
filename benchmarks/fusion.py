"""The fuser's error, on generated instruments and on public recordings, and its speed."""

import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import estimation as est
from scipy import signal

from timing import SAMPLES, best_rates

RECORDINGS = ("fusion/broad02_roll_rotation.csv", "fusion/broad10_roll_translation.csv")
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


def report_recordings(folder: str) -> None:
    print(
        "\nRMS error in degrees          causal   whole record   complementary, tuned on the truth"
    )
    for name in RECORDINGS:
        _, drifting, noisy, truth = np.loadtxt(Path(folder, name), delimiter=",", skiprows=1).T
        difference = drifting - noisy
        complementary = [
            drifting - signal.lfilter([g], [1, g - 1], difference - difference[0]) - difference[0]
            for g in np.geomspace(1e-4, 1, 200)
        ]
        fused = [est.fuse(drifting, noisy, whole_record=whole) for whole in (False, True)]
        errors = np.sqrt(np.mean((np.array(fused + complementary) - truth) ** 2, axis=1))
        print(f"{Path(name).stem:<28}{errors[0]:>8.3f}{errors[1]:>15.3f}{errors[2:].min():>16.3f}")


def report() -> None:
    report_generated()
    if folder := os.environ.get("ESTIMATION_RECORDINGS"):
        report_recordings(folder)
