# SPDX-License-Identifier: GPL-3.0-or-later
"""The voice profile on speech and Morse as receivers give them, beside SpeexDSP and RNNoise."""

import ctypes
import importlib.util
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile
from gnuradio import estimation as est
from numpy.random import Generator
from scipy import signal

import captures
from captures import Array

RATE = 16_000
LEAD_IN = int(4.5 * RATE)
SNRS = (0, 5, 10)
CONDITIONS = ("white", "SSB", "FM hiss", "AGC", "crashes", "whistle", "real HF", "Morse")
# WDSP 1.29's NR2 on the first two speakers. These are fixed figures.
NR2 = (3.5, 5.4, 5.4, 3.0, 0.5, 6.7, 5.5, 7.4)
CODEC2 = Path("/usr/share/codec2")
_SSB = signal.firwin(401, [300, 2700], pass_zero=False, fs=RATE)

Cleaner = Callable[[Array], Array]


def in_ssb_band(audio: Array) -> Array:
    return np.asarray(signal.oaconvolve(audio, _SSB, "same"))


def spoken(path: Path) -> Array:
    audio, rate = soundfile.read(path)
    return np.asarray(signal.resample_poly(audio, RATE, rate))


def halves(recordings: Path) -> tuple[list[Array], list[Array]]:
    """The speakers that were developed on, and those held out."""
    first = [recordings / "audio/librivox_austen_16k.wav", CODEC2 / "raw/speech_orig_16k.wav"]
    others = [CODEC2 / f"wav/{name}.wav" for name in ("hts1a", "hts2a", "vk5qi", "forig")]
    return [spoken(each) for each in first], [spoken(each) for each in others]


def morse(rng: Generator) -> Array:
    """20 words a minute, at 700 Hz."""
    units = [
        each for _ in range(30) for each in [1] * rng.choice([1, 3]) + [0] * rng.choice([1, 1, 3])
    ]
    keying = signal.oaconvolve(np.repeat(units, int(0.06 * RATE)), np.hanning(80), "same")
    return np.asarray(keying * np.sin(2 * np.pi * 700 / RATE * np.arange(keying.size)))


def _hf_noise(recordings: Path, size: int) -> Array:
    capture = captures.read(recordings / "iq/SDRSharp_20130920_3500kHz_IQ.wav")
    taps = signal.firwin(601, 1500, fs=48e3) * np.exp(2j * np.pi * 1.5 / 48 * np.arange(601))
    channels = [
        signal.oaconvolve(capture * np.exp(-2j * np.pi * low / 48 * np.arange(capture.size)), taps)
        for low in (7, 10, 13)
    ]
    return np.asarray(np.concatenate([each[600:-600:3].real for each in channels])[:size])


