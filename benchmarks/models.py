# SPDX-License-Identifier: GPL-3.0-or-later
"""The models that the speed benchmarks use."""

import numpy as np
from gnuradio import estimation as est

PEAKS = ((59 / 180, 68.54 / 180), (31 / 180, 49.87 / 180))  # cycles and damping, a sample
_LAGS = np.arange(8192)


def small_model() -> est.CirculantModel:
    """M_2(1,2) of the published study's signal."""
    acf = sum(
        np.exp(-damping * _LAGS)
        * (
            np.cos(angle := 2 * np.pi * frequency * _LAGS)
            + damping / (2 * np.pi * frequency) * np.sin(angle)
        )
        for frequency, damping in PEAKS
    )
    return est.fit_circulant(acf / 2, 1.0, 2, 2, 1)


def band_model(order: int, window: int = 1, overlap: int = 0) -> est.CirculantModel:
    """Of a complex signal that is flat over a tenth of the band, at 0 dB SNR."""
    acf = np.sinc(0.1 * _LAGS) * np.exp(0.8j * _LAGS)
    return est.fit_circulant(acf, 1.0, order, window, overlap)
