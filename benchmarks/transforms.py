# SPDX-License-Identifier: GPL-3.0-or-later
"""The general Kalman filter and Strassen's product."""

from functools import partial

import numpy as np
from gnuradio import estimation as est
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from timing import best_rates, require_close

STEPS = 100_000
STRASSEN_SIDES = (512, 1024, 2048, 4096, 8192)


def report_kalman() -> None:
    print("Kalman filter, 4 states, one core     MS/s   statsmodels   ratio   target")
    rng = np.random.default_rng(0)
    transition = 0.95 * np.linalg.qr(rng.standard_normal((4, 4)))[0]
    model = est.StateSpaceModel(transition, rng.standard_normal(4), 0.1, 1, 0, 1)
    y, out = rng.standard_normal((STEPS, 1)), np.empty((STEPS, 4))
    changing = rng.standard_normal((STEPS, 1, 4))
    for name, observation, target in (("changing", changing, 15), ("fixed", None, 200)):
        peer = KalmanFilter(1, 4, transition=transition, selection=np.eye(4), obs_cov=[[1.0]])
        peer.bind(y)
        peer["state_cov"] = model.process_covariance
        peer["design"] = model.observation if observation is None else changing.transpose(1, 2, 0)
        peer.initialize_known(np.zeros(4), np.eye(4))
        ours, theirs = best_rates(
            partial(est.kalman_filter, y, model, out, observation=observation),
            peer.filter,
            samples=STEPS,
        )
        require_close("kalman_filter", out, peer.filter().filtered_state.T)
        print(
            f"{name + ' observation matrix':<34}{ours:>8.1f}{theirs:>14.2f}"
            f"{ours / theirs:>7.0f}x{target:>8}x"
        )


def report_strassen() -> None:
    print("\nStrassen, float, one halving, all cores: side   speed beside NumPy")
    wins = []
    for side in STRASSEN_SIDES:
        a, b = np.random.default_rng(0).standard_normal((2, side, side), np.float32)
        ours, theirs = best_rates(
            partial(est.strassen, a, b, side // 2),
            partial(np.matmul, a, b),
            rounds=5 if side <= 2048 else 2,
        )
        wins.append(ours > 1.02 * theirs)
        print(f"{side:>45}{ours / theirs:>20.2f}x")
    first = next((side for i, side in enumerate(STRASSEN_SIDES) if all(wins[i:])), None)
    print(f"Crossover: {first or f'none up to {STRASSEN_SIDES[-1]}'}")


def report() -> None:
    report_kalman()
    report_strassen()
