# SPDX-License-Identifier: GPL-3.0-or-later
"""What libsndfile does not tell of a WAV file: where its samples lie, and SDR programs' notes."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from .recording import cut_short

# A program that writes to a pipe cannot know the size, and gives a huge one.
_OPEN_ENDED = (range(0x7FFF0000, 0x80000001), range(0xFFFF0000, 0x100000000))
_WRAP = 1 << 32
_LONGEST_NOTE = 1 << 16
_AUXI_FREQUENCY = 32  # bytes into the chunk, after the times of the start and the stop
_CHUNK_NAME = re.compile(rb"[A-Za-z0-9_][ -~]{3}")


@dataclass(frozen=True)
class Riff:
    start: int  # of the samples, in bytes
    size: int
    is_size_stated: bool  # If not, libsndfile would read too little.
    frequency: float | None


def _frequency_in(note: bytes) -> float | None:
    """SpectraVue, HDSDR and SDR# write numbers there, and SDR Console writes XML."""
    text = note.replace(b"\0", b"")
    if b"<?xml" in text[:16]:
        found = re.search(rb'RadioCenterFreq="(\d+)"', text)
        return float(found[1]) if found else None
    stored = note[_AUXI_FREQUENCY : _AUXI_FREQUENCY + 4]
    return float(int.from_bytes(stored, "little")) or None


def _ends_in_chunks(file: BinaryIO, position: int, order: str) -> bool:
    """Whether all that lies after `position` is further chunks, such as tags, or padding."""
    end = file.seek(0, 2)
    while end - position >= 8:
        file.seek(position)
        name, size = struct.unpack(f"{order}4sI", file.read(8))
        if name[:3] in (b"ID3", b"TAG") and end - position < 1 << 24:
            return True
        if not _CHUNK_NAME.fullmatch(name) or position + 8 + size > end + 1:
            return False
        position += 8 + size + size % 2
    return True


def read_riff(path: Path, partial: bool) -> Riff | None:
    """None if it is not RIFF, or has no samples. Refuses sizes that show damage."""
    with path.open("rb") as file:
        kind = file.read(12)[:4]
        if kind not in (b"RIFF", b"RIFX", b"RF64", b"BW64"):
            return None
        order = ">" if kind == b"RIFX" else "<"
        notes = {}
        while len(head := file.read(8)) == 8 and head[:4] != b"data":
            size, body = struct.unpack(f"{order}I", head[4:])[0], file.tell()
            notes[head[:4]] = file.read(min(size, _LONGEST_NOTE))
            file.seek(body + size + size % 2)
        if len(head) < 8:
            return None
        stated, start = struct.unpack(f"{order}I", head[4:])[0], file.tell()
        there = path.stat().st_size - start
        frequency = _frequency_in(notes.get(b"auxi", b""))
        is_wide = b"ds64" in notes and stated == _WRAP - 1
        if is_wide:
            stated = int.from_bytes(notes[b"ds64"][8:16], "little")

        # Past 4 GiB the size has wrapped round.
        size = stated if is_wide else stated + max(there - stated, 0) // _WRAP * _WRAP
        if size <= there and any(
            _ends_in_chunks(file, start + size + pad, order) for pad in {size % 2, 0}
        ):
            return Riff(start, size, size == stated, frequency)
    if not partial and (is_wide or not any(stated in each for each in _OPEN_ENDED)):
        raise cut_short(
            path,
            f"it is cut short, with {there} of {stated} bytes of samples"
            if stated > there
            else f"its header counts {stated} bytes of samples, but {there} follow, as when the "
            "recorder was stopped by force",
        )
    return Riff(start, there, False, frequency)
