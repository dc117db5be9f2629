# SPDX-License-Identifier: GPL-3.0-or-later
"""The Denoiser's general profile on what real receivers give."""

import shutil

import numpy as np
import pytest
import soundfile
from gnuradio import estimation as est
from gnuradio.estimation.cli import main
from scipy import signal

import captures
import fading
import other_decoders
import reach
import receivers
from flowgraphs import block, live, run, tag, wait_until
from signals import band, gain_db, rms, white
from waveforms import waveform

N = 200_000
pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.estimation.PassThroughWarning")


# Filters and colour.


@pytest.mark.parametrize("name", receivers.SIGNALS)
@pytest.mark.parametrize("place", receivers.CHANNELS)
def test_blind_is_nearly_as_good_as_told(place, name):
    blind, _, told = receivers.gains(*receivers.received(receivers.CHANNELS[place], name, 10, 4))
    assert blind > max(told - 2, 3)


@pytest.mark.parametrize("name", receivers.SIGNALS)
def test_real_hf_noise_goes_as_predicted(name, recordings):
    channel = receivers.recorded_hf(recordings)
    blind, predicted, told = receivers.gains(*receivers.received(channel, name, 0, 4))
    assert blind > told - 2
    assert predicted == pytest.approx(blind, abs=2)


def test_speech_behind_an_ssb_filter(recordings):
    blind, _, told = receivers.gains(*receivers.speech(recordings, 5, 4))
    assert blind > max(told - 1, 6)


def test_the_steady_mode_and_identify_see_through_a_filter_too():
    clean, noise = receivers.received(receivers.CHANNELS["low-pass, 25%"], "carrier", 0, 4)
    noisy = clean + noise[receivers.LEAD_IN :]
    steady, status = est.denoise(noisy, mode="steady", return_status=True)
    assert gain_db(clean, noisy, steady) == pytest.approx(status.gain_db, abs=2)
    for out in (steady, est.kalman_smooth(noisy, est.identify(noisy))):
        assert gain_db(clean, noisy, out) > 15


def test_the_command_says_what_would_help_when_it_does_nothing(rng, tmp_path, capsys):
    hiss = receivers.CHANNELS["SSB audio"].noise(rng, N).real
    soundfile.write(tmp_path / "in.wav", hiss, 48_000)
    assert main(["denoise", str(tmp_path / "in.wav"), str(tmp_path / "out.wav")]) == 0
    printed = capsys.readouterr()
    assert "--learn-noise" in printed.err
    assert "Predicted gain" not in printed.out + printed.err


def test_the_status_gives_advice_only_when_nothing_is_gained(rng):
    noise = white(rng, N, True)
    assert "packets" in est.denoise(noise, return_status=True)[1].advice
    assert "next to nothing" in est.denoise(noise, 1e-3, return_status=True)[1].advice
    assert not est.denoise(noise + band(rng, N), return_status=True)[1].advice


# Mutes, offsets and tags.


@pytest.mark.parametrize("level", [0, 1e-6, 2e-3, 0.1, np.nan])
@pytest.mark.parametrize("start", [100_000, 107_777])
def test_the_gain_is_back_at_once_after_a_mute(start, level, rng, is_complex):
    clean = 2 * band(rng, N, is_complex=is_complex) * (np.arange(N) % 20_000 < 8000)
    noisy = clean + white(rng, N, is_complex)
    muted = np.r_[noisy[:start], level * white(rng, 32_000, is_complex), noisy[start:]]
    after = slice(start + 4000, start + 24_000)
    gains = [
        gain_db(clean[after], noisy[after], out[after])
        for out in (est.denoise(muted)[32_000:], est.denoise(noisy))
    ]
    assert gains[0] > gains[1] - 1


