# SPDX-License-Identifier: GPL-3.0-or-later
"""A KiwiSDR puts a time stamp before every 512 samples, which no WAV library expects."""

import functools
import struct
from pathlib import Path

import numpy as np

from .encodings import Encoding
from .errors import RecordingError
from .recording import Recording, count_frames, cut_short, read_spans

_FIRST_CHUNK = 36


def open_kiwisdr(path: Path, partial: bool) -> Recording | None:
    """None for any other file."""
    with path.open("rb") as file:
        header = file.read(_FIRST_CHUNK + 4)
    if header[_FIRST_CHUNK:] != b"kiwi":
        return None
    _, channels, sample_rate, _, _, bits = struct.unpack_from("<HHIIHH", header, 20)
    if (channels, bits) != (2, 16):
        raise RecordingError(f"{path}: a KiwiSDR file must hold 16-bit I and Q")
    spans = []
    with path.open("rb") as file:
        file.seek(_FIRST_CHUNK)
        while len(chunk := file.read(8)) == 8:
            name, size = struct.unpack("<4sI", chunk)
            if name == b"data":
                there = min(size, path.stat().st_size - file.tell())
                if there < size and not partial:
                    raise cut_short(path, "it is cut short in the middle of a chunk")
                spans.append((file.tell(), there))
            file.seek(size + size % 2, 1)
    encoding = Encoding(np.dtype("<i2"), True)
    return Recording(
        files=(path,),
        kind="KiwiSDR WAV",
        frames=count_frames(path, sum(size for _, size in spans), encoding.sample_bytes, partial),
        channels=1,
        is_complex=True,
        read=functools.partial(read_spans, path, spans, encoding, 1),
        sample_rate=sample_rate,
        wav_subtype="PCM_16",
    )
