"""Files of bare samples."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from ..checks import Array
from ..files import replacing
from .encodings import RAW_ENCODINGS, Encoding
from .recording import Recording, RecordingError, Writer, count_frames, read_spans


def open_raw(path: Path, name: str) -> Recording:
    encoding = RAW_ENCODINGS[name]
    size = path.stat().st_size
    return Recording(
        files=(path,),
        kind=f"raw {name}",
        frames=count_frames(path, size, encoding.sample_bytes),
        channels=1,
        is_complex=encoding.is_complex,
        read=partial(read_spans, path, [(0, size)], encoding, 1),
        encoding=encoding,
    )


@contextmanager
def write_samples(path: Path, encoding: Encoding) -> Iterator[Writer]:
    with path.open("wb") as file:

        def write(frames: Array) -> int:
            data, clipped = encoding.encode(frames)
            file.write(data)
            return clipped

        yield write


@contextmanager
def create_raw(path: Path, name: str, like: Recording) -> Iterator[Writer]:
    encoding = RAW_ENCODINGS[name]
    if like.channels > 1:
        raise RecordingError(
            f"{path}: a raw file holds one channel, not {like.channels}: use WAV or SigMF"
        )
    if encoding.is_complex != like.is_complex:
        kind, example = ("complex", "cf32") if like.is_complex else ("real", "f32")
        raise RecordingError(f"{path}: {name} cannot hold {kind} samples: use {example}")
    with replacing(path) as draft, write_samples(draft, encoding) as write:
        yield write