@pytest.mark.parametrize("offset", [1013, -10_000, 101_325])
@pytest.mark.parametrize(("drift", "least"), [(0, 22), (20, 18)])
def test_an_offset_costs_nothing(offset, drift, least, rng, is_complex):
    clean = np.sin(0.02 * np.arange(N)) + np.linspace(0, drift, N)
    noise = white(rng, N, is_complex, 0.25)
    clean = clean + offset * (1 + 1j if is_complex else 1)
    assert gain_db(clean, clean + noise, est.denoise(clean + noise)) > least


@pytest.mark.parametrize("mode", ["auto", "steady"])
def test_a_stale_rate_tag_changes_nothing(mode, rng):
    time = np.arange(1 << 19)
    clean = np.exp(1j * rng.uniform(-3, 3, 16).repeat(32_768) * time)
    noisy = (clean + white(rng, time.size, True)).astype(np.complex64)
    outs = [
        run(est.denoiser_cc(mode=mode), noisy, [tag(0, "rx_rate", rate)]).out
        for rate in (48e3, 20e6)
    ]
    np.testing.assert_array_equal(*outs)
    assert gain_db(clean, noisy, outs[0]) > 15


def test_a_retune_forgets_the_floor(rng):
    noisy = np.r_[band(rng, N) + white(rng, N, True), white(rng, N, True)]
    out = run(est.denoiser_cc(warn=lambda _: None), noisy, [tag(N, "rx_freq", 1e6)]).out
    np.testing.assert_array_equal(out[N + 2000 :], noisy[N + 2000 :])


@pytest.mark.parametrize("period", [4096, 20_000])
def test_identify_finds_the_noise_that_the_denoiser_finds(period, rng):
    time = np.arange(N) % period - period / 2
    clean = 10**1.5 * np.exp(1j * np.pi * time**2 / period)
    noisy = clean + white(rng, N, True)
    model = est.identify(noisy)
    assert model.noise_variance == pytest.approx(1, rel=0.2)
    assert est.denoise(noisy, return_status=True)[1].noise_power == pytest.approx(1, rel=0.2)
    assert gain_db(clean, noisy, est.kalman_smooth(noisy, model)) > -0.1


def test_gaps_in_a_strong_signal_are_bridged(rng, is_complex):
    clean = 30 * band(rng, N, is_complex=is_complex)
    noisy = clean + white(rng, N, is_complex)
    broken = np.where(rng.random(N) < 0.002, np.nan, noisy)
    assert (
        gain_db(clean, noisy, est.denoise(broken)) > gain_db(clean, noisy, est.denoise(noisy)) - 0.5
    )


# No harm.


@pytest.mark.parametrize("path", fading.PATHS)
@pytest.mark.parametrize("name", ["flat, 1%", "flat, 30%", "QPSK, 32"])
def test_a_strong_signal_that_fades_or_drifts_is_not_taken_for_noise(name, path):
    blind, told = fading.gains(name, path, 25, seed=1)
    assert blind > told - 2


def test_fading_ofdm_that_fills_most_of_the_band_is_not_harmed():
    assert fading.gains("OFDM, 52 of 64", "Rician", 25)[0] > -0.5


@pytest.mark.parametrize("packets", [[60_000], [40_000, 90_000, 125_000]])
@pytest.mark.parametrize("level_db", [-4, -25])
def test_a_packet_that_quiets_an_fm_receiver_keeps_its_level(packets, level_db, rng):
    audio = signal.lfilter(signal.firwin(61, 9e3, fs=48e3), 1, white(rng, N, False))
    audio /= rms(audio)
    symbols = signal.lfilter(np.hanning(7) / 3, 1, rng.choice([-1, 1], 4000).repeat(5))
    for start in packets:
        audio[start : start + symbols.size] = symbols * 10 ** (level_db / 20)
    out = est.denoise(audio)
    for start in packets:
        packet = slice(start, start + symbols.size)
        assert rms(out[packet] - audio[packet]) < 0.1 * rms(audio[packet])


