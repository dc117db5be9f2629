"""SigMF pairs and archives. The sigmf package handles the metadata."""

import copy
import json
import tarfile
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sigmf import sigmffile

from .. import checks
from ..files import replacing
from .encodings import Encoding
from .raw import write_samples
from .recording import Recording, RecordingError, Writer, count_frames, read_spans

# These describe how the old data file was stored.
_STALE_FIELDS = ("core:sha512", "core:dataset", "core:trailing_bytes", "core:metadata_only")


def files_of(path: Path) -> tuple[Path, ...]:
    if path.suffix.lower() == ".sigmf":
        return (path,)
    return path.with_suffix(".sigmf-meta"), path.with_suffix(".sigmf-data")


def open_sigmf(path: Path) -> Recording:
    files = files_of(path)
    files[0].stat()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _describe(_load(files), files)
    except (OSError, RecordingError):
        raise
    except Exception as error:  # The package lets many kinds out, for damaged metadata.
        cause = str(error).partition("\n")[0]
        cause = f"it lacks {cause}" if isinstance(error, KeyError) else cause
        raise RecordingError(f"{files[0]}: not a readable SigMF recording: {cause}") from None


def _load(files: tuple[Path, ...]) -> Any:
    if len(files) == 1:
        return sigmffile.fromfile(str(files[0]), skip_checksum=True)
    # Given bytes, json copes with a byte-order mark and UTF-16, which the package does not.
    metadata = json.loads(files[0].read_bytes(), parse_float=_whole_if_possible)
    channels = metadata["global"].get("core:num_channels", 1)
    checks.whole_number("core:num_channels", channels, 1)
    data = sigmffile.get_dataset_filename_from_metadata(files[0], metadata)
    return sigmffile.SigMFFile(metadata, data, skip_checksum=True)


def _whole_if_possible(text: str) -> float:
    """Some writers give every count a decimal point."""
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _describe(source: Any, files: tuple[Path, ...]) -> Recording:
    if source.data_file is None:
        raise RecordingError(f"{files[0]}: its data file {files[-1].name} is missing")
    captures = source.get_captures()
    if any(capture.get("core:header_bytes") for capture in captures[1:]):
        raise RecordingError(f"{files[0]}: headers between captures are not supported")
    datatype = source.get_global_field("core:datatype")
    info = sigmffile.dtype_info(datatype)
    encoding = Encoding(info["component_dtype"], info["is_complex"])
    channels = source.get_global_field("core:num_channels", 1)

    data = Path(source.data_file)
    offset, size = source.data_offset, source.data_size_bytes
    if size is None:
        size = data.stat().st_size - offset - source.get_global_field("core:trailing_bytes", 0)
    first = source.get_global_field("core:offset", 0)
    rate = source.get_global_field("core:sample_rate")
    return Recording(
        files=(*files, data),
        kind=f"SigMF {datatype}",
        frames=count_frames(data, size, channels * encoding.sample_bytes),
        channels=channels,
        is_complex=encoding.is_complex,
        read=partial(read_spans, data, [(offset, size)], encoding, channels),
        sample_rate=None if rate is None else float(rate),
        encoding=encoding,
        sigmf_metadata=source.ordered_metadata(),
        frequencies={
            max(int(capture["core:sample_start"] - first), 0): float(capture["core:frequency"])
            for capture in captures
            if "core:frequency" in capture
        },
    )


def _metadata_like(like: Recording, encoding: Encoding) -> dict[str, Any]:
    metadata = copy.deepcopy(like.sigmf_metadata) or {
        "global": {"core:num_channels": like.channels},
        "captures": [{"core:sample_start": 0}],
        "annotations": [],
    }
    for name in _STALE_FIELDS:
        metadata["global"].pop(name, None)
    for capture in metadata.get("captures", []):
        capture.pop("core:header_bytes", None)
    component = encoding.component
    metadata["global"]["core:datatype"] = (
        f"{'c' if encoding.is_complex else 'r'}{component.kind}{8 * component.itemsize}"
        + {"|": "", "<": "_le", ">": "_be"}[component.str[0]]
    )
    if like.sample_rate:
        metadata["global"]["core:sample_rate"] = like.sample_rate
    return metadata


@contextmanager
def _create_pair(meta: Path, data: Path, like: Recording) -> Iterator[Writer]:
    floats = Encoding(np.dtype("<f4"), like.is_complex)
    encoding = like.encoding if like.sigmf_metadata and like.encoding else floats
    with replacing(meta) as meta_draft, replacing(data) as data_draft:
        with write_samples(data_draft, encoding) as write:
            yield write
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = sigmffile.SigMFFile(_metadata_like(like, encoding), data_draft)
        # The package would name the draft as the data file.
        metadata = result.ordered_metadata()
        metadata["global"].pop("core:dataset", None)
        meta_draft.write_text(json.dumps(metadata, indent=4) + "\n", encoding="utf-8")


@contextmanager
def create_sigmf(path: Path, like: Recording) -> Iterator[Writer]:
    files = files_of(path)
    if len(files) == 2:
        with _create_pair(files[0], files[1], like) as write:
            yield write
        return
    with replacing(path) as draft, tempfile.TemporaryDirectory(dir=draft.parent) as folder:
        pair = files_of(Path(folder, f"{path.stem}.sigmf-meta"))
        with _create_pair(pair[0], pair[1], like) as write:
            yield write
        with tarfile.open(draft, "w", format=tarfile.PAX_FORMAT) as archive:
            archive.add(folder, arcname=path.stem)
