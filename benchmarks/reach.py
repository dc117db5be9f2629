# SPDX-License-Identifier: GPL-3.0-or-later
"""From how much farther away rtl_433 reads real sensors, with the Denoiser in front."""

import json
import subprocess
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from gnuradio import estimation as est
from matplotlib.figure import Figure

import captures
from captures import Array, Receiver

SAMPLE_RATE = 250e3
STEP_DB = 2
LOSSES = range(0, 50, STEP_DB)
SEEDS = (0, 1, 2)
TUNED = ("-Y", "minlevel=-40", "-Y", "magest")
DEVELOPED_ON = ("alectov1", "calibeur", "danfoss", "generic-remote", "nexus", "pt2262", "upm")
HELD_OUT = ("auriol", "chuango", "dsc", "gt-wt-02", "prologue", "silvercrest", "x10")

Reader = Callable[[Array], set[str]]


def rtl_433(data: bytes, options: Sequence[str] = ()) -> set[str]:
    """Its messages, without their times."""
    # -c 0 keeps a user's configuration out, and -r keeps it off any radio.
    command = ["rtl_433", "-c", "0", *options, "-F", "json", "-r", "cu8:-"]
    lines = subprocess.run(command, input=data, capture_output=True, check=True).stdout
    return {json.dumps(json.loads(line) | {"time": None}) for line in lines.splitlines()}


def alone(samples: Array) -> set[str]:
    return rtl_433(captures.as_bytes(samples))


def tuned(samples: Array) -> set[str]:
    return rtl_433(captures.as_bytes(samples), TUNED)


def denoised(samples: Array) -> set[str]:
    return alone(est.denoise(samples, profile="packets", sample_rate=SAMPLE_RATE))


READERS: dict[str, Reader] = {"alone": alone, "tuned": tuned, "Denoiser": denoised}


def devices(recordings: Path) -> dict[str, Array]:
    paths = sorted(recordings.glob("sensors/*.cu8"))
    return {path.name.split("_")[0]: captures.read(path) for path in paths}


def reach_db(capture: Array, reader: Reader, seed: int = 0) -> int:
    """A step for each loss at which a message of the capture itself is read."""
    receiver, messages = Receiver(capture), alone(capture)
    steps = failures_in_a_row = 0
    for loss in LOSSES:
        is_read = bool(reader(receiver.farther(capture, loss, seed)) & messages)
        steps += is_read
        failures_in_a_row = 0 if is_read else failures_in_a_row + 1
        if steps and failures_in_a_row == 3:
            break
    return STEP_DB * steps


def lost_messages(capture: Array) -> tuple[int, int]:
    """Of those that rtl_433 reads alone or tuned, at any level: how many, and how many are lost."""
    receiver, messages = Receiver(capture), alone(capture)
    read = lost = 0
    for samples in [capture, *(receiver.farther(capture, loss, loss) for loss in range(30))]:
        wanted = (alone(samples) | tuned(samples)) & messages
        read, lost = read + len(wanted), lost + len(wanted - denoised(samples))
    return read, lost


def draw(reaches: dict[str, Array], path: Path) -> None:
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    axis = figure.subplots()
    names = sorted(reaches, key=lambda name: tuple(reaches[name]))
    labels = "rtl_433 alone", "rtl_433 with its levels tuned", 'Denoiser, profile "packets"'
    for column, (label, colour) in enumerate(zip(labels, ("0.7", "0.4", "C0"), strict=True)):
        places = np.arange(len(names)) + 0.27 * (column - 1)
        axis.bar(places, [reaches[name][column] for name in names], 0.27, color=colour, label=label)
    axis.set_xticks(range(len(names)), names, rotation=25, ha="right")
    axis.set(ylabel="still read when this\nmuch weaker (dB)", axisbelow=True)
    axis.grid(axis="y", alpha=0.3)
    axis.legend(loc="upper left")
    figure.savefig(path, dpi=90)


def _mean_reaches(capture: Array) -> Array:
    each = [[reach_db(capture, reader, seed) for seed in SEEDS] for reader in READERS.values()]
    return np.asarray(np.mean(each, axis=1))


def report(picture: Path = Path("reach.png")) -> None:
    if not (recordings := captures.folder()):
        return
    recorded = devices(recordings)
    with ThreadPoolExecutor(2) as pool:
        reaches = dict(zip(recorded, pool.map(_mean_reaches, recorded.values()), strict=True))
        read, lost = np.sum(list(pool.map(lost_messages, recorded.values())), axis=0)
    print(f"{'Reach in dB':<24}" + "".join(f"{name:>10}" for name in READERS))
    for name, row in reaches.items():
        print(f"{name:<24}" + "".join(f"{each:10.1f}" for each in row))
    print("The Denoiser's median gain over these:")
    for half, names in (
        ("developed on", DEVELOPED_ON),
        ("held out", HELD_OUT),
        ("all", list(reaches)),
    ):
        gains = np.median([reaches[name][-1] - reaches[name][:-1] for name in names], axis=0)
        print(f"{half:<24}" + "".join(f"{each:10.1f}" for each in gains))
    print(f"It loses {lost} of the {read} messages that rtl_433 reads without it.")
    draw(reaches, picture)
    print(f"The plot is in {picture}.")
