# SPDX-License-Identifier: GPL-3.0-or-later
"""Generates flowgraphs with grcc, and runs them without a screen."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

CHECKOUT = Path(__file__).resolve().parents[1]

# What follows this has `flowgraph`, the script's `arguments`, and run_until().
_OPENING = """
import json, runpy, sys, time
import numpy as np
from PyQt5 import Qt
from gnuradio import blocks
application = Qt.QApplication([])
script, name, keywords, *arguments = sys.argv[1:]
flowgraph = runpy.run_path(script)[name](**json.loads(keywords))

def run_until(condition):
    while not condition():
        application.processEvents()
        time.sleep(0.01)
"""


def node(name, kind, /, **parameters):
    parameters = {key: str(value) for key, value in parameters.items()}
    return {"name": name, "id": kind, "parameters": parameters, "states": {"state": "enabled"}}


def write_flowgraph(path, nodes, connections, **options):
    """One with no window, which runs to its end."""
    head = node("", "", id=path.stem, generate_options="no_gui", run_options="run", **options)
    document = {
        "options": {"parameters": head["parameters"], "states": head["states"]},
        "blocks": nodes,
        "connections": connections,
        "metadata": {"file_format": 1},
    }
    path.write_text(yaml.safe_dump(document))
    return path


def generate(flowgraph):
    environment = os.environ | {
        "GRC_BLOCKS_PATH": str(CHECKOUT / "grc"),
        "HOME": str(flowgraph.parent),
    }
    program = [sys.executable, shutil.which("grcc"), "-o", flowgraph.parent, flowgraph]
    result = subprocess.run(program, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return flowgraph.with_suffix(".py")


def generate_example(name, folder):
    return generate(Path(shutil.copy(CHECKOUT / f"apps/{name}.grc", folder)))


def drive_example(name, folder, code, *arguments, keywords="{}"):
    """Builds the example's flowgraph in another process, runs the code, and gives its output."""
    script = generate_example(name, folder)
    result = subprocess.run(
        [sys.executable, "-c", _OPENING + code, script, name, keywords, *map(str, arguments)],
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(folder)},
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout
