"""The Denoiser's gain on public recordings with noise added, beside an oracle's."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from gnuradio import estimation as est
from gnuradio.estimation.recordings import open_recording
from numpy.typing import NDArray
from scipy import signal

Array = NDArray[Any]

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


def gains(path: Path, snr: float) -> tuple[float, float]:
    """In dB: the Denoiser block's, blind and with defaults, and the oracle's."""
    recording = open_recording(path)
    clean = np.concatenate([*recording.read(1 << 20)])[:, 0]
    clean = clean / np.sqrt(np.mean(abs(clean) ** 2))
    variance = 10 ** (-snr / 10)
    parts = np.random.default_rng(0).standard_normal((2, clean.size))
    noise = (parts[0] + 1j * parts[1]) / np.sqrt(2) if recording.is_complex else parts[0]
    noisy = (clean + np.sqrt(variance) * noise).astype(clean.dtype)
    ours, best = (
        10 * np.log10(variance / np.mean(abs(estimate - clean) ** 2))
        for estimate in (denoiser_block(noisy), oracle(noisy, clean, variance))
    )
    return ours, best


def report() -> None:
    folder = os.environ.get("ESTIMATION_RECORDINGS")
    if not folder:
        print("Set ESTIMATION_RECORDINGS to measure the gain on recordings.")
        return
    print(f"{'Gain in dB at 0 / 10 dB SNR':<44}{'Denoiser':>14}{'oracle':>14}{'best of four':>14}")
    for name, best in RECORDINGS.items():
        low, high = (gains(Path(folder, name), snr) for snr in (0, 10))
        cells = (f"{a:.1f} / {b:.1f}" for a, b in (*zip(low, high, strict=True), best))
        print(f"{Path(name).name:<44}" + "".join(f"{cell:>14}" for cell in cells))
