"""Blocks beside GNU Radio's own, in flowgraphs on all cores: a source, the block, a null sink."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, fft, filter, gr
from gnuradio import estimation as est
from scipy import signal

from models import band_model, small_model
from timing import SAMPLES, Array, best_rates, noise, print_heading, print_row, require_close

BUFFER_BYTES = 1 << 20
ROUNDS = 4
CHECKED = 1 << 17


@dataclass(frozen=True)
class Race:
    name: str
    make: Callable[[], Any]
    inputs: list[Array]  # repeated; (items, vector length)
    expected: Callable[..., Array]  # the array function, which the tests hold to dense algebra
    peer_name: str
    make_peer: Callable[[], Any]
    target: float
    samples: int = 1 << 26


class _Replay(gr.sync_block):  # type: ignore[misc]
    """One copy a sample. A vector source and a head would be slower than what is measured."""

    def __init__(self, inputs: list[Array], items: int) -> None:
        ports = [
            (each.dtype, each.shape[1]) if each.shape[1] > 1 else each.dtype for each in inputs
        ]
        super().__init__("replay", None, ports)
        self._inputs = [each.squeeze() for each in inputs]
        self._items, self._sent = items, 0

    def work(self, _: object, outputs: list[Array]) -> int:
        at = self._sent % len(self._inputs[0])
        count = min(len(outputs[0]), len(self._inputs[0]) - at, self._items - self._sent)
        for output, values in zip(outputs, self._inputs, strict=True):
            output[:count] = values[at : at + count]
        self._sent += count
        return count or -1


def _flowgraph(block: Any, source: _Replay, sink: Any, equal_buffers: bool) -> Any:
    flowgraph = gr.top_block()
    flowgraph.source = source  # A Python block lives only as long as Python holds it.
    size = sink.input_signature().sizeof_stream_item(0)
    for port in range(source.output_signature().max_streams()):
        flowgraph.connect((source, port), (block, port))
        if equal_buffers:
            source.set_min_output_buffer(port, BUFFER_BYTES // size)
    flowgraph.connect(block, sink)
    if equal_buffers:
        block.set_min_output_buffer(0, BUFFER_BYTES // size)
    return flowgraph


def _rates(race: Race, equal_buffers: bool) -> list[float]:
    def job(make: Callable[[], Any], inputs: list[Array]) -> Callable[[], None]:
        """Each round has a new block, which is made outside the timing."""
        items, size = race.samples // inputs[0].shape[1], inputs[0][0].nbytes
        sources = [_Replay(inputs, items) for _ in range(ROUNDS)]
        ready = [
            _flowgraph(make(), each, blocks.null_sink(size), equal_buffers) for each in sources
        ]
        waiting = iter(ready)
        return lambda: next(waiting).run()

    jobs = job(race.make, race.inputs), job(race.make_peer, race.inputs[:1])
    return best_rates(*jobs, samples=race.samples, rounds=ROUNDS)


def _check(race: Race) -> None:
    length = race.inputs[0].shape[1]
    make_sink = blocks.vector_sink_c if np.iscomplexobj(race.inputs[0]) else blocks.vector_sink_f
    sink, items = make_sink(length), CHECKED // length
    _flowgraph(race.make(), _Replay(race.inputs, items), sink, False).run()
    expected = race.expected(*(each[:items].squeeze() for each in race.inputs))
    require_close(race.name, np.array(sink.data()), np.ravel(expected))


def _races() -> Iterator[Race]:
    b, a = signal.butter(4, 0.3)
    real_iir = "iir_filter_ffd, order 4", partial(filter.iir_filter_ffd, b, a, False)
    complex_iir = "iir_filter_ccc, order 4", partial(filter.iir_filter_ccc, b + 0j, a + 0j, False)

    def fft_filter(taps: int) -> tuple[str, Callable[[], Any]]:
        make = partial(filter.fft_filter_ccc, 1, signal.firwin(taps, 0.1) + 0j)
        return f"fft_filter_ccc, {taps:,} taps", make

    real, pairs = noise(SAMPLES)[:, None], noise(SAMPLES, True)[:, None]
    for name, model, values, peer, target in (
        ("M_2(1,2), float", small_model(), real, real_iir, 6),
        ("M_2(1,2), complex", small_model(), pairs, complex_iir, 6),
        ("M_2(0,64), complex", band_model(2, 64), pairs, complex_iir, 4),
    ):
        block = est.circulant_kalman_ff if values is real else est.circulant_kalman_cc
        expected = partial(est.kalman_filter, model=model)
        yield Race(f"Kalman {name}", partial(block, model), [values], expected, *peer, target)

    model = band_model(128)
    yield Race(
        "lag smoother AR(128), lag 512, complex",
        partial(est.fixed_lag_smoother_cc, model, 512),
        [pairs],
        partial(est.kalman_smooth, model=model, lag=512),
        *fft_filter(1025),
        1.5,
    )

    time = np.arange(SAMPLES)
    band = np.fft.ifft(np.fft.fft(noise(SAMPLES, True, 1)) * (abs(time / SAMPLES - 0.13) < 0.025))
    # Keyed bursts, each on another frequency, so that no model lasts.
    frequencies = np.random.default_rng(0).uniform(-3, 3, 16).repeat(SAMPLES // 16)
    bursts = np.exp(1j * frequencies * time) * (time % 65_536 < 30_000) * (time % 700 < 400)
    for name, clean in (
        ("a steady band", band / band.std()),
        ("hopping bursts", 2 * bursts),
    ):
        noisy = [(pairs + clean[:, None]).astype(np.complex64)]
        yield Race(
            f"Denoiser, {name}", est.denoiser_cc, noisy, est.denoise, *fft_filter(64), 0.25, 1 << 24
        )

    drift = signal.lfilter([0.14], [1, -0.99], noise(SAMPLES, seed=1)).astype(np.float32)[:, None]
    known: dict[str, Any] = {"window": 4, "drift_acf": 0.99 ** np.arange(2000), "noise_acf": 1}
    for name, keywords, share, samples in (
        ("known statistics, window 4", known, 3, 1 << 26),
        ("self-tuning", {}, 0.3, 1 << 23),
    ):
        make, expected = (
            partial(each, **keywords) for each in (est.spectral_finite_fuser_ff, est.fuse)
        )
        yield Race(f"fuser, {name}", make, [drift, real], expected, *real_iir, share, samples)

    for size in (64, 1024):
        yield Race(
            f"FWHT block, complex, {size:,}",
            partial(est.fwht_vcc, size),
            [pairs.reshape(-1, size)],
            est.fwht,
            "fft_vcc",
            partial(fft.fft_vcc, size, True, []),
            1.5,
        )

    # No block can be faster than the source and the scheduler are.
    copy = partial(blocks.copy, gr.sizeof_gr_complex)
    yield Race("GNU Radio's copy block, complex", copy, [pairs], np.asarray, *complex_iir, 0)


def report() -> None:
    gr.logging().set_default_level(gr.log_levels.warn)  # or each buffer is announced
    print_heading("Flowgraphs, with buffers of 1 MiB", "with default buffers")
    for race in _races():
        _check(race)
        ours, theirs = _rates(race, True)
        as_in_grc = _rates(race, False)
        last = f"{as_in_grc[0]:.0f} MS/s, {as_in_grc[0] / as_in_grc[1]:.2f}x"
        print_row(race.name, ours, race.peer_name, theirs, race.target, last)
