# SPDX-License-Identifier: GPL-3.0-or-later
"""The Denoiser's gain on public recordings with noise added, beside an oracle's."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr
from gnuradio import estimation as est
from scipy import signal

import captures
from captures import Array

# The best gain, at 0 and 10 dB SNR, of an oracle, a blind fixed and a blind short-time Wiener
# filter, and scipy.signal.wiener.
RECORDINGS = {
    "iq/urh_pwm_offcentre.cs8": (15.4, 9.7),
    "iq/urh_homematic_fsk.cs16": (14.4, 11.8),
    "iq/SDRSharp_20130919_004154Z_14053kHz_IQ.wav": (14.0, 7.5),
    "iq/adsb_modes1_2M.cu8": (4.8, 0.9),
    "audio/librivox_austen_16k.wav": (10.2, 6.9),
}
ORACLE_BINS = 1024


def denoiser_block(noisy: Array) -> Array:
    if np.iscomplexobj(noisy):
        chain = blocks.vector_source_c(noisy), est.denoiser_cc(), blocks.vector_sink_c()
    else:
        chain = blocks.vector_source_f(noisy), est.denoiser_ff(), blocks.vector_sink_f()
    flowgraph = gr.top_block()
    flowgraph.connect(*chain)
    flowgraph.run()
    return np.array(chain[-1].data())


def oracle(noisy: Array, clean: Array, noise_variance: float) -> Array:
    """The time-invariant Wiener filter of the clean recording's own spectrum."""
    _, power = signal.welch(clean, nperseg=ORACLE_BINS, detrend=False, return_onesided=False)
    frames = {"nperseg": ORACLE_BINS, "noverlap": ORACLE_BINS * 3 // 4}
    spectra = signal.stft(noisy, return_onesided=False, **frames)[2]
    spectra *= (power / (power + noise_variance))[:, None]
    return np.asarray(signal.istft(spectra, input_onesided=False, **frames)[1][: noisy.size])


def gains(
    path: Path, snr: float, denoise: Callable[[Array], Array] = est.denoise
) -> tuple[float, float]:
    """In dB: the Denoiser's, blind and with defaults, and the oracle's."""
    clean = captures.read(path)
    clean = clean / np.sqrt(np.mean(abs(clean) ** 2))
    variance = 10 ** (-snr / 10)
    parts = np.random.default_rng(0).standard_normal((2, clean.size))
    noise = (parts[0] + 1j * parts[1]) / np.sqrt(2) if np.iscomplexobj(clean) else parts[0]
    noisy = (clean + np.sqrt(variance) * noise).astype(clean.dtype)
    ours, best = (
        10 * np.log10(variance / np.mean(abs(estimate - clean) ** 2))
        for estimate in (denoise(noisy), oracle(noisy, clean, variance))
    )
    return ours, best


def report() -> None:
    if not (recordings := captures.folder()):
        return
    columns = "denoise()", "block", "oracle", "best of four"
    print(f"{'Gain in dB at 0 / 10 dB SNR':<44}" + "".join(f"{each:>14}" for each in columns))
    for name, best in RECORDINGS.items():
        ours, oracles = zip(*(gains(recordings / name, snr) for snr in (0, 10)), strict=True)
        streamed = [gains(recordings / name, snr, denoiser_block)[0] for snr in (0, 10)]
        cells = (f"{low:.1f} / {high:.1f}" for low, high in (ours, streamed, oracles, best))
        print(f"{Path(name).name:<44}" + "".join(f"{cell:>14}" for cell in cells))
