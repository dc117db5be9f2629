# SPDX-License-Identifier: GPL-3.0-or-later
"""The Denoiser's gain on generated signals, beside the gain that it predicts."""

import warnings

import numpy as np
from gnuradio import estimation as est

from waveforms import WAVEFORMS, waveform

SNRS = (-10, 0, 10, 20, 30)
SAMPLES = 200_000


def gains(
    name: str, snr: float, is_complex: bool = True, samples: int = SAMPLES, seed: int = 0
) -> tuple[float, float]:
    """In dB: as measured, and as predicted."""
    rng = np.random.default_rng(seed)
    clean = waveform(name, rng, samples, is_complex)
    noise = waveform("white", rng, samples, is_complex) * np.float32(10 ** (-snr / 20))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", est.PassThroughWarning)
        estimate, status = est.denoise(clean + noise, return_status=True)
    return 20 * np.log10(np.linalg.norm(noise) / np.linalg.norm(estimate - clean)), status.gain_db


def report(is_complex: bool = True, samples: int = SAMPLES, seed: int = 0) -> None:
    print(f"{'Gain in dB (predicted), by SNR':<32}" + "".join(f"{snr:>14}" for snr in SNRS))
    for name in WAVEFORMS:
        row = (gains(name, snr, is_complex, samples, seed) for snr in SNRS)
        print(f"{name:<32}" + "".join(f"{gain:7.1f} ({told:4.1f})" for gain, told in row))
