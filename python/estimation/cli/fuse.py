"""Fuse a drifting and a noisy column of a CSV log."""

import argparse
from pathlib import Path

import numpy as np

from ..fusion import Fusion, fuse
from ..recordings import RecordingError, refuse_to_overwrite
from ..recordings.table import Table, read_table
from .common import report, warn

_TIME_NAMES = ("time", "t", "timestamp", "seconds")
_UNEVEN = 0.5  # of the usual step


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="IN", help="a CSV log, with one row a sample")
    add("output", type=Path, metavar="OUT", help="the log, with fused, drift and variance added")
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


def _column(table: Table, name: str, role: str) -> int:
    column = table.find(name)
    if column is None:
        raise RecordingError(
            f"{table.path}: it has no column {name!r}. Give --{role} one of "
            f"{', '.join(map(repr, table.names))}"
        )
    return column


def _warn_of_uneven_steps(table: Table) -> None:
    try:
        column = next(found for name in _TIME_NAMES if (found := table.find(name)) is not None)
        steps = np.diff(table.numbers(column))
    except (StopIteration, RecordingError):
        return  # There are no times, or they are dates.
    if np.isfinite(steps).any():
        usual = np.nanmedian(steps)
        uneven = np.flatnonzero(abs(steps - usual) > _UNEVEN * abs(usual))
        if uneven.size:
            warn(
                f"{uneven.size:,} time steps differ from the usual {usual:g}, first at line "
                f"{table.lines[uneven[0] + 1]}. The rows are taken as evenly spaced"
            )


def run(options: argparse.Namespace) -> None:
    table = read_table(options.input)
    refuse_to_overwrite([options.input], options.output)
    columns = [_column(table, getattr(options, role), role) for role in ("drifting", "noisy")]
    if columns[0] == columns[1]:
        raise ValueError("--drifting and --noisy name the same column")
    drifting, noisy = map(table.numbers, columns)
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
    table.save_with(options.output, result._asdict())

    _warn_of_uneven_steps(table)
    report("Input", f"{both.size:,} rows, {np.count_nonzero(~both):,} with a reading missing")
    report("Drift", f"from {result.drift.min():.4g} to {result.drift.max():.4g}")
    report("Expected error", f"{np.sqrt(result.variance[both].mean()):.3g} RMS")
    report("Saved", options.output)