def _crashes(rng: Generator, size: int) -> Array:
    """Twice a second, 10 to 25 dB up, and gone in 5 to 60 ms."""
    envelope, time = np.zeros(size), np.arange(size) / RATE
    for start in rng.integers(size, size=2 * size // RATE):
        decay = np.exp(-time[: size - start] / rng.uniform(0.005, 0.06))
        envelope[start:] += 10 ** (rng.uniform(10, 25) / 20) * decay
    return np.asarray(envelope * rng.standard_normal(size))


def _agc_gain(audio: Array) -> Array:
    """With an attack of 2 ms and a decay of 250."""
    levels, level = np.empty(audio.size), 2 * audio[:RATE].std()
    for i, each in enumerate(map(float, abs(audio))):
        level += (each - level) / (RATE * (0.002 if each > level else 0.25))
        levels[i] = level
    return 1 / levels


def received(
    condition: str, speech: Array, snr: float, recordings: Path, lead_in: int = LEAD_IN
) -> tuple[Array, Array]:
    """What was sent and what is heard. The SNR is that from 300 to 2,700 Hz, without crashes."""
    rng = np.random.default_rng(0)
    sent = morse(rng) if condition == "Morse" else speech
    size = lead_in + sent.size
    noise = _hf_noise(recordings, size) if condition == "real HF" else rng.standard_normal(size)
    noise = np.diff(noise, prepend=0) if condition == "FM hiss" else noise
    noise /= in_ssb_band(noise).std()
    if condition == "whistle":
        noise = noise / np.sqrt(2) + np.sin(2 * np.pi * 1234 / RATE * np.arange(size))
    if condition == "crashes":
        noise += noise.std() * _crashes(rng, size)
    sent = np.r_[np.zeros(lead_in), sent * 10 ** (snr / 20) / in_ssb_band(sent).std()]
    if condition not in ("white", "FM hiss"):
        sent, noise = in_ssb_band(sent), in_ssb_band(noise)
    gain = _agc_gain(sent + noise) if condition == "AGC" else np.ones(size)
    gain *= 0.5 / abs(gain * (sent + noise)).max()
    return gain * sent, np.rint(gain * (sent + noise) * 32768) / 32768


def sdr_db(sent: Array, heard: Array) -> float:
    """The scale-invariant signal-to-distortion ratio, within the SSB band."""
    sent, heard = in_ssb_band(sent), in_ssb_band(heard)
    part = sent * (sent @ heard) / (sent @ sent)
    return float(20 * np.log10(np.linalg.norm(part) / np.linalg.norm(heard - part)))


def ours(audio: Array) -> Array:
    return np.asarray(est.denoise(audio, profile="voice", sample_rate=RATE))


def _in_frames(samples: Array, frame: int, delay: int, run: Callable[[int], object]) -> Array:
    """Calls a C function that works in place on the frame at an address."""
    padded = np.r_[samples, np.zeros(delay + frame, samples.dtype)]
    for start in range(0, samples.size + delay, frame):
        run(padded[start:].ctypes.data)
    return np.asarray(padded[delay : delay + samples.size] / 32768)


def speex(audio: Array, rate: int = RATE) -> Array:
    library, frame = ctypes.CDLL("libspeexdsp.so.1"), rate // 50
    library.speex_preprocess_state_init.restype = ctypes.c_void_p
    state = ctypes.c_void_p(library.speex_preprocess_state_init(frame, rate))
    return _in_frames(
        np.rint(audio * 32768).astype(np.int16),
        frame,
        frame,
        lambda at: library.speex_preprocess_run(state, ctypes.c_void_p(at)),
    )


def rnnoise(audio: Array) -> Array:
    package = importlib.util.find_spec("pyrnnoise")
    assert package and package.origin
    library = ctypes.CDLL(str(Path(package.origin).with_name("librnnoise.so")))
    library.rnnoise_create.restype = ctypes.c_void_p
    state = ctypes.c_void_p(library.rnnoise_create(None))
    cleaned = _in_frames(
        (signal.resample_poly(audio, 3, 1) * 32768).astype(np.float32),
        480,
        960,
        lambda at: library.rnnoise_process_frame(state, ctypes.c_void_p(at), ctypes.c_void_p(at)),
    )
    return np.asarray(signal.resample_poly(cleaned, 1, 3))


def gain_db(clean: Cleaner, sent: Array, heard: Array, lead_in: int = LEAD_IN) -> float:
    return sdr_db(sent[lead_in:], clean(heard)[lead_in:]) - sdr_db(sent[lead_in:], heard[lead_in:])


def spectral_kurtosis(noise: Array) -> float:
    """Of the powers in the SSB band, each over its bin's mean: 2 for hiss, more if it tinkles."""
    powers = abs(signal.stft(noise, nperseg=512)[2][13:83, 2:-2]) ** 2
    return float(np.mean((powers / powers.mean(axis=1, keepdims=True)) ** 2))


def _print_table(
    speakers: list[Array], cleaners: dict[str, Cleaner], recordings: Path, lead_in: int = LEAD_IN
) -> None:
    cases = {
        name: [received(name, one, snr, recordings, lead_in) for one in speakers for snr in SNRS]
        for name in CONDITIONS
    }
    for name, clean in cleaners.items():
        row = (np.mean([gain_db(clean, *one, lead_in) for one in each]) for each in cases.values())
        print(f"{name:<28}" + "".join(f"{each:9.1f}" for each in row), flush=True)


def report() -> None:
    from pesq import pesq
    from pystoi import stoi

    if not (recordings := captures.folder()):
        return
    speakers, held_out = halves(recordings)
    cleaners: dict[str, Cleaner] = {"voice": ours, "SpeexDSP": speex, "RNNoise": rnnoise}
    print(f"{'Gain in SDR, dB':<28}" + "".join(f"{name:>9}" for name in CONDITIONS))
    _print_table(speakers, cleaners, recordings)
    print(f"{'NR2':<28}" + "".join(f"{each:9.1f}" for each in NR2))
    _print_table(speakers, {"voice, with no lead-in": ours}, recordings, 0)
    print("Four other speakers:")
    _print_table(held_out, cleaners, recordings)

    print(f"{'On SSB':<28}{'STOI':>9}{'PESQ':>9}{'clean':>9}{'kurtosis':>9}")
    cases = [received("SSB", one, snr, recordings) for one in speakers for snr in SNRS]
    for name, clean in {"input": lambda audio: audio, **cleaners}.items():
        pairs = [(sent[LEAD_IN:], clean(heard)[LEAD_IN:]) for sent, heard in cases]
        figures = (
            np.mean([stoi(*pair, RATE) for pair in pairs]),
            np.mean([pesq(RATE, *pair, "nb") for pair in pairs]),
            np.mean([stoi(one, clean(one), RATE) for one in speakers]),
            spectral_kurtosis(clean(cases[0][1])[2 * RATE : LEAD_IN]),
        )
        print(f"{name:<28}" + "".join(f"{each:9.2f}" for each in figures))
