"""A SoapySDR device as the command's input."""

import argparse
import math
from pathlib import Path

from gnuradio import blocks, gr

from ..recordings import RAW_ENCODINGS, Recording
from .streaming import Source

_PREFIX = "soapy:"
_ENDLESS = 2**63


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "a radio as IN, such as soapy:driver=rtlsdr, with --frequency and --rate"
    ).add_argument
    add("--gain", type=float, metavar="DB", help="(default: automatic, if the radio can)")
    add("--antenna", metavar="NAME")
    add("--duration", type=float, metavar="SECONDS", help="(default: until Ctrl-C)")


def is_radio(options: argparse.Namespace) -> bool:
    found = str(options.input).startswith(_PREFIX)
    if not found and (options.gain, options.antenna, options.duration) != (None, None, None):
        raise ValueError("--gain, --antenna and --duration are for a radio, such as soapy:rtlsdr")
    return found


def _device_arguments(name: Path) -> str:
    pairs = [each.strip() for each in str(name).removeprefix(_PREFIX).split(",")]
    if "=" not in pairs[0]:
        pairs[0] = f"driver={pairs[0]}"
    # With no driver, SoapySDR would try them all, and some search the network.
    drivers = [each.partition("=")[2] for each in pairs if each.partition("=")[0] == "driver"]
    if not drivers or not all(drivers):
        raise ValueError(f"{name}: name the radio's driver, as in soapy:driver=rtlsdr")
    return ",".join(pairs)


def open_radio(options: argparse.Namespace) -> tuple[Recording, Source]:
    device = _device_arguments(options.input)
    if options.frequency is None or options.rate is None:
        raise ValueError("a radio needs --frequency and --rate")
    if options.duration is not None and not 0 < options.duration < math.inf:
        raise ValueError(f"--duration is {options.duration}, but must be above 0")
    try:
        from gnuradio import soapy
    except ImportError:
        raise ValueError("this GNU Radio was built without gr-soapy") from None

    try:
        radio = soapy.source(device, "fc32", 1, "", "", [""], [""])
        radio.set_sample_rate(0, options.rate)
        radio.set_frequency(0, options.frequency)
        if options.antenna:
            radio.set_antenna(0, options.antenna)
        if radio.has_gain_mode(0):
            radio.set_gain_mode(0, options.gain is None)
        if options.gain is not None:
            radio.set_gain(0, options.gain)
    except (RuntimeError, ValueError) as error:
        raise ValueError(f"{options.input}: {' '.join(str(error).split())}") from None

    rate = radio.get_sample_rate(0)
    length = _ENDLESS if options.duration is None else min(round(options.duration * rate), _ENDLESS)
    # Unlike stop(), the end of a stream flushes what the blocks hold.
    head = blocks.head(gr.sizeof_gr_complex, length)
    recording = Recording(
        files=(),
        kind=f"SoapySDR {device}",
        frames=None,
        channels=1,
        is_complex=True,
        read=lambda _: iter(()),
        sample_rate=rate,
        encoding=RAW_ENCODINGS["cf32"],
        frequencies={0: radio.get_frequency(0)},
    )
    return recording, Source([radio, head], lambda: head.set_length(0))
