# SPDX-License-Identifier: GPL-3.0-or-later
"""How samples are stored as bytes. Integers are scaled so that full scale is 1."""

from dataclasses import dataclass

import numpy as np

from ..common.checks import Array


@dataclass(frozen=True)
class Encoding:
    component: np.dtype[np.generic]
    is_complex: bool

    @property
    def sample_bytes(self) -> int:
        return self.component.itemsize * (2 if self.is_complex else 1)

    def decode(self, data: bytes, channels: int) -> Array:
        """(frames, channels), as float32 or complex64."""
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.frombuffer(data, self.component).astype(np.float32)
        if self.component.kind != "f":
            zero, full_scale = self._levels()
            values = (values - np.float32(zero)) / np.float32(full_scale)
        return (values.view(np.complex64) if self.is_complex else values).reshape(-1, channels)

    def encode(self, frames: Array) -> tuple[bytes, int]:
        """The bytes, and how many values had to be clipped."""
        values = np.ascontiguousarray(frames).view(np.float32)
        if self.component.kind == "f":
            return values.astype(self.component).tobytes(), 0
        zero, full_scale = self._levels()
        limits = np.iinfo(self.component.str)
        rounded = np.rint(np.nan_to_num(values).astype(float) * full_scale + zero)
        clipped = rounded.clip(limits.min, limits.max)
        return clipped.astype(self.component).tobytes(), int(np.count_nonzero(clipped != rounded))

    def _levels(self) -> tuple[float, float]:
        full_scale = 2.0 ** (8 * self.component.itemsize - 1)
        # An unsigned receiver's zero lies between two codes: 127.5 for an RTL-SDR.
        return (full_scale - 0.5 if self.component.kind == "u" else 0.0), full_scale


def _named(component: str, is_complex: bool, *names: str) -> dict[str, Encoding]:
    return dict.fromkeys(names, Encoding(np.dtype(component), is_complex))


# By file extension, which is also the name that --format takes.
RAW_ENCODINGS = {
    **_named("u1", True, "cu8", "complex16u"),
    **_named("i1", True, "cs8", "ci8", "sc8", "c8", "complex16s"),
    **_named("<u2", True, "cu16", "complex32u"),
    **_named("<i2", True, "cs16", "ci16", "sc16", "c16", "complex32s"),
    **_named("<i4", True, "cs32", "ci32", "sc32"),
    **_named("<f4", True, "cf32", "fc32", "cfile", "complex"),
    **_named("<f8", True, "cf64", "fc64"),
    **_named("u1", False, "u8"),
    **_named("i1", False, "s8"),
    **_named("<i2", False, "s16"),
    **_named("<f4", False, "f32"),
    **_named("<f8", False, "f64"),
}
