# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals that look like noise, and what the Denoiser then does and says."""

import numpy as np
import pytest
from gnuradio import estimation as est
from scipy import signal

import harm
import quieting
import voice_harm
from families import FAMILIES
from signals import band, gain_db, white

N = 200_000
pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.estimation.PassThroughWarning")


def test_a_sweep_over_every_family_and_snr():
    results = [harm.measure(seed) for seed in range(2 * len(FAMILIES) * len(harm.SNRS))]
    gain, predicted, best, _ = np.transpose([each[3:] for each in results])
    assert np.mean(gain < -1) <= 0.01
    assert gain.mean() > 0.85 * best.mean()
    assert np.mean(abs(predicted - gain) < 3) > 0.95


@pytest.mark.parametrize("echo", [0.1, 0.3, 0.6j])
def test_the_dip_of_an_echo_is_no_floor(echo, rng):
    clean = signal.lfilter([1, echo], 1, 1j ** rng.integers(4, size=N))
    noisy = clean + white(rng, N, True, 0.003)
    for out in (est.denoise(noisy), est.kalman_smooth(noisy, est.identify(noisy))):
        assert gain_db(clean, noisy, out) > -0.01


@pytest.mark.parametrize("snr", [0, 10, 25, 40])
def test_under_a_flat_signal_with_a_pilot_it_takes_the_lower_floor_and_says_so(snr, rng):
    clean = band(rng, N, 0.2, 0.1) + 0.4 * np.exp(0.2j * np.pi * np.arange(N))
    noisy = clean + white(rng, N, True, 10 ** (-snr / 10))
    out, status = est.denoise(noisy, return_status=True)
    assert gain_db(clean, noisy, out) > 6
    assert status.floor_is_bound
    assert "learn_noise" in status.advice


def test_a_floor_that_is_seen_bare_or_given_is_no_bound(rng):
    noisy = band(rng, N) + white(rng, N, True)
    for variance in (None, 1):
        assert not est.denoise(noisy, variance, return_status=True)[1].floor_is_bound


def test_the_predicted_gain_counts_what_passed_through(rng):
    clean = band(rng, 2 * N) * (np.arange(2 * N) > N)
    noisy = clean + white(rng, 2 * N, True)
    out, status = est.denoise(noisy, patience=0, return_status=True)
    assert status.gain_db == pytest.approx(gain_db(clean, noisy, out), abs=0.3)


@pytest.mark.parametrize("rate", [None, 8000])
@pytest.mark.parametrize("edges", [(400, 1200), (500, 950)], ids=str)
def test_morse_from_the_first_sample_in_round_hiss(edges, rate, rng):
    clean = voice_harm.keyed(rng, 8000, 20, 25)
    shape = signal.butter(2, edges, "band", fs=8000, output="sos")
    noise = signal.sosfilt(shape, white(rng, clean.size, False))
    noisy = clean + noise * clean.std() / noise.std() / 1.5
    assert gain_db(clean, noisy, est.denoise(noisy, sample_rate=rate)) > 7


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("cnr", [10, 25])
def test_packets_keep_their_level_behind_an_fm_detector(cnr, seed):
    assert min(quieting.level_changes(cnr, seed)) > -1


@pytest.mark.parametrize("offset", [0, 1013])
@pytest.mark.parametrize(("value", "length"), [(-1, 2048), (0.004, 20_000), (5000, 9000)])
def test_a_receiver_that_sticks_costs_nothing_later(value, length, offset, rng):
    clean = offset + 0.1 * np.exp(0.7j * np.arange(4 * N))
    noisy = clean + white(rng, 4 * N, True, 0.002)
    stuck = noisy.astype(complex)
    stuck[100_100 : 100_100 + length] = value * (1 + 1j)
    usual, later = (gain_db(clean[-N:], noisy[-N:], est.denoise(y)[-N:]) for y in (noisy, stuck))
    assert later > usual - 1


@pytest.mark.parametrize("lead_in", [0, 2])
@pytest.mark.parametrize("snr", voice_harm.SNRS)
@pytest.mark.parametrize("edges", voice_harm.MORSE_FILTERS, ids=str)
def test_voice_does_not_harm_morse(edges, snr, lead_in, rng):
    for speed in (10, 35):
        sent = voice_harm.keyed(rng, 8000, speed, 8)
        assert voice_harm.gain_db(sent, 8000, edges, snr, lead_in) > -0.5


@pytest.mark.parametrize("snr", [15, 20, 30, 40])
def test_voice_does_not_harm_a_strong_station(snr, recordings):
    speech = voice_harm.voice.spoken(recordings / "audio/librivox_austen_16k.wav")
    assert voice_harm.gain_db(speech, 16_000, (300, 2700), snr, 2) > -0.5


@pytest.mark.parametrize(
    "arguments", [{"lag": 9}, {"profile": "voice", "patience": 99}, {"lag": 9, "mode": "tracking"}]
)
def test_an_argument_that_is_ignored_warns(arguments):
    for make in (est.denoiser_cc, lambda **more: est.denoise(np.zeros(9), **more)):
        with pytest.warns(UserWarning, match="(lag|patience) is ignored: only the"):
            make(**arguments)
