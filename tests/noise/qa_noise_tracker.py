# SPDX-License-Identifier: GPL-3.0-or-later
"""The noise tracker, against the spectrum of the noise that was added."""

import numpy as np
import pytest
from gnuradio import estimation as est
from scipy import signal

import receivers
from signals import band, white

N = 200_000


def spectrum_of(samples, bins=2048):
    return signal.welch(samples, nperseg=bins, detrend=False, return_onesided=False)[1]


def decibels(ratio):
    return 10 * np.log10(ratio)


def variance_at(track, position):
    return track.variances[np.searchsorted(track.positions, position, "right") - 1]


@pytest.mark.parametrize("name", receivers.SIGNALS)
@pytest.mark.parametrize("place", ["low-pass, 25%", "low-pass, 5%", "SSB audio", "tilt of 6 dB"])
def test_it_gives_the_noises_own_spectrum(place, name):
    clean, noise = receivers.received(receivers.CHANNELS[place], name, 10, seed=3)
    found, true = (
        est.track_noise(clean + noise[receivers.LEAD_IN :]).spectra[-1],
        spectrum_of(noise),
    )
    in_pass_band = true > true.max() / 10
    assert np.median(abs(decibels(found / true))[in_pass_band]) < 0.6
    assert abs(decibels(found.mean() / true.mean())) < 0.6


@pytest.mark.sanitized
@pytest.mark.parametrize("bins", [64, 256, 2048])
def test_white_noise_is_found_with_no_bias(bins, rng, is_complex):
    noisy = band(rng, N, is_complex=is_complex) + white(rng, N, is_complex, 0.5)
    track = est.track_noise(noisy, bins)
    assert track.variances[track.positions > 16 * bins].mean() == pytest.approx(0.5, rel=0.06)


@pytest.mark.parametrize("place", [name for name in receivers.CHANNELS if "tilt" not in name])
def test_what_nothing_stands_on_is_not_called_noise(place, rng):
    channel = receivers.CHANNELS[place]
    alone = channel.noise(rng, 2 * N)
    track = est.track_noise(alone if channel.is_complex else alone.real)
    assert not track.variances[track.positions > 10_000].any()


@pytest.mark.sanitized
def test_the_floor_stays_under_a_flat_signal_that_fades(rng):
    swells = 30 * (1.2 + np.sin(np.arange(2 * N) / 9000))
    track = est.track_noise(swells * band(rng, 2 * N) + white(rng, 2 * N, True))
    assert track.variances[-1] > 0.8
    assert track.variances.max() < 2


def test_it_decides_from_the_past(rng):
    noisy = band(rng, N) + white(rng, N, True)
    whole, half = est.track_noise(noisy), est.track_noise(noisy[: N // 2])
    known = np.sum(half.positions < N // 2)
    np.testing.assert_array_equal(whole.spectra[:known], half.spectra[:known])


def test_a_carrier_is_signal_unless_the_steady_is_noise(rng):
    noisy = np.exp(2j * np.pi * 0.25 * np.arange(N)) + white(rng, N, True)
    assert est.track_noise(noisy).variances[-1] == pytest.approx(1, rel=0.05)
    spur = est.track_noise(noisy, steady_is_noise=True).spectra[-1]
    assert (spur.mean(), spur.argmax()) == (pytest.approx(2, rel=0.05), 512)


@pytest.mark.parametrize("gain_db", [-40, -10, 10, 40])
def test_a_step_in_gain_is_followed_within_three_periodograms(gain_db, rng, is_complex):
    noisy = band(rng, N, is_complex=is_complex) + white(rng, N, is_complex)
    noisy[100_000:] *= 10 ** (gain_db / 20)
    found = variance_at(est.track_noise(noisy), 100_000 + 3 * 2048 + 1024)
    assert decibels(found) == pytest.approx(gain_db, abs=1)


@pytest.mark.parametrize("gain_db", [-6, -3, 3, 6, 20])
def test_noise_that_changes_under_a_steady_signal_is_followed(gain_db, rng):
    noise = white(rng, 2 * N, True)
    noise[100_000:] *= 10 ** (gain_db / 20)
    found = variance_at(est.track_noise(10 * band(rng, 2 * N) + noise), 220_000)
    assert decibels(found) == pytest.approx(gain_db, abs=1)


def test_a_white_burst_is_not_taken_for_a_step_in_gain(rng):
    noisy = band(rng, N) + white(rng, N, True)
    noisy[100_000:140_000] += white(rng, 40_000, True, 20)
    assert est.track_noise(noisy).variances[3:].max() < 1.3


def test_the_floor_outlasts_the_signal_that_showed_it(rng):
    noisy = white(rng, 10 * N, True)
    noisy[:50_000] += band(rng, 50_000)
    assert est.track_noise(noisy).variances[-1] == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize(("bins", "cause"), [(8, "bins is 8"), (100, "power of two")])
def test_bad_sizes_are_named(bins, cause):
    with pytest.raises(ValueError, match=cause):
        est.track_noise(np.zeros(9), bins)
