# SPDX-License-Identifier: GPL-3.0-or-later
"""Models of any kind, from files, JSON and PMTs."""

from typing import Any

from . import _native
from .circulant.model import CirculantModel
from .common.model_files import NativeModel, read_model
from .common.safe_writing import StrPath
from .statespace.model import StateSpaceModel

Model = CirculantModel | StateSpaceModel


def _wrapped(model: NativeModel) -> Model:
    if isinstance(model, _native.circulant_model):
        return CirculantModel(model)
    return StateSpaceModel.from_native(model)


def load_model(path: StrPath) -> Model:
    """Reads a file written by model.save() or by `gr_estimation identify`."""
    return _wrapped(read_model(path))


def model_from_json(text: str | bytes) -> Model:
    """The inverse of model.to_json()."""
    return _wrapped(_native.model_from_json(text))


def model_from_pmt(value: Any) -> Model:
    """The inverse of model.to_pmt(): reads a `model` message, or a `model` tag's value."""
    return _wrapped(_native.model_from_pmt(value))
