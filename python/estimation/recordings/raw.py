# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of bare samples, which may be gzipped or follow SDRangel's header."""

import functools
import gzip
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from ..common.checks import Array
from ..common.safe_writing import replacing
from .encodings import RAW_ENCODINGS, Encoding
from .errors import RecordingError
from .recording import Recording, Writer, count_frames, cut_short, read_spans

# SDRangel: the rate, the frequency, the time, the bits of a sample, padding and a checksum.
_SDRIQ_HEADER = struct.Struct("<IQQIII")
_LONGEST_SIDECAR = 1 << 12


def is_gzipped(path: Path) -> bool:
    return path.suffix.lower() == ".gz"


def _unpacked_size(path: Path, partial: bool) -> int:
    """The size in the file's trailer wraps at 4 GiB, so the bytes are counted."""
    size = 0
    with gzip.open(path) as file:
        try:
            while piece := file.read1(1 << 20):
                size += len(piece)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            if not size:
                raise RecordingError(f"{path}: not a readable gzip file: {error}") from None
            if not partial:
                raise cut_short(path, f"it is cut short or damaged after {size} bytes") from None
    return size


def _portapack_notes(path: Path) -> dict[bytes, float]:
    """A PortaPack writes the rate and the frequency to a text file of the same name."""
    for notes in (path.with_suffix(".TXT"), path.with_suffix(".txt")):
        if path.suffix.lower() in (".c8", ".c16") and notes.is_file():
            with notes.open("rb") as file:
                pairs = re.findall(rb"(\w+)=(\d+)", file.read(_LONGEST_SIDECAR))
            return {name: float(value) for name, value in pairs}
    return {}


def open_raw(path: Path, name: str, partial: bool, start: int = 0) -> Recording:
    encoding = RAW_ENCODINGS[name]
    is_packed = is_gzipped(path)
    size = _unpacked_size(path, partial) if is_packed else path.stat().st_size - start
    opener = gzip.open if is_packed else open
    notes = _portapack_notes(path)
    return Recording(
        files=(path,),
        kind=f"raw {name}{', gzipped' * is_packed}",
        frames=count_frames(path, size, encoding.sample_bytes, partial),
        channels=1,
        is_complex=encoding.is_complex,
        read=functools.partial(read_spans, path, [(start, size)], encoding, 1, opener=opener),
        sample_rate=notes.get(b"sample_rate") or None,
        encoding=encoding,
        frequencies={0: notes[b"center_frequency"]} if b"center_frequency" in notes else {},
    )


def open_sdriq(path: Path, partial: bool) -> Recording:
    with path.open("rb") as file:
        header = file.read(_SDRIQ_HEADER.size).ljust(_SDRIQ_HEADER.size, b"\0")
    rate, frequency, _, bits, _, checksum = _SDRIQ_HEADER.unpack(header)
    if bits not in (16, 24) or (zlib.crc32(header[:-4]) != checksum and not partial):
        raise RecordingError(f"{path}: not an SDRangel recording, or its header is damaged")
    raw = open_raw(path, "cs16" if bits == 16 else "cs32", partial, _SDRIQ_HEADER.size)
    scale = 1 if bits == 16 else 256  # 24 bits stand in 32.
    return replace(
        raw,
        kind=f"SDRangel, {bits} bits",
        read=lambda frames: (piece * scale for piece in raw.read(frames)),
        sample_rate=rate or None,
        frequencies={0: float(frequency)},
    )


def writer_to(file: BinaryIO | gzip.GzipFile, encoding: Encoding) -> Writer:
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
        if is_gzipped(path):
            with gzip.GzipFile(path.stem, "wb", 1, file) as packed:
                yield writer_to(packed, encoding)
        else:
            yield writer_to(file, encoding)
