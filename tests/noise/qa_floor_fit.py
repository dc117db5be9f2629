# SPDX-License-Identifier: GPL-3.0-or-later
"""The floor under a steady signal, against its NumPy twin and the noise that was added."""

import numpy as np
import pytest
from gnuradio.estimation import _native
from scipy import signal

from reference.noise_floor import noise_floor
from signals import band, white
from waveforms import waveform

FRAMES = 128
N = 1024 * (FRAMES + 1)


def coloured(zeros, poles):
    return lambda rng, is_complex: signal.lfilter(zeros, poles, white(rng, N, is_complex))


def named(name):
    return lambda rng, is_complex: waveform(name, rng, N, is_complex)


# name: (the signal, its SNR in dB, whether its floor can be told)
CASES = {
    "flat band": (lambda rng, is_complex: band(rng, N, is_complex=is_complex), 10, True),
    "tones": (named("five tones"), 0, True),
    "QPSK": (named("QPSK, 8"), 20, True),
    "weak resonance": (coloured([1], [1, -1.2, 0.8]), -5, True),
    "weak low-pass": (coloured([1], [1, -0.85]), -3, True),
    "strong resonance": (coloured([1], [1, -0.6, 0.5]), 40, False),
    "strong low-pass": (coloured([1], [1, -0.5]), 30, False),
    "echo": (coloured([1, 0.3], [1]), 25, False),
    "white": (coloured([1], [1]), 10, False),
}


def welch(sent, snr, rng, is_complex):
    noisy = sent / sent.std() * 10 ** (snr / 20) + white(rng, N, is_complex)
    return signal.welch(noisy, nperseg=2048, detrend=False, return_onesided=False)[1].astype(float)


@pytest.mark.sanitized
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # The twin's fits stray on their way.
@pytest.mark.parametrize("name", CASES)
def test_the_floor_is_the_twins_and_the_true_one_or_none(name, rng, is_complex):
    make, snr, can_be_told = CASES[name]
    power = welch(make(rng, is_complex), snr, rng, is_complex)
    found = _native.floor_under_signal(power, FRAMES, not is_complex).variance
    assert found == pytest.approx(noise_floor(power, FRAMES, not is_complex), rel=0.05)
    assert found == pytest.approx(float(can_be_told), rel=0.1)


@pytest.mark.parametrize("period", [8, 12, 16])
def test_the_nulls_of_square_pulses_show_the_floor(period, rng, is_complex):
    sent = rng.choice([-1.0, 1.0], N // period + 1).repeat(period)[:N]
    power = welch(sent, 0, rng, is_complex)
    floor = _native.floor_under_signal(power, FRAMES, not is_complex)
    assert floor.variance == pytest.approx(1, rel=0.1)


@pytest.mark.sanitized
@pytest.mark.parametrize("bins", [8, 16, 64, 256])
@pytest.mark.parametrize("frames", [1, 30, 10**6])
def test_any_spectrum_gives_a_floor_below_it_or_none(bins, frames, rng, is_complex):
    for spread in (0, 0.1, 3, 30):
        power = np.exp(spread * np.cumsum(rng.standard_normal(bins)) / bins**0.5)
        power = power if is_complex else power + np.roll(power[::-1], 1)
        floor = _native.floor_under_signal(power, frames, not is_complex)
        assert 0 <= floor.variance <= 2 * power.mean()
