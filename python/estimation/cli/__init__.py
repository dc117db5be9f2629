"""The gr_estimation command."""

import argparse
import sys
from collections.abc import Sequence

from . import demo, denoise, fuse, identify

_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="gr_estimation", description="Learn a model of a noisy signal, and clean it."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, module in (
        ("demo", demo),
        ("denoise", denoise),
        ("identify", identify),
        ("fuse", fuse),
    ):
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    options = parser.parse_args(arguments)

    try:
        options.run(options)
    except KeyboardInterrupt:
        print("gr_estimation: interrupted; nothing was written", file=sys.stderr)
        return _INTERRUPTED
    except (OSError, ValueError) as error:
        print(f"gr_estimation: {_cause(error)}", file=sys.stderr)
        return 1
    return 0


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
