"""Throughput beside the peers, alternating both sides in one run on one core."""

import os
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import celerite2
import numpy as np
from gnuradio import blocks, gr
from gnuradio import estimation as est
from numpy.typing import NDArray
from scipy import linalg, signal

Array = NDArray[Any]

SAMPLES = 1 << 20
ROUNDS = 9
PEAKS = ((59 / 180, 68.54 / 180), (31 / 180, 49.87 / 180))  # cycles and damping, a sample
CHECKED = 1024


def best_rates(
    *jobs: Callable[[], object], samples: int = SAMPLES, rounds: int = ROUNDS
) -> list[float]:
    """In millions of samples a second, from each job's best round."""
    seconds = np.empty((rounds, len(jobs)))
    for index in np.ndindex(seconds.shape):
        start = time.perf_counter()
        jobs[index[1]]()
        seconds[index] = time.perf_counter() - start
    return list(samples / seconds.min(axis=0) / 1e6)


def oscillators() -> Any:
    """The two-peaked signal of the published study, as celerite2 writes it."""
    terms = []
    for frequency, damping in PEAKS:
        natural = np.hypot(2 * np.pi * frequency, damping)
        terms.append(celerite2.terms.SHOTerm(sigma=0.5**0.5, w0=natural, Q=natural / damping / 2))
    return terms[0] + terms[1]


def check_against_dense(name: str, estimates: Array, y: Array, covariance: Array) -> None:
    """A speed counts only if the output is right, away from the excerpt's cut."""
    noisy = covariance + np.eye(CHECKED)
    if "filter" in name:
        factor = np.linalg.cholesky(noisy)
        exact = y[:CHECKED] - linalg.solve(factor, y[:CHECKED]) / factor.diagonal()
    else:
        exact = covariance @ linalg.solve(noisy, y[:CHECKED])
    error = abs(estimates[:CHECKED] - exact)[: CHECKED // 2].max()
    if not error < 1e-4:
        raise SystemExit(f"{name} is wrong by {error:g}")


def compare(target: str) -> None:
    kernel = oscillators()
    acf = kernel.get_value(np.arange(CHECKED, dtype=float))
    model = est.fit_circulant(acf, 1.0, order=2, window=2, overlap=1)
    y = np.random.default_rng(0).standard_normal(SAMPLES).astype(np.float32)
    out = np.empty_like(y)
    b, a = (part.astype(np.float32) for part in signal.butter(4, 0.3))
    times, y_double = np.arange(SAMPLES, dtype=float), y.astype(float)
    process = celerite2.GaussianProcess(kernel)

    def celerite_smooth() -> Array:
        process.compute(times, diag=1.0, check_sorted=False)
        return np.asarray(process.predict(y_double))

    rows = (
        (
            "M_2(1,2) filter",
            est.kalman_filter,
            "lfilter, order 4",
            lambda: signal.lfilter(b, a, y),
            4,
        ),
        ("M_2(1,2) smoother", est.kalman_smooth, "celerite2, 2 terms", celerite_smooth, 25),
    )
    check_against_dense("celerite2", celerite_smooth(), y_double, linalg.toeplitz(acf))
    for name, estimate, peer_name, peer, least in rows:
        ours, theirs = best_rates(partial(estimate, y, model, out=out), peer)
        check_against_dense(name, out, y_double, model.covariance(CHECKED))
        print(
            f"{target:<7}{name:<20}{ours:>7.0f}   {peer_name:<20}{theirs:>7.1f}"
            f"{ours / theirs:>8.1f}x{least:>7}x"
        )


def other_forms() -> None:
    rng = np.random.default_rng(0)
    y = rng.standard_normal(2 * SAMPLES).astype(np.float32).view(np.complex64)
    out = np.empty_like(y)
    lags = np.arange(1024)
    acf = np.sinc(0.1 * lags) * np.exp(0.8j * lags)
    narrow = est.fit_circulant(0.99**lags * np.exp(0.8j * lags), 1.0, 2, 2, 1)
    per_bin, long = est.fit_circulant(acf, 1.0, 2, 64, 0), est.fit_circulant(acf, 1.0, 128, 1, 0)
    tone = y + np.exp(0.3j * np.arange(SAMPLES)).astype(np.complex64)
    gaps = np.where(rng.random(SAMPLES) < 0.01, np.complex64(np.nan), y)
    long_gap = y.copy()
    long_gap[50_000:53_000] = np.nan
    jobs = {
        "M_2(1,2) filter, narrow signal": partial(est.kalman_filter, y, narrow),
        "the same, 1% missing": partial(est.kalman_filter, gaps, narrow),
        "M_2(0,64) filter": partial(est.kalman_filter, y, per_bin),
        "AR(128) smoother, lag 512": partial(est.kalman_smooth, y, long, lag=512),
        "the same, one gap of 3,000": partial(est.kalman_smooth, long_gap, long, lag=512),
        "denoise(), a tone in noise": partial(est.denoise, tone),
    }
    print(f"\n{'complex samples, set-up included':<36}{'MS/s':>7}")
    for name, job in jobs.items():
        print(f"{name:<36}{best_rates(partial(job, out=out))[0]:>7.1f}")


def set_up_time() -> None:
    lags = np.arange(1024)
    model = est.fit_circulant(np.sinc(0.01 * lags) + 0.01 * (lags == 0), 1.0, 256, 1)
    per_millisecond = best_rates(partial(est.fixed_lag_smoother_cc, model, 512), samples=1000)[0]
    print(f"\nSetting up an AR(256) smoother, lag 512: {1 / per_millisecond:.0f} ms")


def denoiser_flowgraph() -> None:
    count = 32 * SAMPLES
    rng = np.random.default_rng(0)
    tone = np.exp(2j * np.pi * 1000 / SAMPLES * np.arange(SAMPLES))
    noisy = tone + rng.standard_normal(2 * SAMPLES).view(complex)
    size = gr.sizeof_gr_complex
    flowgraph = gr.top_block()
    flowgraph.connect(
        blocks.vector_source_c(noisy, True),
        blocks.head(size, count),
        est.denoiser_cc(),
        blocks.null_sink(size),
    )
    start = time.perf_counter()
    flowgraph.run()
    rate = count / (time.perf_counter() - start) / 1e6
    print(f"{'Denoiser block, the same, all cores':<36}{rate:>7.1f}")


def report() -> None:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    print(f"Speed on one core, {SAMPLES:,} samples, best of {ROUNDS} rounds\n")
    print("SIMD   float samples          MS/s   peer                   MS/s    ratio  target")
    best = est.simd_targets()[0]
    for target in est.simd_targets():
        if target in (best, "AVX2"):
            est.use_simd_target(target)
            compare(target)
    est.use_simd_target(best)
    other_forms()
    os.sched_setaffinity(0, cores)
    denoiser_flowgraph()
    set_up_time()
