# SPDX-License-Identifier: GPL-3.0-or-later
"""The Denoiser in a flowgraph."""

import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import estimation as est
from gnuradio.estimation import _native
from gnuradio.estimation.denoising.options import kernel_options
from scipy import signal

from flowgraphs import live, run, source_and_sink, wait_until
from signals import gain_db, peak_of, white

WINDOW = 1 << 15


@pytest.mark.parametrize("keywords", [{"mode": "steady"}, {"continuous": False}], ids=str)
def test_the_steady_denoiser_is_an_identifier_and_a_smoother(keywords, hopping):
    identifier = est.model_identifier_cc(continuous=keywords.get("continuous", True))
    chain = [identifier, est.fixed_lag_smoother_cc(None, 512)]
    out = run(est.denoiser_cc(**keywords), hopping[1]).out
    np.testing.assert_array_equal(out, run(chain, hopping[1]).out)


def test_denoiser_is_the_array_function(hopping):
    clean, noisy = hopping
    result = run(est.denoiser_cc(), noisy)
    np.testing.assert_array_equal(result.out, est.denoise(noisy))
    assert not result.tags
    assert gain_db(clean, noisy, result.out) > 14
    assert gain_db(clean[:500], noisy[:500], result.out[:500]) > 12


def test_denoiser_with_defaults_can_be_shown_beside_its_input(rng):
    noise = white(rng, 700_000, True)
    reasons = []
    source, sink = source_and_sink(noise)
    subtract = blocks.sub_cc()
    flowgraph = gr.top_block()
    flowgraph.connect(source, est.denoiser_cc(warn=reasons.append), subtract, sink)
    flowgraph.connect(source, (subtract, 1))
    flowgraph.run()
    np.testing.assert_array_equal(sink.data(), np.zeros_like(noise))
    assert len(reasons) == 1


def test_the_denoisers_models_leave_beside_the_stream(hopping):
    source, sink = source_and_sink(hopping[1])
    denoiser, messages = est.denoiser_cc(), blocks.message_debug()
    flowgraph = gr.top_block()
    flowgraph.connect(source, denoiser, sink)
    flowgraph.msg_connect(denoiser, "model", messages, "store")
    flowgraph.run()
    last = est.model_from_pmt(messages.get_message(messages.num_messages() - 1))
    assert last == denoiser.model()
    assert (peak_of(last), last.noise_variance) == pytest.approx((-0.3, 1), abs=0.05)
    np.testing.assert_array_equal(sink.data(), est.denoise(hopping[1]))


def test_the_denoiser_never_waits_for_a_fit(hopping):
    release = threading.Event()
    options = kernel_options("general", None, "auto", True, 0, WINDOW, 0)
    denoiser = _native.denoiser_cc(options, lambda window: release.wait() and None)
    source, sink = source_and_sink(hopping[1])
    flowgraph = gr.top_block()
    flowgraph.connect(source, denoiser, sink)
    flowgraph.msg_connect(denoiser, "model", blocks.message_debug(), "store")
    flowgraph.start()
    try:
        wait_until(lambda: len(sink.data()) == hopping[1].size)
    finally:
        release.set()
        flowgraph.wait()


def messages_of(denoiser, samples, *ports):
    source, sink = source_and_sink(samples)
    flowgraph, stores = gr.top_block(), [blocks.message_debug() for _ in ports]
    flowgraph.connect(source, denoiser, sink)
    for port, store in zip(ports, stores, strict=True):
        flowgraph.msg_connect(denoiser, port, store, "store")
    flowgraph.run()
    return [[store.get_message(i) for i in range(store.num_messages())] for store in stores]


@pytest.mark.parametrize(
    "keywords", [{}, {"mode": "steady"}, {"profile": "packets"}, {"profile": "voice"}], ids=str
)
def test_the_figures_leave_as_pairs_and_the_noise_as_a_spectrum(keywords, rng):
    taps = [1, 0.3]
    noise = signal.lfilter(taps, 1, white(rng, 8 * WINDOW, True))
    noisy = (noise + np.exp(0.5j * np.pi * np.arange(noise.size))).astype("F")
    ports = "status", "snr_db", "gain_db", "spectrum"
    statuses, *figures, spectra = messages_of(est.denoiser_cc(**keywords), noisy, *ports)
    for key, pairs in zip(ports[1:3], figures, strict=True):
        assert pmt.to_python(pairs[-1]) == (key, round(pmt.to_python(statuses[-1])[key]))
        assert len(pairs) == len(statuses)

    display, sinks = est.noise_spectrum(20), (blocks.vector_sink_f(20), blocks.vector_sink_f(20))
    flowgraph = gr.top_block()
    for port, sink in enumerate(sinks):
        flowgraph.connect((display, port), sink)
    flowgraph.start()
    for message in (pmt.PMT_T, statuses[-1], spectra[-1]):
        display.to_basic_block()._post(pmt.intern("spectrum"), message)
    wait_until(lambda: all(sink.data() for sink in sinks))
    flowgraph.stop()
    flowgraph.wait()
    density = abs(np.fft.fftshift(np.fft.fft(taps, 20))) ** 2
    with_tone = 10 * np.log10(density + 20 * (np.arange(20) == 15))
    np.testing.assert_allclose(sinks[0].data(), with_tone, atol=0.5)
    # Where all that is steady is noise, the tone is too.
    expected = with_tone if "profile" in keywords else 10 * np.log10(density)
    np.testing.assert_allclose(sinks[1].data(), expected, atol=1)


def test_with_no_floor_the_snr_port_sends_a_number(rng):
    denoiser = est.denoiser_cc(warn=lambda reason: None)
    (pairs,) = messages_of(denoiser, white(rng, 2 * WINDOW, True), "snr_db")
    assert pmt.to_python(pairs[-1]) == ("snr_db", -40)


@pytest.mark.parametrize("keywords", [{}, {"noise_variance": 1}, {"mode": "steady"}], ids=str)
def test_forgetting_brings_back_a_signal_that_was_learnt_as_noise(keywords, rng):
    tone = np.exp(0.7j * np.arange(12 * WINDOW))
    warnings, levels = [], []
    denoiser = est.denoiser_cc(warn=warnings.append, **keywords)
    flowgraph, tap, sink = live([denoiser], np.complex64)
    for press in (denoiser.learn_noise, denoiser.forget_noise):
        press()
        wanted = (len(levels) + 1) * tone.size - 4 * WINDOW
        tap.send((tone + white(rng, tone.size, True)).astype("F"))
        wait_until(lambda wanted=wanted: tap.is_idle() and sink.nitems_read(0) > wanted)
        levels.append(np.mean(abs(np.array(sink.data()[-WINDOW:]))))
    tap.close()
    flowgraph.wait()
    assert levels[0] < 0.5 and levels[1] == pytest.approx(1, abs=0.05)
    assert not warnings
