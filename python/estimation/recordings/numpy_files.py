# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy files: (samples,) or (samples, channels)."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from ..common.checks import Array
from ..common.safe_writing import replacing
from .errors import RecordingError
from .recording import Recording, Writer, cut_short


def is_numpy(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX


def _mapped(path: Path, partial: bool) -> Array:
    with path.open("rb") as file:
        try:
            if npy.read_magic(file) == (1, 0):
                shape, by_columns, dtype = npy.read_array_header_1_0(file)
            else:
                shape, by_columns, dtype = npy.read_array_header_2_0(file)
        except Exception as error:  # The header is Python text, and its parser has many errors.
            raise RecordingError(f"{path}: not a readable NumPy file: {error}") from None
        start = file.tell()
    if dtype.kind not in "iufc" or len(shape) not in (1, 2) or min(shape) < 0:
        raise RecordingError(
            f"{path}: it holds {dtype} of the shape {shape}, but must hold numbers, as (samples,) "
            "or (samples, channels)"
        )
    frames, channels = (*shape, 1)[:2]
    there = min((path.stat().st_size - start) // max(channels * dtype.itemsize, 1), frames)
    if there < frames and (not partial or (by_columns and channels > 1)):
        raise cut_short(path, f"it is cut short, with {there} of {frames} samples")
    if not there * channels:
        return np.empty((0, 1))
    values = np.memmap(path, dtype, "r", start, (there, channels), "F" if by_columns else "C")
    return values.T if there == 1 else values  # One row is one signal.


def open_numpy(path: Path, as_iq: bool | None, partial: bool) -> Recording:
    """The numbers keep their values, whatever their type."""
    values = _mapped(path, partial)
    is_complex = values.dtype.kind == "c"
    joins = bool(as_iq) and not is_complex
    if joins and values.shape[1] != 2:
        raise RecordingError(f"{path}: I and Q are two columns, not {values.shape[1]}")

    def read(frames: int) -> Iterator[Array]:
        for first in range(0, len(values), frames):
            with np.errstate(over="ignore"):
                piece = np.array(
                    values[first : first + frames], "F" if is_complex else "f", order="C"
                )
            yield piece.view(np.complex64) if joins else piece

    return Recording(
        files=(path,),
        kind=f"NumPy {values.dtype}",
        frames=len(values),
        channels=1 if joins else values.shape[1],
        is_complex=is_complex or joins,
        read=read,
    )


@contextmanager
def create_numpy(path: Path, like: Recording) -> Iterator[Writer]:
    dtype, written = np.dtype("<c8" if like.is_complex else "<f4"), 0
    with replacing(path) as draft, draft.open("wb") as file:

        def write_header() -> None:
            """It is padded to the same length for every count."""
            shape = (written, like.channels) if like.channels > 1 else (written,)
            header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
            npy.write_array_header_1_0(file, header)

        def write(frames: Array) -> int:
            nonlocal written
            file.write(frames.astype(dtype).tobytes())
            written += len(frames)
            return 0

        write_header()
        yield write
        file.seek(0)
        write_header()
