# SPDX-License-Identifier: GPL-3.0-or-later
"""Describes all that users write against. Run it to record a release's interface."""

import argparse
import inspect
import json
import sys
from pathlib import Path

import yaml
from gnuradio import estimation as est
from gnuradio import gr
from gnuradio.estimation.cli import demo, denoise, fuse, identify


def arguments_of(function):
    """Each one's name, how it may be passed, and whether it has a default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # C++
        return []
    return [
        "*" * (each.kind is each.KEYWORD_ONLY) + each.name + "=" * (each.default is not each.empty)
        for each in parameters
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def python_names():
    names = {}
    inherited = {*dir(gr.hier_block2), *dir(gr.gateway.gateway_block), *dir(gr.sync_block)}
    inherited |= {*dir(gr.gr_python.sync_block), *dir(UserWarning), *dir(tuple)}
    for name in est.__all__:
        value = getattr(est, name)
        names[name] = arguments_of(value)
        for member in dir(value) if inspect.isclass(value) else ():
            if not member.startswith("_") and member not in inherited:
                names[f"{name}.{member}"] = arguments_of(getattr(value, member))
    return names


def companion_blocks(checkout):
    """Each parameter, each of its options, and each message port."""
    found = {}
    for path in sorted(checkout.glob("grc/*.block.yml")):
        block = yaml.safe_load(path.read_text())
        parameters = block.get("parameters", [])
        ports = block.get("inputs", []) + block.get("outputs", [])
        found[block["id"]] = [
            *(each["id"] for each in parameters),
            *(f"{each['id']}={one}" for each in parameters for one in each.get("options", [])),
            *(f"port {each['id']}" for each in ports if each["domain"] == "message"),
        ]
    return found


def flags():
    found = {}
    for command in (demo, denoise, fuse, identify):
        parser = argparse.ArgumentParser()
        command.add_arguments(parser)
        found[command.__name__.split(".")[-1]] = sorted(parser._option_string_actions)
    return found


def describe(checkout):
    headers = (checkout / "include").rglob("*.h")
    return {
        "python": python_names(),
        "companion": companion_blocks(checkout),
        "flags": flags(),
        "headers": sorted(str(each.relative_to(checkout / "include")) for each in headers),
    }


if __name__ == "__main__":
    print(json.dumps(describe(Path(sys.argv[1])), indent=1))
