"""Runs a recording through one block a channel, in a flowgraph, in constant memory."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..checks import Array
from ..recordings import Recording

_PIECE = 1 << 16
_WORK_DONE = -1


class _FileBlock(gr.sync_block):  # type: ignore[misc]
    """The scheduler would only log an exception, so it is kept for the caller."""

    error: Exception | None = None

    def work(self, input_items: Sequence[Array], output_items: Sequence[Array]) -> int:
        try:
            return self.transfer(input_items or output_items)
        except Exception as error:
            self.error = error
            return _WORK_DONE

    def transfer(self, channels: Sequence[Array]) -> int:
        raise NotImplementedError


def _ports(recording: Recording) -> list[type]:
    return [np.complex64 if recording.is_complex else np.float32] * recording.channels


class _Source(_FileBlock):
    def __init__(self, recording: Recording) -> None:
        super().__init__("recording_source", None, _ports(recording))
        self._pieces = recording.read(_PIECE)
        self._piece: Array = np.empty((0, 0))
        self._retunes = sorted(recording.frequencies.items(), reverse=True)

    def transfer(self, channels: Sequence[Array]) -> int:
        if not len(self._piece):
            self._piece = next(self._pieces, self._piece)
        count = min(len(self._piece), *map(len, channels))
        for index, channel in enumerate(channels if count else ()):
            channel[:count] = self._piece[:count, index]
        self._piece = self._piece[count:]
        while self._retunes and self._retunes[-1][0] < self.nitems_written(0) + count:
            frame, frequency = self._retunes.pop()
            for port in range(len(channels)):
                self.add_item_tag(port, frame, pmt.intern("rx_freq"), pmt.from_double(frequency))
        return count or _WORK_DONE


class _Sink(_FileBlock):
    def __init__(self, recording: Recording, write: Callable[[Array], None]) -> None:
        super().__init__("recording_sink", _ports(recording), None)
        self._write = write
        self.frames = 0

    def transfer(self, channels: Sequence[Array]) -> int:
        count = min(map(len, channels))
        self._write(np.column_stack([channel[:count] for channel in channels]))
        self.frames += count
        return count


def stream(recording: Recording, blocks: Sequence[Any], write: Callable[[Array], None]) -> None:
    source, sink = _Source(recording), _Sink(recording, write)
    flowgraph = gr.top_block()
    for port, block in enumerate(blocks):
        flowgraph.connect((source, port), block, (sink, port))
    flowgraph.handle_sigint = False  # or Ctrl-C would pass for the end of the recording
    try:
        flowgraph.run()
    finally:
        flowgraph.stop()
        flowgraph.wait()
    if error := source.error or sink.error:
        raise error
    if sink.frames != recording.frames:
        raise ValueError(f"only {sink.frames} of {recording.frames} samples came through")
