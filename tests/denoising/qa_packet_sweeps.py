# SPDX-License-Identifier: GPL-3.0-or-later
"""Behind the packets profile, rtl_433 reads what it reads alone: small seeded sweeps."""

import shutil

import numpy as np
import pytest
from gnuradio import estimation as est

import busy_band
import captures
import keying
import keying_sweep
import reach
from keying import Transmitter
from keying_sweep import Case

pytestmark = pytest.mark.skipif(not shutil.which("rtl_433"), reason="rtl_433 is not installed")
SNRS = np.array([60, 36, 24, 18, 14, 10, 6])


@pytest.mark.parametrize("frequency", ["433.92M", "868.3M"])
@pytest.mark.parametrize("kind", keying.KINDS)
@pytest.mark.parametrize(
    ("chip", "rate"), [(10e-6, 2.4e6), (30e-6, 1e6), (80e-6, 250e3), (2e-3, 250e3)]
)
def test_any_keying_is_read_wherever_rtl_433_alone_reads_it(kind, chip, rate, frequency):
    seed = keying.KINDS.index(kind)
    offset = np.random.default_rng([seed, int(chip * 1e6)]).uniform(-0.35, 0.35) * rate
    case = Case(Transmitter(kind, chip, offset, 0.07 * rate, rise=0.1), rate, -28, frequency)
    result = keying_sweep.run_case(seed, case, SNRS)
    assert not result.lost.any()
    assert result.behind[1:-1].all()


@pytest.mark.parametrize("kind", keying.KINDS)
def test_fast_keying_gains_6_db(kind):
    case = Case(Transmitter(kind, 50e-6, 120e3, 60e3, rise=0.1), 1e6, -20, "868.3M")
    result = keying_sweep.run_case(0, case)
    assert result.gain_db(result.alone) >= 6


@pytest.mark.parametrize("kind", busy_band.KINDS)
def test_a_busy_band_gives_more_messages_and_loses_next_to_none(kind):
    cases = [busy_band.run_case(kind, seed) for seed in range(20_000, 20_008)]
    alone, tuned, behind = np.hstack(cases)
    assert behind.sum() >= max(alone.sum(), tuned.sum(), 8)
    # Of two that collide, the stronger is kept, and rtl_433 alone may have the other.
    collide = kind in ("two at once", "strong after weak")
    assert np.sum(alone & ~behind) <= collide * alone.sum() / 10


def test_a_remote_that_is_held_down_keeps_all_its_repeats(rng):
    band = busy_band.Band(rng, 250e3, np.zeros(1_300_000, "F"))
    band.repeat(Transmitter("PWM", 500e-6, -4e3), 0.3, 5, 50)
    assert band.read(est.denoise(band.received(), profile="packets")).all()


def test_the_manuals_picture():
    band = busy_band.street()
    assert band.read(band.received()).sum() == 2
    assert band.read(est.denoise(band.received(), profile="packets")).all()


@pytest.mark.parametrize("share", [0.15, 0.3])
def test_real_captures_that_open_anywhere_keep_their_messages(share, recordings):
    read = 0
    for name, capture in reach.devices(recordings).items():
        weaker = captures.Receiver(capture).farther(capture, 4, 0)[captures.LEAD_IN :]
        for samples in (capture, weaker):
            cut = samples[int(share * capture.size) :]
            wanted = reach.alone(cut) & reach.alone(capture)
            assert reach.denoised(cut) >= wanted, name
            read += len(wanted)
    assert read > 15
