"""Recordings in the formats that radio users have, read and written piece by piece."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path

from .encodings import RAW_ENCODINGS
from .raw import create_raw, open_raw
from .recording import Recording, RecordingError, Writer
from .sigmf_files import create_sigmf, files_of, open_sigmf
from .wav import create_wav, open_wav

__all__ = [
    "RAW_ENCODINGS",
    "Recording",
    "RecordingError",
    "Writer",
    "create_recording",
    "open_recording",
    "refuse_to_overwrite",
]

_SIGMF = ("sigmf", "sigmf-meta", "sigmf-data")


def _format_of(path: Path, option: str) -> str:
    name = path.suffix.lower().removeprefix(".")
    if name not in (*RAW_ENCODINGS, *_SIGMF, "wav"):
        raise RecordingError(
            f"{path}: the extension names no known format. Use .wav, .sigmf-meta, or a raw "
            f"type such as .cu8, .cs8, .cs16 or .cf32, or give {option}"
        )
    return name


def open_recording(
    path: Path, raw_format: str | None = None, rate: float | None = None, stereo: bool = False
) -> Recording:
    """The format follows the extension, unless a raw one is given."""
    path.stat()
    if not path.is_file():
        raise RecordingError(f"{path}: not a regular file")
    name = raw_format or _format_of(path, "--format")
    if name == "wav":
        recording = open_wav(path, stereo)
    else:
        recording = open_sigmf(path) if name in _SIGMF else open_raw(path, name)
    if recording.frames == 0:
        raise RecordingError(f"{path}: it holds no samples")
    return replace(recording, sample_rate=rate) if rate else recording


def refuse_to_overwrite(inputs: Sequence[Path], *outputs: Path) -> None:
    for output in outputs:
        if output.exists() and any(file.exists() and output.samefile(file) for file in inputs):
            raise RecordingError(f"{output}: this is the input, which is never overwritten")


def create_recording(
    path: Path, like: Recording, raw_format: str | None = None
) -> AbstractContextManager[Writer]:
    """A recording of the same shape as `like`. It appears only once it is whole."""
    name = raw_format or _format_of(path, "--output-format")
    refuse_to_overwrite(like.files, *(files_of(path) if name in _SIGMF else [path]))
    if name == "wav":
        return create_wav(path, like)
    return create_sigmf(path, like) if name in _SIGMF else create_raw(path, name, like)
