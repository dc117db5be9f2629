# SPDX-License-Identifier: GPL-3.0-or-later
"""What other decoders read from real recordings, with the general profile in front."""

import re
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pmt
import soundfile
from gnuradio import blocks, gr
from gnuradio import estimation as est
from scipy import signal

import captures
import reach
from captures import Array
from waveforms import white

SEEDS = range(3)


class Case(NamedTuple):
    file: str
    sample_rate: float
    decode: Callable[[Array], set[object]]
    snrs: range | None = None  # dB, of the noise that is added


def _output(command: list[str], data: bytes = b"", folder: str | None = None) -> str:
    done = subprocess.run(command, input=data, capture_output=True, cwd=folder)
    return (done.stdout + done.stderr).decode(errors="replace")


def _in_16_bits(audio: Array) -> Array:
    return np.asarray(np.rint(audio * 20_000 / max(abs(audio).max(), 1e-30)), "<i2")


def ax25(satellite: str, audio: Array) -> set[object]:
    from satellites.core import gr_satellites_flowgraph

    # As a block it has no data sinks, so it submits no telemetry.
    decoder = gr_satellites_flowgraph(name=satellite, samp_rate=48e3, grc_block=True, options="")
    frames, flowgraph = blocks.message_debug(), gr.top_block()
    paced = blocks.throttle(gr.sizeof_float, 240e3)
    flowgraph.connect(blocks.vector_source_f(np.r_[audio, np.zeros(1 << 20)]), paced, decoder)
    flowgraph.msg_connect(decoder, "out", frames, "store")
    # Its frames pass through Python blocks, and would be lost if the stream ended first.
    flowgraph.start()
    while paced.nitems_written(0) < audio.size + 96_000:
        time.sleep(0.05)
    flowgraph.stop()
    flowgraph.wait()
    found = (frames.get_message(i) for i in range(frames.num_messages()))
    return {bytes(pmt.u8vector_elements(pmt.cdr(each))) for each in found}


def dmr(samples: Array) -> set[object]:
    """It prints no messages here, so each frame sync counts as one."""
    audio = np.angle(samples[1:] * samples[:-1].conj())
    data = np.rint(audio * 10_000).astype("<i2").tobytes()
    text = _output(["dsdccx", "-fr", "-n", "-i", "-", "-o", "/dev/null"], data)
    return set(range(len(re.findall(r"good sync found", text, re.IGNORECASE))))


def pocsag(audio: Array) -> set[object]:
    command = ["multimon-ng", "-q", "-t", "raw", "-a", "POCSAG1200", "-"]
    # Hiss gives addresses too, but no text.
    return set(re.findall(r"POCSAG1200: .*Alpha.*", _output(command, _in_16_bits(audio).tobytes())))


def ft8(audio: Array) -> set[object]:
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(Path(folder, "000000_000000.wav"), _in_16_bits(audio), 12_000)
        text = _output(["jt9", "-8", "000000_000000.wav"], folder=folder)
    return {each.strip() for each in re.findall(r"~(.{1,30})", text)}


def ads_b(samples: Array) -> set[object]:
    command = ["dump1090-mutability", "--ifile", "-", "--raw"]
    return set(re.findall(r"\*(8[0-9a-f]{27});", _output(command, captures.as_bytes(samples))))


def _ads_b_at_its_rate(samples: Array) -> set[object]:
    return ads_b(signal.resample_poly(samples, 6, 5))


CASES = {
    "IRAZU": Case("satellites/irazu.wav", 48e3, partial(ax25, "IRAZU")),
    "TIGRISAT": Case("satellites/tigrisat.wav", 48e3, partial(ax25, "TIGRISAT")),
    "UPMSat 2": Case("satellites/upmsat_2.wav", 48e3, partial(ax25, "UPMSat 2")),
    "PicSat": Case("satellites/picsat_9k6.wav", 48e3, partial(ax25, "PicSat")),
    "GR01": Case("satellites/gr01.wav", 48e3, partial(ax25, "GR01")),
    "3CAT-2": Case("satellites/sat_3cat_2.wav", 48e3, partial(ax25, "3CAT-2")),
    "DMR": Case("iq/dmr_capacity_plus_48k.cf32", 48e3, dmr, range(20, -6, -1)),
    "POCSAG": Case("audio/pocsag_1200.flac", 22_050, pocsag, range(20, -10, -1)),
    "FT8": Case("audio/ft8_191111_110615.wav", 12e3, ft8, range(6, -26, -2)),
    "ADS-B": Case("iq/adsb_modes1_2M.cu8", 2e6, _ads_b_at_its_rate, range(24, -4, -1)),
}


def _denoised(samples: Array, case: Case) -> Array:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", est.PassThroughWarning)
        return np.asarray(est.denoise(samples, sample_rate=case.sample_rate))


def as_recorded(samples: Array, case: Case) -> tuple[int, int]:
    """How many messages the decoder reads alone, and how many of those it loses."""
    messages = case.decode(samples)
    return len(messages), len(messages - case.decode(_denoised(samples, case)))


def gain_in_noise(samples: Array, case: Case, snrs: range) -> float:
    """In dB: how much more white noise the average message bears."""
    messages, more = case.decode(samples), 0
    for seed in SEEDS:
        noise = white(np.random.default_rng(seed), samples.size)
        noise = noise if np.iscomplexobj(samples) else noise.real
        for snr in snrs:
            noisy = samples + noise * (samples.std() / noise.std() * 10 ** (-snr / 20))
            more += len(case.decode(_denoised(noisy, case)) & messages)
            more -= len(case.decode(noisy) & messages)
    return more * abs(snrs.step) / (len(messages) * len(SEEDS))


def report() -> None:
    if not (recordings := captures.folder()):
        return
    print(f"{'As recorded':<24}{'read':>8}{'lost':>8}{'dB gained in noise':>22}")
    for name, case in CASES.items():
        samples = captures.read(recordings / case.file)
        read, lost = as_recorded(samples, case)
        gain = f"{gain_in_noise(samples, case, case.snrs):22.1f}" if case.snrs and read else ""
        print(f"{name:<24}{read:8}{lost:8}{gain}", flush=True)
    for name, capture in reach.devices(recordings).items():
        case = Case(name, reach.SAMPLE_RATE, lambda samples: set(reach.alone(samples)))
        print("{:<24}{:8}{:8}".format(f"rtl_433: {name}", *as_recorded(capture, case)))
