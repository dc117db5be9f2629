#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Redraws Volchkov's study of circulant models (docs/references.md), and prints its table.

    ./run python apps/published_study.py [PICTURE]

The signal has two spectral peaks, the record is 64 samples long, and the SNR is 0 dB. The
paper's estimation errors are Monte Carlo means; these are exact.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import estimation as est
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import linalg

Array = NDArray[Any]

SAMPLES = 64
SAMPLE_RATE = 180
PEAKS = ((59, 68.54), (31, 49.87))  # frequency in Hz, damping in 1/s
NOISE_VARIANCE = 1.0
SMALL_MODELS = {
    "AR(1)": (1, 1, 0),
    "AR(2)": (2, 1, 0),
    "M1(0,2)": (1, 2, 0),
    "M2(1,2)": (2, 2, 1),
}
LARGE_MODELS = {"M0(64)": (0, 64, 0), "M1(63,64)": (1, 64, 63), "M2(63,64)": (2, 64, 63)}


def true_acf() -> Array:
    time = np.arange(4 * SAMPLES) / SAMPLE_RATE
    acf = np.zeros_like(time)
    for frequency, damping in PEAKS:
        omega = 2 * np.pi * frequency
        swing = np.cos(omega * time) + damping / omega * np.sin(omega * time)
        acf += np.exp(-damping * time) * swing / len(PEAKS)
    return acf


def cyclic_spectrum(acf: Array) -> Array:
    """The paper's spectrum: the DFT of the autocorrelation, wrapped on the record."""
    lag = np.arange(SAMPLES)
    cyclic = ((SAMPLES - lag) * acf[lag] + lag * acf[(SAMPLES - lag) % SAMPLES]) / SAMPLES
    return np.fft.rfft(cyclic).real


def error_at_each_sample(estimate: Callable[..., Array], model: Any, true: Array) -> Array:
    """An estimator is linear, so its responses to unit impulses give its error exactly."""
    matrix = np.column_stack([estimate(impulse, model) for impulse in np.eye(SAMPLES)])
    residual = matrix - np.eye(SAMPLES)
    return np.diag(residual @ true @ residual.T + NOISE_VARIANCE * matrix @ matrix.T)


def main(picture: str = "study.png") -> None:
    acf = true_acf()
    true = linalg.toeplitz(acf[:SAMPLES])
    least = np.diag(NOISE_VARIANCE * true @ np.linalg.inv(true + NOISE_VARIANCE * np.eye(SAMPLES)))
    frequencies = np.fft.rfftfreq(SAMPLES, 1 / SAMPLE_RATE)

    figure = Figure(figsize=(14, 7), layout="constrained")
    (approximation, spectra, large_spectra), (filtered, smoothed, key) = figure.subplots(2, 3)
    print(f"{'errors in %':<12}{'approximation':>14}{'filter':>9}{'smoother':>10}")
    for name, structure in (SMALL_MODELS | LARGE_MODELS).items():
        model = est.fit_circulant(acf, NOISE_VARIANCE, *structure, projection="root")
        filter_excess, smoother_excess = (
            100 * np.sqrt(error(acf, SAMPLES) / least.mean() - 1)
            for error in (model.filter_error, model.smoother_error)
        )
        print(
            f"{name:<12}{model.approximation_error(acf, SAMPLES):>14.3f}"
            f"{filter_excess:>9.3f}{smoother_excess:>10.3f}"
        )
        # Both signals are made from the same white noise, by their covariances' roots.
        difference = linalg.sqrtm(true).real - linalg.sqrtm(model.covariance(SAMPLES)).real
        errors = 100 * np.sqrt(np.sum(difference**2, axis=1) / acf[0])
        (line,) = approximation.plot(errors, label=name)
        spectrum = cyclic_spectrum(model.autocorrelation(SAMPLES))
        panel = spectra if name in SMALL_MODELS else large_spectra
        panel.plot(frequencies, spectrum, color=line.get_color())
        if name in SMALL_MODELS:
            filtered.plot(error_at_each_sample(est.kalman_filter, model, true))
            smoothed.plot(error_at_each_sample(est.kalman_smooth, model, true))

    spectra.plot(frequencies, cyclic_spectrum(acf), "k--", label="true signal")
    large_spectra.plot(frequencies, cyclic_spectrum(acf), "k--")
    large_spectra.set(title="Spectra, with a window of 64", xlabel="frequency (Hz)")
    for axes in (filtered, smoothed):
        axes.plot(least, "k:", label="Wiener smoother" if axes is smoothed else None)
        axes.set(xlabel="sample", ylabel="mean square error", ylim=(0.455, 0.51))
    approximation.set(title="Approximation error", xlabel="sample", ylabel="% of the signal")
    spectra.set(title="Spectra of the small models", xlabel="frequency (Hz)", ylabel="power")
    filtered.set_title("Filter error")
    smoothed.set_title("Smoother error")
    handles = [handle for axes in figure.axes for handle in axes.get_legend_handles_labels()[0]]
    key.legend(handles=handles, loc="center")
    key.set_axis_off()
    figure.savefig(picture, dpi=90)
    print(f"saved {picture}")


if __name__ == "__main__":
    main(*sys.argv[1:2])
