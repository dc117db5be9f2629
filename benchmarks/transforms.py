"""The Walsh-Hadamard transform, the general Kalman filter and Strassen's product."""

from functools import partial

import fht_cpu
import numpy as np
from gnuradio import estimation as est
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from speed import best_rates

VALUES = 1 << 18  # in a batch of transforms, which stays in the cache
STEPS = 100_000
STRASSEN_SIDES = (512, 1024, 2048, 4096, 8192)


def require_close(name: str, error: float) -> None:
    if not error < 1e-4:
        raise SystemExit(f"{name} is wrong by {error:g}")


def report_fwht() -> None:
    print(
        "FWHT, float, one core: size   natural MS/s   fht-cpu   "
        "ratio (target 1.5)   in place   sequency"
    )
    for size in (64, 256, 1024, 4096, 16_384):
        x = np.random.default_rng(0).standard_normal((VALUES // size, size), np.float32)
        out, theirs = np.empty_like(x), np.empty_like(x)
        sequency, natural, peer = best_rates(
            partial(est.fwht, x, "sequency", "backward", out),
            partial(est.fwht, x, "natural", "backward", out),
            partial(fht_cpu.fht, x, out=theirs, num_threads=1),
            samples=VALUES,
            rounds=100,
        )
        require_close("fwht", abs(out - theirs).max() / size**0.5)
        x[...] = 0  # Repeated in place, anything else would overflow.
        in_place = best_rates(
            partial(est.fwht, x, "natural", "backward", x),
            partial(fht_cpu.fht, x, num_threads=1),
            rounds=100,
        )
        print(
            f"{size:>27}{natural:>15.0f}{peer:>10.0f}{natural / peer:>8.1f}x"
            f"{in_place[0] / in_place[1]:>22.1f}x{sequency:>12.0f}"
        )


def report_kalman() -> None:
    print("\nKalman filter, 4 states, one core     MS/s   statsmodels   ratio   target")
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
        require_close("kalman_filter", abs(out - peer.filter().filtered_state.T).max())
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
    report_fwht()
    report_kalman()
    report_strassen()
