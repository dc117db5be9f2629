# SPDX-License-Identifier: GPL-3.0-or-later
"""The Impulse Blanker. The rules of every block are in tests/common."""

import numpy as np
import pytest
from gnuradio import estimation as est

import impulses
from flowgraphs import block, run
from signals import band, gain_db, white

N = 100_000


@pytest.mark.sanitized
def test_a_bridge_beats_zeros_and_only_the_impulses_change(rng, is_complex):
    clean = band(rng, N, is_complex=is_complex) + white(rng, N, is_complex, 0.01)
    noisy, hit = clean.copy(), (np.arange(N) % 1021 < 3) & (np.arange(N) > 999)
    noisy[hit] += 50
    out = est.blank_impulses(noisy)
    assert (
        gain_db(clean, noisy, out) > gain_db(clean, noisy, np.where(hit, 0, noisy)) + 6
    )  # a quarter
    far = np.convolve(hit, np.ones(2 * 32 + 1), "same") == 0
    np.testing.assert_array_equal(out[far], noisy[far])
    np.testing.assert_array_equal(
        run(block("impulse_blanker", is_complex), noisy, chunk=97).out, out
    )


def test_ignition_noise_goes(rng, is_complex):
    bridged, zeroed = impulses.gains(band(rng, N, is_complex=is_complex))
    assert bridged > max(zeroed, 15)


@pytest.mark.parametrize(
    "keying",
    [
        np.zeros(N),
        np.arange(N) % 5000 < 2500,
        np.arange(N) % 1500 > 1440,
        (np.arange(N) % 4000 > 3760) & (np.arange(N) % 3 == 0),
        np.arange(N) % 25 == 0,
    ],
    ids=["noise", "Morse", "short pulses", "pulse trains", "even pulses"],
)
def test_keyed_and_pulsed_signals_are_left_alone(keying, rng):
    noisy = (30 * keying * np.exp(1j * np.arange(N)) + white(rng, N, True)).astype(np.complex64)
    np.testing.assert_array_equal(est.blank_impulses(noisy), noisy)


def test_longest_decides_what_is_a_signal(rng):
    noisy = white(rng, N, True)
    noisy[50_000:50_100] += 50
    assert abs(est.blank_impulses(noisy)).max() > 50
    assert abs(est.blank_impulses(noisy, longest=128)).max() < 5
    with pytest.raises(ValueError, match="longest is 2, but must be from 8"):
        est.blank_impulses(noisy, 2)


@pytest.mark.sanitized
@pytest.mark.parametrize(("sparks", "span"), [(3, 20), (8, 70), (12, 120)])
def test_clusters_of_sparks_go(sparks, span, rng, is_complex):
    usual = 0.5 * band(rng, N, is_complex=is_complex) + white(rng, N, is_complex)
    starts = np.arange(200, N - 200, 480)[:, None]
    hit = (starts + rng.integers(0, span, (starts.size, sparks))).ravel()
    noisy = usual.copy()
    noisy[hit] += 50 * rng.choice([-1, 1], hit.size)
    assert np.var(est.blank_impulses(noisy)) < 1.25 * np.var(usual)
