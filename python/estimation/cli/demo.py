# SPDX-License-Identifier: GPL-3.0-or-later
"""Clean a generated signal in a flowgraph, and draw it before and after."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import analog, blocks, gr

from ..common.checks import Array
from ..denoising.blocks import denoiser_cc
from .pictures import figure_in
from .report import Report, decibels

_SAMPLE_RATE = 250e3
_SAMPLES = 1 << 18
_SAMPLES_PER_SYMBOL = 250
_CARRIER = 31e3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--snr", type=float, default=-5.0, metavar="DB", help="of the input (default: %(default)s)"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("demo.png"),
        metavar="PICTURE",
        help="where to save the picture (default: %(default)s)",
    )


def _keyed_carrier() -> Array:
    """Random bits keyed on and off, as a 433 MHz sensor sends them, at unit power."""
    bits = np.random.default_rng(1).integers(2, size=_SAMPLES // _SAMPLES_PER_SYMBOL + 1)
    edge = np.hanning(_SAMPLES_PER_SYMBOL // 2)
    envelope = np.convolve(bits.repeat(_SAMPLES_PER_SYMBOL)[:_SAMPLES], edge, "same")
    carrier = np.exp(2j * np.pi * _CARRIER / _SAMPLE_RATE * np.arange(_SAMPLES))
    return np.asarray(envelope * carrier / np.sqrt(np.mean(envelope**2)), np.complex64)


def _run_flowgraph(sent: Array, snr: float) -> tuple[Array, Array]:
    source = blocks.vector_source_c(sent)
    noise = analog.noise_source_c(analog.GR_GAUSSIAN, 10 ** (-snr / 20), 1)
    channel = blocks.add_cc()
    denoiser = denoiser_cc()
    before, after = blocks.vector_sink_c(), blocks.vector_sink_c()

    flowgraph = gr.top_block()
    flowgraph.connect(source, channel, denoiser, after)
    flowgraph.connect(noise, (channel, 1))
    flowgraph.connect(channel, before)
    flowgraph.run()
    return np.array(before.data()), np.array(after.data())


def _draw(figure: Any, sent: Array, panels: dict[str, Array]) -> None:
    axes = figure.subplots(2, 2, sharex="row", sharey="row")
    shown = slice(0, 24 * _SAMPLES_PER_SYMBOL)
    milliseconds = np.arange(shown.stop) / _SAMPLE_RATE * 1e3
    for (title, samples), (top, bottom) in zip(panels.items(), axes.T, strict=True):
        top.plot(milliseconds, abs(samples[shown]), linewidth=0.6)
        top.plot(milliseconds, abs(sent[shown]), "k--", linewidth=0.8, label="sent")
        top.set(title=title, xlabel="time (ms)")
        bottom.psd(samples, NFFT=1024, Fs=_SAMPLE_RATE / 1e3, linewidth=0.8)
        bottom.set(xlabel="frequency (kHz)", ylabel="")
    axes[0, 0].set_ylabel("magnitude")
    axes[0, 1].legend(loc="upper right")
    axes[1, 0].set_ylabel("power (dB/kHz)")
    axes[1, 0].set(ylim=(-65, 5), yticks=range(-60, 1, 20))


def run(options: argparse.Namespace, report: Report) -> None:
    if not -60 <= options.snr <= 100:
        raise ValueError(f"--snr is {options.snr}, but must be from -60 to 100")
    sent = _keyed_carrier()
    before, after = _run_flowgraph(sent, options.snr)
    snr_before, snr_after = (
        -decibels(float(np.mean(abs(each - sent) ** 2))) for each in (before, after)
    )
    report.say("SNR before", f"{snr_before:.1f} dB", snr_before_db=snr_before)
    report.say("SNR after", f"{snr_after:.1f} dB", snr_after_db=snr_after)
    panels = {
        f"Received: SNR {snr_before:.1f} dB": before,
        f"After the Denoiser: SNR {snr_after:.1f} dB": after,
    }
    with figure_in(options.output, 10, 4.6) as figure:
        _draw(figure, sent, panels)
    report.say("Picture", options.output, picture=options.output)
