"""The Denoiser in a flowgraph."""

import threading

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import estimation as est
from gnuradio.estimation import _native
from gnuradio.estimation.denoising.options import kernel_options

from flowgraphs import run, source_and_sink, wait_until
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
