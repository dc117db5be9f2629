# SPDX-License-Identifier: GPL-3.0-or-later
"""Streams as they come from broken equipment, and random ones, through every block."""

import os
import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import estimation as est
from hypothesis import given, settings
from hypothesis import strategies as st

import dense
from catalogue import ESTIMATORS, every_block, make, signal_for
from flowgraphs import block, run, tag
from signals import from_model, gain_db, random_acf, rms, white

pytestmark = pytest.mark.sanitized

LENGTH = 50_000
AT = 12_345


def spoil(value, count=1):
    def apply(samples):
        samples[AT : AT + count] = value

    return apply


def fade_to_denormals(samples):
    samples[AT : AT + 4000] *= np.geomspace(1, 1e-44, 4000).astype(np.float32)


FAULTS = {
    "one NaN": spoil(np.nan),
    "a squelch": spoil(0, 5000),
    "denormals": fade_to_denormals,
    "one tiny sample": spoil(1e-24),
    "one sample of 1e6": spoil(1e6),
    "one sample of 1e30": spoil(1e30),
    "the largest float": spoil(np.finfo(np.float32).max),
}


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_does_not_outlast_its_surroundings(name, fault, rng):
    is_complex = list(FAULTS).index(fault) % 2 == ESTIMATORS.index(name) % 2
    clean = signal_for(name, rng, LENGTH, is_complex)
    noisy = clean + white(rng, LENGTH, is_complex)
    broken = noisy.copy()
    FAULTS[fault](broken)
    out, usual = (run(make(name, is_complex), each).out for each in (broken, noisy))
    assert np.isfinite(out).all()
    for far in (slice(0, 6000), slice(-15_000, None)):
        gains = [gain_db(clean[far], noisy[far], each[far]) for each in (out, usual)]
        assert gains[0] > gains[1] - 0.5


@every_block
@settings(max_examples=8)
@given(
    seed=st.integers(0, 2**32),
    length=st.sampled_from([0, 1, 2, 15]) | st.integers(0, 9000),
    chunk=st.sampled_from([1, 2, 5, 64, 1000]),
)
def test_any_length_cut_anyhow_with_gaps_and_tags(name, seed, length, chunk):
    rng = np.random.default_rng(seed)
    is_complex = bool(seed % 2)
    length = min(length, 1500 * chunk)
    y = (signal_for(name, rng, 9000, is_complex) + white(rng, 9000, is_complex))[:length]
    for start in rng.integers(length + 1, size=rng.integers(4)):
        y[start : start + rng.choice([1, 2, 30])] = rng.choice([np.nan, np.inf, 0])
    offsets = sorted(rng.integers(length, size=5).tolist()) if length else []
    tags = [tag(offset, "mark", index) for index, offset in enumerate(offsets)]

    cut = run(make(name, is_complex), y, tags, chunk)
    np.testing.assert_array_equal(cut.out, run(make(name, is_complex), y).out)
    assert cut.out.size == length
    assert [each.offset for each in cut.tags if str(each.key) == "mark"] == offsets


@settings(max_examples=60)
@given(
    seed=st.integers(0, 2**32),
    order=st.integers(0, 6),
    window=st.integers(1, 6),
    noise=st.sampled_from([1e-6, 0.1, 1, 100]),
    length=st.integers(1, 300),
    lag=st.sampled_from([0, 1, 7, 400]),
    chunk=st.integers(1, 70),
)
def test_a_random_models_block_is_dense_algebra(seed, order, window, noise, length, lag, chunk):
    rng = np.random.default_rng(seed)
    is_complex = bool(seed % 2)
    acf = random_acf(rng, is_complex)
    model = est.fit_circulant(acf, noise, order, window, int(rng.integers(window)))
    y = from_model(rng, model, length, is_complex)
    y[rng.random(length) < rng.choice([0, 0.02, 0.5])] = np.nan

    result = run(block("fixed_lag_smoother", is_complex, model, lag), y, (), chunk, variance=True)
    means, variances = dense.estimate(y, model, lag)
    np.testing.assert_allclose(result.out, means, 0, 1e-4)
    np.testing.assert_allclose(result.variance, variances, 1e-3, 1e-7)
    assert (result.variance >= 0).all()


@pytest.mark.parametrize("noise", [0, 1e-14, 1e-7])
@pytest.mark.parametrize("pole", [0.9, 1 - 1e-7, 1 - 1e-12])
def test_no_smoothed_variance_is_negative(noise, pole, rng):
    y = 1 + white(rng, 3000, False, noise)
    y[rng.random(y.size) < 0.05] = np.nan
    circulant = est.fit_circulant([1, pole], noise, 1, 1)
    state_space = est.StateSpaceModel(pole, 1, 1 - pole**2, noise, 0, 1)
    for model in (circulant, state_space):
        for options in ({}, {"lag": 30}, {"interval": 100}):
            out, variances = est.kalman_smooth(y, model, return_variance=True, **options)
            assert (variances >= 0).all() and np.isfinite(variances).all()
            assert rms(out - 1) < 0.05


def test_the_denoiser_with_no_noise_changes_nothing(rng, is_complex):
    y = white(rng, 40_000, is_complex)
    np.testing.assert_allclose(est.denoise(y, 0), y, 0, 1e-5)


@pytest.mark.parametrize("rate", [-1, 1e300, 1e-300])
def test_an_absurd_sample_rate_does_not_stop_the_learning(rate, rng):
    frequencies = rng.uniform(-3, 3, 15).repeat(8192)
    y = np.exp(1j * np.cumsum(frequencies)).astype(np.complex64) + white(
        rng, frequencies.size, True
    )
    tags = [tag(0, "rx_rate", pmt.from_double(rate))]
    out = run(make("denoiser", True), y, tags).out
    np.testing.assert_array_equal(out, run(make("denoiser", True), y).out)


BESIDE_FFT_BLOCKS = """
import numpy as np
from gnuradio import estimation as est, fft
y = np.random.default_rng(0).standard_normal(100_000).view(complex) + np.exp(1j * np.arange(50_000))
before = est.denoise(y)
others = [fft.fft_vcc(1 << bits, way, []) for bits in (10, 11, 12) for way in (True, False)]
assert (est.denoise(y) == before).all()
"""


def test_gnu_radios_measured_fft_plans_change_no_bit(tmp_path):
    environment = os.environ | {"HOME": str(tmp_path)}
    subprocess.run([sys.executable, "-c", BESIDE_FFT_BLOCKS], env=environment, check=True)
