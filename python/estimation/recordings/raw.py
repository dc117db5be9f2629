"""Files of bare samples."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..common.checks import Array
from ..common.safe_writing import replacing
from .encodings import RAW_ENCODINGS, Encoding
from .errors import RecordingError
from .recording import Recording, Writer, count_frames, read_spans


def open_raw(path: Path, name: str, partial: bool) -> Recording:
    encoding = RAW_ENCODINGS[name]
    size = path.stat().st_size
    return Recording(
        files=(path,),
        kind=f"raw {name}",
        frames=count_frames(path, size, encoding.sample_bytes, partial),
        channels=1,
        is_complex=encoding.is_complex,
        read=functools.partial(read_spans, path, [(0, size)], encoding, 1),
        encoding=encoding,
    )


def writer_to(file: BinaryIO, encoding: Encoding) -> Writer:
    def write(frames: Array) -> int:
        data, clipped = encoding.encode(frames)
        file.write(data)
        file.flush()  # A decoder may be waiting at the end of a pipe.
        return clipped

    return write


def check_raw_can_hold(path: Path, encoding: Encoding, like: Recording) -> None:
    if like.channels > 1:
        raise RecordingError(
            f"{path}: a raw file holds one channel, not {like.channels}: use WAV or SigMF"
        )
    if encoding.is_complex != like.is_complex:
        kind, example = ("complex", "cf32") if like.is_complex else ("real", "f32")
        raise RecordingError(f"{path}: its format cannot hold {kind} samples: use {example}")


@contextmanager
def create_raw(path: Path, encoding: Encoding) -> Iterator[Writer]:
    with replacing(path) as draft, draft.open("wb") as file:
        yield writer_to(file, encoding)
