"""WAV files, through libsndfile. Two channels may be I and Q."""

import functools
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile

from ..common.checks import Array
from ..common.safe_writing import replacing
from .encodings import Encoding
from .errors import RecordingError
from .recording import Recording, Writer, count_frames, cut_short, read_spans

_KEPT_SUBTYPES = ("PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")
_LARGEST_PLAIN_WAV = 2**32 - 2**16  # bytes
_KIWI_FIRST_CHUNK = 36
_AUTO_DOWNGRADE = 0x1210  # libsndfile's SFC_RF64_AUTO_DOWNGRADE
# A program that writes to a pipe cannot know the size, and gives a huge one.
_OPEN_ENDED = (range(0x7FFF0000, 0x80000001), range(0xFFFF0000, 0x100000000))


def open_wav(path: Path, as_iq: bool | None, partial: bool) -> Recording:
    """Two channels are I and Q by default, unless SDR# has named the file as audio."""
    with path.open("rb") as file:
        header = file.read(_KIWI_FIRST_CHUNK + 4)
    if header[_KIWI_FIRST_CHUNK:] == b"kiwi":
        return _open_kiwisdr(path, header, partial)
    try:
        info = soundfile.info(str(path))
    except soundfile.LibsndfileError as error:
        raise RecordingError(f"{path}: not a readable WAV file: {error.error_string}") from None
    # libsndfile reads what there is of a short file, and only logs that more was promised.
    promised = re.search(r"^data : (\d+) \(should be (\d+)\)", info.extra_info, re.MULTILINE)
    if promised and not partial and not any(int(promised[1]) in each for each in _OPEN_ENDED):
        raise cut_short(
            path, f"it is cut short, with {promised[2]} of {promised[1]} bytes of samples"
        )
    if as_iq and info.channels != 2:
        raise RecordingError(f"{path}: I and Q are two channels, not {info.channels}")
    is_iq, remark = bool(as_iq), ""
    if as_iq is None and info.channels == 2:
        is_iq = not path.stem.endswith("_AF")
        remark = (
            "; two channels taken as I and Q (--stereo keeps them apart)"
            if is_iq
            else "; two channels taken as stereo, by the name (--iq joins them)"
        )

    def read(frames: int) -> Iterator[Array]:
        for block in soundfile.blocks(str(path), frames, dtype="float32", always_2d=True):
            yield block.view(np.complex64) if is_iq else block

    return Recording(
        files=(path,),
        kind=f"WAV {info.subtype}{remark}",
        frames=info.frames,
        channels=1 if is_iq else info.channels,
        is_complex=is_iq,
        read=read,
        sample_rate=info.samplerate,
        wav_subtype=info.subtype,
    )


def _open_kiwisdr(path: Path, header: bytes, partial: bool) -> Recording:
    """A KiwiSDR puts a time stamp before every 512 samples, which no WAV library expects."""
    _, channels, sample_rate, _, _, bits = struct.unpack_from("<HHIIHH", header, 20)
    if (channels, bits) != (2, 16):
        raise RecordingError(f"{path}: a KiwiSDR file must hold 16-bit I and Q")
    spans = []
    with path.open("rb") as file:
        file.seek(_KIWI_FIRST_CHUNK)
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


@contextmanager
def create_wav(path: Path, like: Recording) -> Iterator[Writer]:
    if not like.sample_rate:
        raise RecordingError(f"{path}: a WAV file needs a sample rate: give --rate")
    channels = like.channels * (2 if like.is_complex else 1)
    # Eight bits would put back much of the noise that was taken out.
    subtype = like.wav_subtype or "FLOAT"
    subtype = subtype if subtype in _KEPT_SUBTYPES else "PCM_16"
    is_small = like.frames is not None and like.frames * channels * 8 < _LARGEST_PLAIN_WAV
    container = "WAV" if is_small else "RF64"
    rate = max(round(like.sample_rate), 1)

    with replacing(path) as draft:
        try:
            with soundfile.SoundFile(draft, "w", rate, channels, subtype, format=container) as file:
                # RF64 is plain WAV unless it grows past 4 GiB.
                soundfile._snd.sf_command(file._file, _AUTO_DOWNGRADE, soundfile._ffi.NULL, 1)

                def write(frames: Array) -> int:
                    values = np.ascontiguousarray(frames).view(np.float32)
                    file.write(values)  # soundfile has libsndfile clip, not wrap
                    return int(np.count_nonzero(abs(values) > 1)) if "PCM" in subtype else 0

                yield write
        except soundfile.LibsndfileError as error:
            raise RecordingError(f"{path}: {error.error_string}") from None
