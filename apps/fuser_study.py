#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the fuser beside the Kalman filter.

    ./run python apps/fuser_study.py [PICTURE]

The drift is a Markov process with a correlation time of 100 samples, the noise is white, and
both have a variance of 1. Every error is exact, except the learning curves, which are simulated.
"""

import sys
from typing import Any

import numpy as np
from gnuradio import estimation as est
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import signal

Array = NDArray[Any]

LAGS = np.arange(1 << 14)
CORRELATION_TIME = -1 / np.log(0.99)
FORMS: dict[str, dict[str, Any]] = {
    "finite-time": {"feedback": False},
    "finite-time, feedback": {"feedback": True},
    "spectral (2)": {"feedback": False, "components": 2},
    "spectral (2), feedback": {"feedback": True, "components": 2},
}
WINDOW = 4
KALMAN_STYLE = {"color": "black", "linestyle": "--", "label": "Kalman filter", "zorder": 3}


def markov(time: float = CORRELATION_TIME, variance: float = 1.0) -> Array:
    return np.asarray(variance * np.exp(-LAGS / time))


WHITE = 1.0 * (LAGS == 0)


def kalman_model(drift: Array) -> Any:
    return est.fit_circulant(drift, 1.0, order=1, window=1)


def steady_response(form: dict[str, Any] | None) -> Array:
    """The frequency response of a fuser, or of the Kalman filter, for the nominal model."""
    impulse = np.zeros(2 * LAGS.size)
    impulse[LAGS.size] = 1
    if form is None:
        response = est.kalman_filter(impulse, kalman_model(markov()))
    else:
        response = est.fuse(impulse, window=WINDOW, drift_acf=markov(), noise_acf=1, **form)
    return np.fft.fft(response[LAGS.size :], 2 * LAGS.size)


def true_error(response: Array, drift: Array, noise: Array) -> float:
    drift_power, noise_power = (
        2 * np.fft.fft(acf, response.size).real - acf[0] for acf in (drift, noise)
    )
    return float(np.mean(abs(1 - response) ** 2 * drift_power + abs(response) ** 2 * noise_power))


def draw_against_time(axes: Any) -> None:
    silence = np.zeros(40)
    for name, form in FORMS.items():
        result = est.fuse(
            silence, silence, WINDOW, drift_acf=markov(), noise_acf=1, full_output=True, **form
        )
        axes.plot(result.variance, label=name)
    variances = est.kalman_filter(silence, kalman_model(markov()), return_variance=True)[1]
    axes.plot(variances, **KALMAN_STYLE)
    axes.set(title=f"From the start (window {WINDOW})", xlabel="sample")
    axes.legend()


def draw_against_shape(by_window: Any, by_components: Any) -> None:
    windows, counts = (2, 3, 4, 6, 8, 12, 16, 24, 32), range(1, 9)
    for form in FORMS.values():
        designs = [est.design_fuser(markov(), 1, window, **form) for window in windows]
        by_window.plot(windows, [design.error_variance for design in designs], marker=".")
        kept = [count if "components" in form else None for count in counts]
        designs = [est.design_fuser(markov(), 1, 16, count, form["feedback"]) for count in kept]
        by_components.plot(counts, [design.error_variance for design in designs], marker=".")
    for axes in (by_window, by_components):
        axes.axhline(kalman_model(markov()).filter_error(), **KALMAN_STYLE)
    by_window.set(title="Against the window", xlabel="window")
    by_components.set(title="Against the components (window 16)", xlabel="components")


def draw_wrong_models(panels: Any) -> None:
    factors, correlations = np.geomspace(0.1, 10, 9), np.linspace(0.001, 0.9, 9)
    cases = {
        "true drift variance / assumed": [(markov(variance=f), WHITE) for f in factors],
        "true correlation time / assumed": [(markov(CORRELATION_TIME * f), WHITE) for f in factors],
        "true noise correlation at lag 1": [(markov(), rho**LAGS) for rho in correlations],
    }
    responses = {name: steady_response(form) for name, form in FORMS.items()}
    kalman = steady_response(None)
    for axes, (label, truths) in zip(panels, cases.items(), strict=True):
        x = correlations if "noise" in label else factors
        errors = {
            name: [true_error(response, *truth) for truth in truths]
            for name, response in responses.items()
        }
        for values in errors.values():
            axes.plot(x, values)
        kalman_errors = [true_error(kalman, *truth) for truth in truths]
        axes.plot(x, kalman_errors, **KALMAN_STYLE)
        told = [est.design_fuser(*truth, window=16).error_variance for truth in truths]
        axes.plot(x, told, "k:", label="a fuser that is told the truth")
        axes.set(
            title="Under a wrong model", xlabel=label, xscale="log" if x is factors else "linear"
        )
        print(
            f"{label} = {x[-1]:g}: Kalman {kalman_errors[-1]:.3f}, "
            f"finite-time {errors['finite-time'][-1]:.3f}, "
            f"with feedback {errors['finite-time, feedback'][-1]:.3f}, "
            f"told the truth {told[-1]:.3f}"
        )
    panels[-1].legend()


def draw_learning(panels: Any, runs: int = 24, samples: int = 1 << 14) -> None:
    """Each error is shown over that of the same form with known statistics, on the same data."""
    rng, pole = np.random.default_rng(0), np.exp(-1 / CORRELATION_TIME)
    drives, noise = rng.standard_normal((2, samples, runs))
    drives[1:] *= np.sqrt(1 - pole**2)
    drift = signal.lfilter([1], [1, -pole], drives, axis=0)
    edges = np.geomspace(16, samples, 16).astype(int)

    def errors(**options: Any) -> Array:
        squares = np.mean(np.square(est.fuse(drift, noise, **options)), axis=1)
        return np.add.reduceat(squares, edges[:-1])

    known = {"drift_acf": markov(), "noise_acf": 1}
    told: dict[str, dict[str, Any]] = {"noise known": {"noise_acf": 1}, "nothing known": {}}
    for name, form in FORMS.items():
        settled = errors(window=WINDOW, **form, **known)
        for axes, options in zip(panels, told.values(), strict=False):
            axes.plot(edges[1:], errors(window=WINDOW, **form, **options) / settled, label=name)
    panels[2].plot(edges[1:], errors() / errors(**known), color="C4")
    for axes, title in zip(panels, [*told, "self-tuning"], strict=True):
        axes.axhline(1, color="black", linestyle="--")
        axes.set(title=f"Learning: {title}", xlabel="sample", xscale="log")
    panels[0].set_ylabel("error variance / with known statistics")


def main(picture: str = "fuser_study.png") -> None:
    figure = Figure(figsize=(13, 10), layout="constrained")
    top, middle, bottom = figure.subplots(3, 3)
    draw_against_time(top[0])
    draw_against_shape(top[1], top[2])
    draw_wrong_models(middle)
    draw_learning(bottom)
    for axes in (top[0], middle[0]):
        axes.set_ylabel("error variance")
    figure.savefig(picture, dpi=85)
    print(f"saved {picture}")


if __name__ == "__main__":
    main(*sys.argv[1:2])
