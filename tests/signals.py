# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded signals and autocorrelations."""

import numpy as np
from gnuradio import estimation as est
from scipy import signal


def published_acf(lags=512):
    t = np.arange(lags) / 180
    return (
        sum(
            np.exp(-a * t)
            * (np.cos(2 * np.pi * f * t) + a / (2 * np.pi * f) * np.sin(2 * np.pi * f * t))
            for f, a in ((59, 68.54), (31, 49.87))
        )
        / 2
    )


def band_acf(width, centre, lags=8192):
    k = np.arange(lags)
    return np.sinc(width * k) * np.exp(2j * np.pi * centre * k)


def random_acf(rng, is_complex, lags=2048, slowest=0.97):
    """One to three resonances, of unit power together."""
    count = rng.integers(1, 4)
    poles = rng.uniform(0.3, slowest, count) * np.exp(2j * np.pi * rng.random(count))
    acf = rng.dirichlet(np.ones(count)) @ poles[:, None] ** np.arange(lags)
    return acf if is_complex else acf.real


def small_model(is_complex=False, noise_variance=1.0):
    acf = published_acf()
    if is_complex:
        acf = acf * np.exp(0.4j * np.arange(acf.size))
    return est.fit_circulant(acf, noise_variance)


def white(rng, n, is_complex, power=1.0):
    if is_complex:
        return (rng.standard_normal(2 * n).view(complex) * np.sqrt(power / 2)).astype(np.complex64)
    return (rng.standard_normal(n) * np.sqrt(power)).astype(np.float32)


def band(rng, n, width=0.05, centre=0.13, is_complex=True):
    """Gaussian, of unit power, and flat over a share of the sample rate."""
    taps = signal.firwin(1001, width / 2, fs=1) * np.exp(2j * np.pi * centre * np.arange(1001))
    x = signal.fftconvolve(white(rng, n + 1000, True), taps, "valid")
    x = x if is_complex else x.real
    return (x / rms(x)).astype(np.complex64 if is_complex else np.float32)


def markov(rng, n, pole):
    """Of unit power, in double precision."""
    drive = white(rng, n + 2000, np.iscomplexobj(pole), 1 - abs(pole) ** 2)
    return signal.lfilter([1.0], [1, -pole], drive)[2000:]


def from_model(rng, model, n, is_complex):
    """Noisy samples that follow the model."""
    covariance = model.covariance(n) + model.noise_variance * np.eye(n)
    y = np.linalg.cholesky(covariance) @ white(rng, n, is_complex)
    return y.astype(np.complex64 if is_complex else np.float32)


def rms(x):
    return np.sqrt(np.mean(abs(np.asarray(x, complex)) ** 2))


def gain_db(clean, noisy, estimate):
    return 20 * np.log10(rms(noisy - clean) / max(rms(estimate - clean), 1e-30))


def peak_of(model):
    return np.fft.fftfreq(1000)[model.spectrum(1000).argmax()]


def gaussian(rng, is_complex, *shape):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)


def random_model(rng, states, channels, is_complex, radius=0.95, process_rank=None):
    def covariance(size, rank):
        root = gaussian(rng, is_complex, size, rank)
        return root @ root.conj().T

    transition = gaussian(rng, is_complex, states, states)
    return est.StateSpaceModel(
        radius * transition / abs(np.linalg.eigvals(transition)).max(),
        gaussian(rng, is_complex, channels, states),
        covariance(states, states if process_rank is None else process_rank),
        covariance(channels, channels + 1),
        gaussian(rng, is_complex, states),
        covariance(states, states),
    )
