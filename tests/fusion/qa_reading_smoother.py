# SPDX-License-Identifier: GPL-3.0-or-later
"""Smoothing one noisy reading, with nothing set."""

import numpy as np
import pytest
from gnuradio import estimation as est
from scipy import signal

from flowgraphs import block, run
from signals import gain_db, white

TIME = np.arange(64_000)
QUANTITIES = {
    "Companion's default tone": np.cos(2 * np.pi * TIME / 32),
    "a slow sine": np.sin(2 * np.pi * TIME / 3200),
    "rare steps": 1.0 * (TIME % 32_000 < 16_000),
    "a sawtooth": TIME % 3200 / 3200,
}


@pytest.mark.parametrize("deviation", [0.1, 1])
@pytest.mark.parametrize("name", QUANTITIES)
def test_it_rivals_the_best_low_pass_and_later_readings_only_help(name, deviation, rng):
    truth = QUANTITIES[name]
    readings = truth + deviation * rng.standard_normal(TIME.size)
    best_low_pass = max(
        gain_db(truth, readings, signal.lfilter([gain], [1, gain - 1], readings))
        for gain in np.logspace(-4, 0, 41)
    )
    causal = gain_db(truth, readings, est.smooth_reading(readings, look_ahead=0))
    assert causal > best_low_pass - 1
    assert gain_db(truth, readings, est.smooth_reading(readings)) > causal + 1


@pytest.mark.parametrize("period", [4, 5, 8, 12, 16])
def test_quick_hum_is_noise_and_biases_nothing(period, rng):
    truth = 3 * np.sin(TIME / 2000)
    readings = truth + np.cos(2 * np.pi * TIME / period) + 0.1 * rng.standard_normal(TIME.size)
    error = est.smooth_reading(readings, look_ahead=0) - truth
    assert np.sqrt(np.mean(error[4000:] ** 2)) < 0.05


def test_the_block_is_the_function(rng, is_complex):
    readings = white(rng, 5000, is_complex) + QUANTITIES["a slow sine"][:5000].astype("f")
    smoother = block("reading_smoother", is_complex, sample_rate=10, look_ahead=7)
    smoother.set_time_constant(3)
    expected = est.smooth_reading(readings, 30, look_ahead=7)
    np.testing.assert_allclose(run(smoother, readings).out, expected, 0, 1e-6)
    assert smoother.latency() == 7
