"""Report the model of a recording, and save it."""

import argparse
from pathlib import Path

import numpy as np
from scipy import fft

from ..identification.record import identify_pieces
from ..model import CirculantModel
from ..recordings import refuse_to_overwrite
from .common import add_input_arguments, decibels, describe, open_input, report, warn

_PIECE = 1 << 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="MODEL",
        help="where to save the model (default: NAME.model.json in the current folder)",
    )
    parser.add_argument(
        "--channel", type=int, default=0, metavar="N", help="of several channels, counted from 0"
    )


def run(options: argparse.Namespace) -> None:
    recording = open_input(options)
    if not 0 <= options.channel < recording.channels:
        raise ValueError(
            f"--channel is {options.channel}, but must be from 0 to {recording.channels - 1}"
        )
    output = options.output or Path(f"{options.input.stem}.model.json")
    refuse_to_overwrite(recording.files, output)

    pieces = (np.ascontiguousarray(each[:, options.channel]) for each in recording.read(_PIECE))
    model = identify_pieces(pieces, not recording.is_complex, options.noise_variance, None, warn)
    model.save(output)

    report("Input", describe(recording))
    if recording.channels > 1:
        report("Channel", f"{options.channel} (--channel picks another)")
    report("Model", f"order {model.order}, window {model.window}, overlap {model.overlap}")
    if model.noise_variance > 0 and model.signal_power > 0:
        _report_signal(model, recording.sample_rate)
    report("Saved", output)


def _report_signal(model: CirculantModel, sample_rate: float | None) -> None:
    noise = model.noise_variance
    report("Noise variance", f"{noise:.4g} ({decibels(noise):.1f} dB of full scale)")
    report("SNR", f"{decibels(model.signal_power, noise):.1f} dB")
    points = 8192
    peak = fft.fftfreq(points)[model.spectrum(points).argmax()]
    peak = peak if model.is_complex else abs(peak)
    report(
        "Strongest at",
        f"{peak * sample_rate:+,.0f} Hz" if sample_rate else f"{peak:+.4f} of the sample rate",
    )
    report(
        "Predicted gain",
        f"{-decibels(model.smoother_error(), noise):.1f} dB smoothed, "
        f"{-decibels(model.filter_error(), noise):.1f} dB filtered",
    )
