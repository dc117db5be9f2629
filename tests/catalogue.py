# SPDX-License-Identifier: GPL-3.0-or-later
"""Every stream block, for the tests that hold all to the same rules. A new one is a line here."""

import numpy as np
import pytest
from gnuradio import estimation as est

from flowgraphs import block
from signals import band, band_acf

QUIET_LEARNING = {"learning_samples": 2048, "patience": 4096, "warn": lambda reason: None}
SHORT_ACF = 0.8 ** np.arange(99) * np.cos(2 * np.pi * 0.13 * np.arange(99))
FUSER_STATISTICS = {"drift_acf": 0.99 ** np.arange(2000), "noise_acf": 1}


def model(*structure, noise=1.0):
    return est.fit_circulant(band_acf(0.05, 0.13).real, noise, *structure)


# name: (the block's name, its arguments, its keywords)
BLOCKS = {
    "filter": ("circulant_kalman", [model(2, 2, 1)], {}),
    "filter, direct": ("circulant_kalman", [est.fit_circulant(SHORT_ACF, 1, 2, 1)], {}),
    "filter per bin": ("circulant_kalman", [model(2, 24, 0)], {}),
    "filter by FFT": ("circulant_kalman", [model(48, 1, 0)], {}),
    "lag smoother": ("fixed_lag_smoother", [model(2, 5, 2), 20], {}),
    "lag smoother by FFT": ("fixed_lag_smoother", [model(32, 1, 0), 100], {}),
    "lag smoother in parts": ("fixed_lag_smoother", [model(96, 1, 0), 400], {}),
    "short intervals": ("fixed_interval_smoother", [model(2, 2, 1), 100], {}),
    "long intervals": ("fixed_interval_smoother", [model(2, 3, 0), 9001], {}),
    "identifier": ("model_identifier", [], QUIET_LEARNING),
    "denoiser": ("denoiser", [], QUIET_LEARNING | {"lag": 64}),
    "short-frame denoiser": ("denoiser", [], QUIET_LEARNING | {"mode": "tracking"}),
    "steady denoiser": ("denoiser", [], QUIET_LEARNING | {"mode": "steady", "lag": 64}),
    # With one input. qa_fuser.py has the rules for two.
    "known fuser": ("spectral_finite_fuser", [], FUSER_STATISTICS | {"look_ahead": 30}),
    "learning fuser": ("spectral_finite_fuser", [], {"window": 4}),
    "self-tuning fuser": ("spectral_finite_fuser", [], {"look_ahead": 5}),
    "causal fuser": ("spectral_finite_fuser", [], {}),
    "tracking filter": ("kalman", [est.markov_model(30)], {}),
    "tracking lag smoother": ("kalman", [est.markov_model(30)], {"lag": 20}),
    "tracking intervals": ("kalman", [est.markov_model(30)], {"interval": 999}),
    "blanker": ("impulse_blanker", [], {}),
    # With vectors of one. qa_walsh.py has the rules for longer ones.
    "transform": ("fwht", [1], {}),
}
FOR_SLOW_SIGNALS = [name for name in BLOCKS if "fuser" in name or "tracking" in name]
WITH_SETTERS = [name for name in BLOCKS if name not in ("blanker", "transform")]
ESTIMATORS = [name for name in BLOCKS if name not in ("identifier", "blanker", "transform")]
GIVEN_A_MODEL = [name for name in BLOCKS if BLOCKS[name][1] and name != "transform"]

every_block = pytest.mark.parametrize("name", BLOCKS)


def make(name, is_complex):
    kind, arguments, keywords = BLOCKS[name]
    return block(kind, is_complex, *arguments, **keywords)


def signal_for(name, rng, length, is_complex):
    is_slow = name in FOR_SLOW_SIGNALS
    return band(rng, length, centre=0 if is_slow else 0.13, is_complex=is_complex)
