# SPDX-License-Identifier: GPL-3.0-or-later
"""What pip is to install beside the module: scikit-build-core asks this as it builds."""

import os
import subprocess
import sys

_OTHERS = ["scipy", "soundfile", "sigmf>=1.14,<2", "matplotlib", "tqdm"]
_PROBE = "from gnuradio import gr; import numpy; print(numpy.__version__)"


def numpy_requirement() -> str:
    """The major version that GNU Radio works with here. Any other may break it."""
    # pip hides the installed packages from a build through these two.
    hiding = ("PYTHONPATH", "PYTHONNOUSERSITE")
    plain = {name: value for name, value in os.environ.items() if name not in hiding}
    for environment in (plain, dict(os.environ)):
        found = subprocess.run(
            [sys.executable, "-c", _PROBE], env=environment, capture_output=True, text=True
        )
        if found.returncode == 0:
            major = int(found.stdout.splitlines()[-1].partition(".")[0])
            return f"numpy>={major},<{major + 1}"
    return "numpy"


def dynamic_metadata(*_: object) -> list[str]:
    return [numpy_requirement(), *_OTHERS]
