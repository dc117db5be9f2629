# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs as users wire them: paced from behind, branched, locked and pinned."""

import time

import numpy as np
import pytest
from gnuradio import blocks, filter, gr
from gnuradio import estimation as est

from catalogue import every_block, make, model
from flowgraphs import Tap, wait_until
from signals import band, white

HIERARCHICAL = {
    "denoiser": est.denoiser_cc,
    "steady denoiser": lambda: est.denoiser_cc(mode="steady"),
    "identifier": est.model_identifier_cc,
}
each_hierarchical = pytest.mark.parametrize("build", HIERARCHICAL.values(), ids=HIERARCHICAL)


@pytest.fixture
def noisy(rng):
    return band(rng, 100_000) + white(rng, 100_000, True)


@pytest.fixture
def flowgraph():
    made = gr.top_block()
    yield made
    made.stop()
    made.wait()


@each_hierarchical
def test_affinity_and_log_level_reach_the_parts(build, noisy, flowgraph):
    tested, sink = build(), blocks.vector_sink_c()
    flowgraph.connect(blocks.vector_source_c(noisy), tested, sink)
    for each in (tested, flowgraph):
        each.set_processor_affinity([0])
        assert tested.processor_affinity() == [0]
        each.unset_processor_affinity()
        each.set_log_level("error")
    assert tested.log_level() == "error"
    flowgraph.run()
    assert len(sink.data()) == noisy.size


class Blocked(gr.sync_block):
    """A sink that takes nothing, so that every buffer before it fills."""

    def __init__(self):
        super().__init__("blocked", [np.float32], None)

    def work(self, *_):
        time.sleep(0.002)
        return 0


def queued_before_a_slow_sink(tested, samples):
    flowgraph, source, sink = gr.top_block(), blocks.vector_source_f(samples, True), Blocked()
    flowgraph.connect(source, tested, sink)
    flowgraph.start()
    seen = [-1]
    wait_until(lambda: seen.append(source.nitems_written(0)) or seen[-1] == seen[-2] > 0, 100)
    flowgraph.stop()
    flowgraph.wait()
    return seen[-1]


@every_block
def test_no_block_queues_much_more_than_its_latency(name, noisy):
    """It holds its latency, and a branch around it needs as much in the buffer before it."""
    tested = make(name, False)
    buffers = 3 * 16_384  # GNU Radio's own: before, inside a hierarchical block, and after
    latency = tested.latency() if name != "transform" else 0
    assert queued_before_a_slow_sink(tested, noisy.real) < buffers + 2.5 * latency + 8192


def branched(flowgraph, samples, fork, *path):
    join, sink = blocks.sub_cc(), blocks.null_sink(8)
    flowgraph.connect(blocks.vector_source_c(samples, True), fork, *path, join, sink)
    flowgraph.connect(fork, (join, 1))
    return join, sink


def wait_for_advice(capfd):
    logged = []
    wait_until(lambda: logged.extend(capfd.readouterr()) or "is stuck" in "".join(logged))
    return "".join(logged)


def test_a_branch_from_farther_upstream_is_named_and_the_advice_works(noisy, flowgraph, capfd):
    def path():
        return filter.fir_filter_ccf(1, [1.0]), est.denoiser_cc()

    fork = blocks.copy(8)
    branched(flowgraph, noisy, fork, *path())
    flowgraph.start()
    advice = wait_for_advice(capfd)
    assert f"on {fork.alias()} " in advice

    mended, fork = gr.top_block(), blocks.copy(8)
    arguments = advice.partition("set_min_output_buffer(")[2].partition(")")[0]
    fork.set_min_output_buffer(*map(int, arguments.split(",")))
    _, sink = branched(mended, noisy, fork, *path())
    mended.start()
    wait_until(lambda: sink.nitems_read(0) > 200_000)
    mended.stop()
    mended.wait()


def test_a_block_put_in_under_lock_says_why_it_is_stuck(noisy, flowgraph, capfd):
    fork, old = blocks.copy(8), blocks.copy(8)
    join, sink = branched(flowgraph, noisy, fork, old)
    flowgraph.start()
    wait_until(lambda: sink.nitems_read(0) > 0)
    flowgraph.lock()
    flowgraph.disconnect(fork, old, join)
    flowgraph.connect(fork, est.denoiser_cc(), join)
    flowgraph.unlock()
    assert fork.alias() in wait_for_advice(capfd)


def test_a_tagged_burst_too_long_for_the_branch_says_so(noisy, flowgraph, capfd):
    fork = blocks.stream_to_tagged_stream(8, 1, 300_000, "packet_len")
    branched(
        flowgraph, noisy, fork, est.fixed_interval_smoother_cc(model(2, 2), 4096, "packet_len")
    )
    flowgraph.start()
    assert "longest tagged burst" in wait_for_advice(capfd)


@each_hierarchical
def test_a_branch_around_a_block_that_waits_for_a_floor_flows(build, rng, flowgraph):
    _, sink = branched(flowgraph, white(rng, 400_000, True), blocks.copy(8), build())
    flowgraph.start()
    wait_until(lambda: sink.nitems_read(0) > 600_000)
    assert sink.nitems_read(0) > 600_000


def test_an_idle_source_or_a_slow_branch_is_no_stall(noisy, flowgraph, capfd):
    tap, slow, tested = Tap(np.float32), Blocked(), est.denoiser_ff()
    flowgraph.connect(tap, tested, blocks.null_sink(4))
    flowgraph.connect(tap, slow)
    tap.send(noisy.real)
    flowgraph.start()
    time.sleep(2)
    flowgraph.stop()  # while its Python blocks still exist
    flowgraph.wait()
    assert "is stuck" not in "".join(capfd.readouterr())


@each_hierarchical
def test_lock_after_the_source_has_ended_keeps_what_is_held(build, rng):
    samples = white(rng, 30_000, True)
    source, sink, flowgraph = (
        blocks.vector_source_c(samples),
        blocks.vector_sink_c(),
        gr.top_block(),
    )
    source.set_min_output_buffer(1 << 16)
    pace, tested = blocks.throttle(8, 10e3), build()
    flowgraph.connect(source, pace, tested, sink)
    flowgraph.start()
    wait_until(lambda: source.nitems_written(0) == samples.size and pace.nitems_written(0) > 4000)
    held = pace.nitems_written(0)
    time.sleep(0.1)
    flowgraph.lock()
    flowgraph.unlock()
    flowgraph.wait()
    assert len(sink.data()) >= held
