"""The options and messages that the commands on recordings share."""

import argparse
import math
import sys
from pathlib import Path

from ..recordings import RAW_ENCODINGS, Recording, open_recording


def _sample_rate(text: str) -> float:
    try:
        rate = float(text)
    except ValueError:
        rate = math.nan
    if not 0 < rate < 2**31:
        raise argparse.ArgumentTypeError(f"{text!r} is no sample rate, such as 48000 or 2.4e6")
    return rate


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN", help="a raw IQ, WAV or SigMF recording")
    parser.add_argument(
        "--format",
        choices=RAW_ENCODINGS,
        metavar="TYPE",
        help="read IN as raw samples of this type, whatever its extension: %(choices)s",
    )
    parser.add_argument(
        "--rate", type=_sample_rate, metavar="HZ", help="the sample rate, if IN does not say"
    )
    parser.add_argument(
        "--stereo", action="store_true", help="a WAV file's two channels are audio, not I and Q"
    )
    parser.add_argument(
        "--noise-variance",
        type=float,
        metavar="POWER",
        help="the noise power, where full scale is 1 (default: read it off the noise floor)",
    )


def open_input(options: argparse.Namespace) -> Recording:
    return open_recording(options.input, options.format, options.rate, options.stereo)


def describe(recording: Recording) -> str:
    channels = f"{recording.channels} channels of " if recording.channels > 1 else ""
    kind = "complex" if recording.is_complex else "real"
    rate = f" at {recording.sample_rate:,.10g} S/s" if recording.sample_rate else ""
    return f"{channels}{recording.frames:,} {kind} samples{rate} ({recording.kind})"


def report(label: str, text: object) -> None:
    print(f"{label + ':':<16}{text}")


def warn(message: str) -> None:
    print(f"gr_estimation: warning: {message}", file=sys.stderr)


def decibels(power: float, reference: float = 1.0) -> float:
    return 10 * math.log10(power / reference) if power > 0 else -math.inf
