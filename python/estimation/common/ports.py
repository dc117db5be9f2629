# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio wants a block's ports connected without gaps. Companion's users need not know."""

from collections.abc import Iterable
from typing import Any

from gnuradio import blocks


def fill_ports(
    flowgraph: Any, block: Any, inputs: Iterable[int] = (), outputs: Iterable[int] = ()
) -> Any:
    """Connects the ports below the highest of those named, if they are not named themselves.

    Returns the block.
    """
    for port in _gaps(inputs):
        size = block.input_signature().sizeof_stream_item(port)
        flowgraph.connect(blocks.null_source(size), (block, port))
    for port in _gaps(outputs):
        size = block.output_signature().sizeof_stream_item(port)
        flowgraph.connect((block, port), blocks.null_sink(size))
    return block


def _gaps(used: Iterable[int]) -> list[int]:
    ports = set(used)
    return [port for port in range(max(ports, default=0)) if port not in ports]