def test_a_real_packet_that_quiets_an_fm_receiver_keeps_its_level(recordings):
    audio = captures.read(recordings / "satellites/upmsat_2.wav")
    taps = signal.firwin(201, 900, fs=48_000)
    before, after = (
        rms(signal.oaconvolve(each, taps, "same")[65_000:163_000])
        for each in (audio, est.denoise(audio))
    )
    assert 20 * np.log10(after / before) == pytest.approx(0, abs=1)


@pytest.mark.parametrize("beacon", [0.1, 0.25])
@pytest.mark.parametrize("noise", [0.1, 1])
def test_no_image_of_a_weak_carrier_appears_beside_a_keyed_one(beacon, noise, rng):
    turns = 2j * np.pi * np.arange(2 * N) / 250e3
    keyed = rng.integers(2, size=2 * N // 500).repeat(500) * np.exp(30e3 * turns)
    clean = keyed + beacon * np.exp(-55e3 * turns)
    out = est.denoise(clean + white(rng, 2 * N, True, noise))
    assert abs(np.mean(out * np.exp(-115e3 * turns))) < beacon / 100
    assert abs(np.mean(out * np.exp(55e3 * turns))) > 0.8 * beacon


@pytest.mark.parametrize("name", ["AM", "keying"])
def test_a_strong_carriers_sidebands_are_not_noise(name, rng):
    if name == "AM":
        programme = signal.lfilter(*signal.butter(2, 0.02, fs=1), white(rng, N, False))
        envelope = 1 + 0.3 * programme / rms(programme)
    else:
        envelope = signal.lfilter(np.hanning(41) / 20, 1, rng.integers(2, size=N // 40).repeat(40))
    clean = envelope * np.exp(0.9j * np.arange(N))
    for noise in (1e-2, 1e-4):
        noisy = clean + white(rng, N, True, noise)
        assert gain_db(clean, noisy, est.denoise(noisy)) > -0.1


@pytest.mark.skipif(not shutil.which("rtl_433"), reason="rtl_433 is not installed")
@pytest.mark.parametrize("name", reach.DEVELOPED_ON + reach.HELD_OUT)
def test_rtl_433_loses_nothing(name, recordings):
    case = other_decoders.Case(name, reach.SAMPLE_RATE, reach.alone)
    read, lost = other_decoders.as_recorded(reach.devices(recordings)[name], case)
    assert (read > 0, lost) == (True, 0)


# Delay.


@pytest.mark.parametrize("profile", ["general", "packets"])
def test_an_empty_channel_comes_out_within_the_latency(profile, rng, is_complex):
    denoiser = block("denoiser", is_complex, profile=profile)
    noise = white(rng, denoiser.latency() + 1, is_complex)
    flowgraph, tap, sink = live([denoiser], noise.dtype)
    try:
        tap.send(noise)
        wait_until(lambda: sink.nitems_read(0) > 0)
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert denoiser.latency() < (15_500 if profile == "general" else 100_000)


def test_the_sample_rate_shortens_the_delay_of_audio(rng):
    assert est.denoiser_ff(sample_rate=8000).latency() < 0.4 * 8000
    assert est.denoiser_ff(sample_rate=10).latency() == est.denoiser_ff().latency()
    clean = waveform("five tones", rng, N, False)
    noisy = clean + white(rng, N, False)
    assert gain_db(clean, noisy, est.denoise(noisy, sample_rate=8000)) > 12


def test_patience_holds_the_start_back_until_a_floor_shows(rng):
    noisy = white(rng, N, True)
    noisy[100_000:120_000] += band(rng, 20_000)
    patient = est.denoiser_cc(patience=150_000)
    assert patient.latency() == 150_000
    out = run(patient, noisy, chunk=777).out
    np.testing.assert_array_equal(out, est.denoise(noisy))
    assert rms(out[:90_000]) < 0.1
    np.testing.assert_array_equal(run(est.denoiser_cc(), noisy).out[:90_000], noisy[:90_000])
