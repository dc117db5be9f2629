# SPDX-License-Identifier: GPL-3.0-or-later
"""The Noise Spectrum block."""

from typing import Any

import numpy as np
import pmt

from .. import _native
from ..common.checks import Array
from ..common.spectrum_display import SpectrumDisplay


def _resampled(density: Array, points: int) -> Array:
    """Each point is the mean of the bins that it covers, so no carrier falls between two."""
    edges = (np.arange(points + 1) - 0.5) * density.size / points + 0.5
    first = np.floor(edges).astype(int)
    bins = np.take(density, np.arange(first[0], first[-1] + 1), mode="wrap")
    starts = first - first[0]
    whole = np.add.reduceat(bins, starts)[:-1] * (np.diff(starts) > 0)
    return np.asarray((whole + np.diff((edges - first) * bins[starts])) / np.diff(edges)).clip(0)


class noise_spectrum(SpectrumDisplay):
    """Turns each `spectrum` message of a Denoiser into two vectors in dB, for a Vector Sink.

    Output 0 is the input's spectrum, and output 1 the noise floor under it.

    Args:
        points: the vectors' length.
    """

    def __init__(self, points: int = 1024) -> None:
        super().__init__(_native.SPECTRUM_KEY, points, 2)

    def _densities(self, message: Any) -> list[Array]:
        densities = []
        for key in ("input", "noise"):
            values = pmt.PMT_NIL
            if pmt.is_dict(message):
                values = pmt.dict_ref(message, pmt.intern(key), values)
            if not pmt.is_f64vector(values) or not pmt.length(values):
                raise ValueError(f"it has no vector named {key!r}, as a Denoiser's has")
            densities.append(_resampled(np.array(pmt.f64vector_elements(values)), self._points))
        return densities
