# SPDX-License-Identifier: GPL-3.0-or-later
"""Models of any kind, to and from files and PMTs, as the C++ kernels hold them."""

import os
from typing import Any

import pmt

from .. import _native
from .safe_writing import StrPath, replacing

NativeModel = _native.circulant_model | _native.state_space_model
# A PMT is accepted too, but has no type that can be named here.
ModelLike = NativeModel | StrPath


class Saveable:
    def save(self: Any, path: StrPath) -> None:
        """Writes the model as JSON, for load_model()."""
        with replacing(path) as draft:
            draft.write_text(self.to_json(), encoding="utf-8")


def read_model(path: StrPath) -> NativeModel:
    try:
        return _native.load_model(os.fsencode(path))
    except OSError as error:
        raise OSError(error.errno, os.strerror(error.errno or 0), os.fspath(path)) from None


def as_model(model: ModelLike) -> NativeModel:
    """Takes a model, the path of a model file, or a model's PMT."""
    if isinstance(model, NativeModel):
        return model
    if isinstance(model, str | os.PathLike):
        return read_model(model)
    if isinstance(model, pmt.pmt_base):
        return _native.model_from_pmt(model)
    raise TypeError(
        f"model is a {type(model).__name__}, but must be a model, a model file's path or a "
        "model's PMT"
    )


def as_circulant(model: ModelLike) -> _native.circulant_model:
    if isinstance(found := as_model(model), _native.circulant_model):
        return found
    raise ValueError(
        "the model is a state-space model, but this needs a circulant one. "
        "Give it to the Kalman Filter block, kalman_vff or kalman_vcc"
    )


def as_state_space(model: ModelLike) -> _native.state_space_model:
    if isinstance(found := as_model(model), _native.state_space_model):
        return found
    raise ValueError(
        "the model is a circulant model, but this needs a state-space one. "
        "Give it to the Circulant Kalman Filter, or the Fixed-Lag or Fixed-Interval Smoother"
    )
