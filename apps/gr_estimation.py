#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Starts the command from its own installation, and the doctor even if that is broken."""

import runpy
import sys
from pathlib import Path


def find_package() -> Path:
    prefix = Path(__file__).resolve().parents[1]
    beside = sorted(prefix.glob("lib*/python*/*-packages"))
    # Those that this Python searches come first: an upgrade may leave older ones behind.
    beside.sort(key=lambda folder: str(folder) not in sys.path)
    for folder in (*beside, *map(Path, sys.path)):
        if (package := folder / "gnuradio/estimation").joinpath("doctor.py").exists():
            return package
    sys.exit(f"gr_estimation: the module is neither under {prefix} nor on Python's path")


def main() -> int:
    package = find_package()
    if sys.argv[1:2] == ["doctor"]:
        del sys.argv[1]
        runpy.run_path(str(package / "doctor.py"), run_name="__main__")
    try:
        import gnuradio

        gnuradio.__path__ = [str(package.parent), *gnuradio.__path__]
        from gnuradio.estimation import cli
    except Exception as error:
        cause = str(error).strip().partition("\n")[0]
        sys.exit(f"gr_estimation: the module does not load ({cause}). Run: gr_estimation doctor")
    return int(cli.main())


if __name__ == "__main__":
    sys.exit(main())
