# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs blocks on arrays."""

import time
from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio import estimation as est


def block(name, is_complex, *args, **kwargs):
    suffix = "cc" if is_complex else "ff"
    return (getattr(est, f"{name}_{suffix}", None) or getattr(est, f"{name}_v{suffix}"))(
        *args, **kwargs
    )


def tag(offset, key, value):
    result = gr.tag_t()
    result.offset, result.key = offset, pmt.intern(key)
    result.value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    return result


def source_and_sink(y, tags=(), repeat=False):
    if np.iscomplexobj(y):
        return blocks.vector_source_c(y, repeat, 1, tags), blocks.vector_sink_c()
    return blocks.vector_source_f(y, repeat, 1, tags), blocks.vector_sink_f()


def run(chain, y, tags=(), chunk=None, variance=False):
    """`chunk` bounds the items that the scheduler moves in one call."""
    chain = chain if isinstance(chain, list) else [chain]
    source, sink = source_and_sink(y, tags)
    variances = blocks.vector_sink_f()
    flowgraph = gr.top_block()
    flowgraph.connect(source, *chain, sink)
    if variance:
        flowgraph.connect((chain[-1], 1), variances)
    flowgraph.run(chunk or 10**7)
    return SimpleNamespace(
        out=np.array(sink.data(), y.dtype), variance=np.array(variances.data()), tags=sink.tags()
    )


def run_vectors(tested, inputs, outputs, tags=(), chunk=None):
    """Each output is a vector length, or that and a type. Gives them, and the first's tags."""
    flowgraph, sinks = gr.top_block(), []
    for port, values in enumerate(inputs):
        source = blocks.vector_source_c if np.iscomplexobj(values) else blocks.vector_source_f
        flowgraph.connect(
            source(values.ravel(), False, values.shape[1], () if port else tags), (tested, port)
        )
    shapes = [each if isinstance(each, tuple) else (each, inputs[0].dtype) for each in outputs]
    for port, (size, dtype) in enumerate(shapes):
        sinks.append(
            (blocks.vector_sink_c if dtype == np.complex64 else blocks.vector_sink_f)(size)
        )
        flowgraph.connect((tested, port), sinks[-1])
    flowgraph.run(chunk or 10**7)
    arrays = [
        np.array(sink.data(), dtype).reshape(-1, size)
        for sink, (size, dtype) in zip(sinks, shapes, strict=True)
    ]
    return arrays, sinks[0].tags()


class Tap(gr.sync_block):
    """A live source: it sends what it is given, and never ends until it is closed."""

    def __init__(self, dtype):
        super().__init__("tap", None, [dtype])
        self._pieces = []

    def send(self, samples):
        self._pieces.append(samples)

    def is_idle(self):
        return not self._pieces

    def close(self):
        self._pieces.append(None)

    def work(self, _, outputs):
        if not self._pieces:
            time.sleep(0.001)
            return 0
        if self._pieces[0] is None:
            return -1
        piece = self._pieces[0]
        count = min(len(piece), len(outputs[0]))
        outputs[0][:count] = piece[:count]
        self._pieces[0] = piece[count:]
        if count == len(piece):
            del self._pieces[0]
        return count


LIVE = []  # conftest.py stops these, since one that a failed test left running would hang Python.


def live(chain, dtype):
    """A running flowgraph, its source and its sink."""
    tap, (_, sink) = Tap(dtype), source_and_sink(np.zeros(0, dtype))
    flowgraph = gr.top_block()
    flowgraph.connect(tap, *chain, sink)
    flowgraph.start()
    LIVE.append((flowgraph, tap))
    return flowgraph, tap, sink


def wait_until(condition, times_in_a_row=1):
    """The limit only turns a hang into a failure."""
    give_up, times = time.monotonic() + 60, 0
    while (times := times + 1 if condition() else 0) < times_in_a_row:
        assert time.monotonic() < give_up
        time.sleep(0.002)


def models_in(tags):
    return [
        (each.offset, est.model_from_pmt(each.value)) for each in tags if str(each.key) == "model"
    ]
