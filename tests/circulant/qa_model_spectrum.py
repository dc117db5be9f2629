# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectra from models: the block, and the fit that parts close tones."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import estimation as est
from statsmodels.regression.linear_model import burg

from flowgraphs import wait_until
from signals import markov


def test_each_message_gives_the_models_spectrum(capfd):
    pole = 0.9 * np.exp(0.4j * np.pi)
    model = est.fit_circulant(pole ** np.arange(400), 0.5, 1, 1)
    tested, sink, flowgraph = est.model_spectrum(64), blocks.vector_sink_f(64), gr.top_block()
    flowgraph.connect(tested, sink)
    flowgraph.start()
    for message in (pmt.PMT_T, est.constant_model().to_pmt(), model.to_pmt()):
        tested.to_basic_block()._post(pmt.intern("model"), message)
    wait_until(lambda: len(sink.data()) == 64)
    flowgraph.stop()
    flowgraph.wait()
    delays = np.exp(-2j * np.pi * np.arange(-32, 32) / 64)
    expected = 10 * np.log10(0.19 / abs(1 - pole * delays) ** 2 + 0.5)
    np.testing.assert_allclose(sink.data(), expected, atol=1e-4)
    assert "".join(capfd.readouterr()).count("ignored a model message") == 2


def test_the_autoregression_is_burgs(rng):
    y = markov(rng, 200, 0.8).astype(float)
    expected = burg(y, 6, demean=False)[0]
    np.testing.assert_allclose(est.fit_autoregression(y, 6).transition.ravel(), expected, atol=1e-9)
    turned = est.fit_autoregression(y * np.exp(0.3j * np.arange(200)), 6).transition.ravel()
    np.testing.assert_allclose(turned, expected * np.exp(0.3j * np.arange(1, 7)), atol=1e-9)


def test_too_few_samples_are_refused():
    with pytest.raises(ValueError, match="more than 4 samples"):
        est.fit_autoregression(np.ones(4), 4)
