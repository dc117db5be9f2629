# SPDX-License-Identifier: GPL-3.0-or-later
"""What every kind of recording offers, and the reading of plain sample data."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..common.checks import Array
from .encodings import Encoding
from .errors import CutShortError, RecordingError
from .table import Table

# Takes (frames, channels) as float32 or complex64. Returns how many values it clipped.
Writer = Callable[[Array], int]


@dataclass(frozen=True)
class Recording:
    files: tuple[Path, ...]
    kind: str  # for people: the format, and what was assumed about it
    frames: int | None  # None for a pipe or a radio
    channels: int
    is_complex: bool
    # Gives (frames, channels) arrays of the size asked for, and a last, shorter one. A pipe
    # gives what has come, which may be nothing.
    read: Callable[[int], Iterator[Array]]
    sample_rate: float | None = None
    encoding: Encoding | None = None
    wav_subtype: str | None = None
    sigmf_metadata: dict[str, Any] | None = None
    # The centre frequency from each of these frames on.
    frequencies: dict[int, float] = field(default_factory=dict)
    log: tuple[Table, list[int]] | None = None  # and the columns that are read
    stated_frequency: float | None = None  # by the user, which wins over the file's
    offsets: Array | None = None  # taken off each column of a log, to be added again
    remarks: tuple[str, ...] = ()  # to warn of


def cut_short(path: Path, cause: str) -> CutShortError:
    return CutShortError(f"{path}: {cause}. --partial reads what there is")


def count_frames(path: Path, size: int, frame_bytes: int, partial: bool) -> int:
    if size % frame_bytes and not partial:
        raise cut_short(
            path,
            f"{size} bytes of samples are no whole number of {frame_bytes}-byte samples, so the "
            "file is cut short or has another format",
        )
    return size // frame_bytes


def read_spans(
    path: Path,
    spans: Sequence[tuple[int, int]],
    encoding: Encoding,
    channels: int,
    frames: int,
    opener: Callable[..., Any] = open,
) -> Iterator[Array]:
    """Reads the samples that lie in these (offset, size) spans of a file."""
    wanted = frames * channels * encoding.sample_bytes
    data = b""
    with opener(path, "rb") as file:
        for offset, size in spans:
            file.seek(offset)
            while size:
                piece = file.read(min(size, wanted - len(data)))
                if not piece:
                    raise RecordingError(f"{path}: the file ends before its samples do")
                data += piece
                size -= len(piece)
                if len(data) == wanted:
                    yield encoding.decode(data, channels)
                    data = b""
    if whole := len(data) - len(data) % (channels * encoding.sample_bytes):
        yield encoding.decode(data[:whole], channels)
