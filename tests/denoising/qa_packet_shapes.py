# SPDX-License-Identifier: GPL-3.0-or-later
"""The pulses that the packets profile gives, beside those that were sent and those of its twin."""

from functools import partial

import numpy as np
import pytest
from gnuradio import estimation as est
from scipy import signal

import keying
from keying import Transmitter
from reference import packets as twin

RATE, CORE = 250e3, 32_768
denoise = partial(est.denoise, profile="packets")


def in_noise(rng, *bursts, size=CORE):
    """Of (first sample, samples at an amplitude of 1, SNR in dB)."""
    samples = keying.noise(size, 0, rng)
    for first, burst, snr in bursts:
        samples[first : first + burst.size] += 10 ** (snr / 20) * burst
    return samples


def packet(rng, *transmitter, **shape):
    return Transmitter(*transmitter, **shape).send(keying.payloads(1, rng)[0], RATE, rng)


def edges(samples):
    return np.flatnonzero(np.diff(np.r_[0, samples != 0, 0]))


def frequencies(samples):
    return np.angle(samples[1:] * samples[:-1].conj()) / (2 * np.pi) * RATE


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("kind", "chip", "snr"),
    [("PWM", 400e-6, -6), ("PPM", 300e-6, -4), ("Manchester", 80e-6, 3), ("PWM", 60e-6, 30)],
)
def test_on_off_keying_is_as_the_twin_gives_it(kind, chip, snr, seed):
    rng = np.random.default_rng(seed)
    noisy = in_noise(rng, (4000, packet(rng, kind, chip, 41e3), snr))
    ours, theirs = edges(denoise(noisy, 1.0)), edges(twin.packets(noisy))
    assert ours.size == theirs.size > 40
    # The twin does not shorten the first pulses.
    assert np.median(abs(ours - theirs)) <= 2
    assert abs(ours - theirs)[12:].max() < chip * RATE / 2


@pytest.mark.parametrize("snr", [2, 30])
def test_fsk_and_a_weak_neighbour_are_as_the_twin_gives_them(snr, rng):
    fsk = packet(rng, "FSK", 200e-6, -20e3, 30e3)
    noisy = in_noise(rng, (3000, fsk, snr), (14_000, packet(rng, "PWM", 300e-6, 70e3), -2))
    ours, theirs = denoise(noisy, 1.0), twin.packets(noisy)
    assert edges(ours).size == edges(theirs).size == 2 + 2 * keying.BITS
    difference = (frequencies(ours) - frequencies(theirs))[3000 : 3000 + fsk.size]
    assert np.mean(abs(difference) < 1000) > 0.97


@pytest.mark.sanitized
@pytest.mark.parametrize("snr", [0, 12, 40])
def test_fsk_comes_out_as_its_two_tones_and_has_no_seam(snr, rng):
    sent = np.tile(packet(rng, "FSK", 400e-6, 10e3, 25e3), 9)
    out = denoise(in_noise(rng, (20_000, sent, snr), size=3 * CORE))
    np.testing.assert_allclose(edges(out), [20_000, 20_000 + sent.size], atol=30)
    heard = frequencies(out[20_000 : 20_000 + sent.size])[30:-30]
    np.testing.assert_allclose(abs(heard - 10e3), 25e3, atol=1000)
    assert np.mean((heard > 10e3) == (frequencies(sent)[30:-30] > 10e3)) > 0.96


@pytest.mark.parametrize("kind", ["four tones", "PSK", "a sweep"])
def test_other_modulations_keep_their_phase(kind, rng):
    steps = {
        "four tones": rng.choice([-0.9, -0.3, 0.3, 0.9], 200).repeat(40),
        "PSK": np.pi * rng.integers(0, 2, 8000) * (np.arange(8000) % 50 == 0) + 0.5,
        "a sweep": np.linspace(-1, 1, 8000),
    }
    sent = np.exp(1j * np.cumsum(steps[kind]))
    out = denoise(in_noise(rng, (9000, sent, 25)))[9000:17_000]
    assert abs(np.mean(out * sent.conj())) > 0.69


@pytest.mark.parametrize("snr", [6, 12, 20])
@pytest.mark.parametrize("shape", [{"chirp": -40e3}, {"rise": 0.3}], ids=str)
def test_a_slow_start_leaves_no_slivers(shape, snr, rng):
    noisy = in_noise(rng, (20_000, packet(rng, "PPM", 1500e-6, 2e3, **shape), snr), size=3 * CORE)
    widths = np.diff(edges(denoise(noisy)))
    assert widths.size == 2 * keying.BITS + 1
    assert widths.min() > 200


@pytest.mark.parametrize("start", CORE + np.arange(-130, 30, 8))
def test_a_pulse_stays_whole_where_two_windows_meet(start, rng):
    sent = np.tile(np.arange(300) < 120, 60) * np.exp(0.9j * np.arange(18_000))
    out = denoise(in_noise(rng, (start - 9000, sent, -1), size=2 * CORE))
    np.testing.assert_allclose(edges(out), start - 9000 + edges(sent), atol=35)


def test_a_bare_carrier_passes_for_two_seconds(rng):
    carrier = np.exp(1j * (np.arange(1_000_000) + 40 * np.sin(np.arange(1_000_000) / 20_000)))
    first, last = edges(denoise(in_noise(rng, (100_000, carrier, 10), size=1_100_000)))
    assert first == pytest.approx(100_000, abs=10)
    assert 1.8 < (last - first) / RATE < 2.3


@pytest.mark.parametrize("stuck", [1000, 14_500, 90_000])
def test_a_capture_may_open_with_an_unfilled_buffer(stuck, rng):
    sent = packet(rng, "PWM", 400e-6, 30e3)
    noisy = np.r_[np.full(stuck, -20 - 20j, "F"), in_noise(rng, (2000, sent, 10))]
    np.testing.assert_allclose(edges(denoise(noisy)), stuck + 2000 + edges(sent), atol=10)


@pytest.mark.parametrize("kind", ["white", "filtered", "a spur", "a step", "sparks", "a dropout"])
def test_noise_comes_out_as_silence(kind, rng):
    noise = keying.noise(20 * CORE + 77, 0, rng)
    time = np.arange(noise.size)
    noisy = {
        "white": noise,
        "filtered": signal.lfilter(signal.firwin(129, 0.2), 1, noise) + 0.01 * noise[::-1],
        "a spur": noise + 3 * np.exp(1j * (2 * time + 500 * np.sin(time / 40_000))),
        "a step": noise * np.where(time > 300_000, 3, 1),
        "sparks": noise * np.where(time % 9001 < 2, 20, 1),
        "a dropout": noise * (abs(time - 300_000) > 20_001),
    }[kind]
    assert not denoise(noisy)[:-1000].any()  # The end cuts filtered noise off with a click.
