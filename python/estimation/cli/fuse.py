"""Fuse a drifting and a noisy column of a CSV log."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from ..fusion.fuser import Fusion, fuse
from ..recordings import STANDARD, RecordingError, refuse_to_overwrite
from ..recordings.table import TimeSteps, read_table
from .common import add_plot_argument
from .pictures import draw_fusion, picture_path
from .report import Report

_PIECE = 1 << 14


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="IN", help="a CSV log, with one row a sample; - for a pipe")
    add("output", type=Path, metavar="OUT", help="the log, with fused, drift and variance added")
    add_plot_argument(parser)
    for role in ("drifting", "noisy"):
        add(
            f"--{role}",
            default=role,
            metavar="COLUMN",
            help=f"the {role} instrument, by name or by number from 1 (default: %(default)s)",
        )
    later = parser.add_mutually_exclusive_group().add_argument
    later("--whole-record", action="store_true", help="use all later rows too, which is best")
    later("--look-ahead", type=int, default=0, metavar="N", help="use this many later rows too")
    add("--wrap", type=float, nargs=2, metavar=("LOW", "HIGH"), help="for angles, such as 0 360")
    add("--forgetting", type=float, default=1.0, metavar="FACTOR", help="up to 1, the default")

    add = parser.add_argument_group("the published forms, in place of self-tuning").add_argument
    add("--window", type=int, metavar="N", help="the values that each estimate is made from")
    add("--components", type=int, metavar="N", help="the Karhunen-Loeve coefficients to keep")
    add("--no-feedback", action="store_true", help="keep differences, not earlier estimates")
    add("--noise-variance", type=float, metavar="POWER", help="of the noisy instrument, if known")
    add("--offset", type=float, metavar="VALUE", help="the drift's mean, if known")


def run(options: argparse.Namespace, report: Report) -> None:
    # A log is read more than once, so a pipe goes through a file.
    with tempfile.TemporaryDirectory() as folder:
        source, output = options.input, options.output
        if source == STANDARD:
            source = Path(folder, "standard input")
            with source.open("wb") as file:
                shutil.copyfileobj(sys.stdin.buffer, file)
        if output == STANDARD:
            output = Path(folder, "standard output")
        _fuse_file(source, output, options, report)
        if options.output == STANDARD:
            with output.open("rb") as file:
                shutil.copyfileobj(file, sys.stdout.buffer)
            sys.stdout.flush()


def _fuse_file(source: Path, output: Path, options: argparse.Namespace, report: Report) -> None:
    table = read_table(source)
    refuse_to_overwrite([source], output)
    picture = picture_path(options, [source])
    columns = [table.column(getattr(options, role), f"--{role}") for role in ("drifting", "noisy")]
    if columns[0] == columns[1]:
        raise ValueError("--drifting and --noisy name the same column")
    drifting, noisy = np.concatenate([np.empty((0, 2)), *table.pieces(columns)]).T
    both = np.isfinite(drifting) & np.isfinite(noisy)
    if not both.any():
        raise RecordingError(f"{table.path}: no row has a reading from both instruments")

    result = fuse(
        drifting,
        noisy,
        window=options.window,
        components=options.components,
        feedback=not options.no_feedback,
        noise_acf=options.noise_variance,
        offset=options.offset,
        forgetting=options.forgetting,
        look_ahead=options.look_ahead,
        wrap=options.wrap,
        whole_record=options.whole_record,
        full_output=True,
    )
    assert isinstance(result, Fusion)
    with table.extended(output, result._fields) as write:
        for piece in np.array_split(np.column_stack(result), both.size // _PIECE + 1):
            write(piece)

    if (steps := TimeSteps.of(table)) and steps.complaint:
        report.warn(steps.complaint)
    rows, missing = both.size, int(np.count_nonzero(~both))
    report.say(
        "Input", f"{rows:,} rows, {missing:,} with a reading missing", rows=rows, missing=missing
    )
    drift = [float(result.drift.min()), float(result.drift.max())]
    report.say("Drift", f"from {drift[0]:.4g} to {drift[1]:.4g}", drift_range=drift)
    error = float(np.sqrt(result.variance[both].mean()))
    report.say("Expected error", f"{error:.3g} RMS", expected_error=error)
    report.say("Saved", options.output, output=options.output)
    if picture:
        draw_fusion(picture, drifting, noisy, result.fused)
        report.say("Picture", picture, picture=picture)
