"""Models of any kind, from files, JSON and PMTs."""

import os
from typing import Any

import pmt

from . import _native
from .files import StrPath
from .model import CirculantModel
from .state_space_model import StateSpaceModel

Model = CirculantModel | StateSpaceModel
NativeModel = _native.circulant_model | _native.state_space_model
# A PMT is accepted too, but has no type that can be named here.
ModelLike = NativeModel | StrPath


def _wrapped(model: NativeModel) -> Model:
    if isinstance(model, _native.circulant_model):
        return CirculantModel(model)
    return StateSpaceModel.from_native(model)


def load_model(path: StrPath) -> Model:
    """Reads a file written by model.save() or by `gr_estimation identify`."""
    try:
        return _wrapped(_native.load_model(os.fsencode(path)))
    except OSError as error:
        raise OSError(error.errno, os.strerror(error.errno or 0), os.fspath(path)) from None


def model_from_json(text: str | bytes) -> Model:
    """The inverse of model.to_json()."""
    return _wrapped(_native.model_from_json(text))


def model_from_pmt(value: Any) -> Model:
    """The inverse of model.to_pmt(): reads a `model` message, or a `model` tag's value."""
    return _wrapped(_native.model_from_pmt(value))


def as_model(model: ModelLike) -> NativeModel:
    """Takes a model, the path of a model file, or a model's PMT."""
    if isinstance(model, NativeModel):
        return model
    if isinstance(model, str | os.PathLike):
        return load_model(model)
    if isinstance(model, pmt.pmt_base):
        return model_from_pmt(model)
    raise TypeError(
        f"model is a {type(model).__name__}, but must be a model, a model file's path or a "
        "model's PMT"
    )


def as_circulant(model: ModelLike) -> _native.circulant_model:
    if isinstance(found := as_model(model), _native.circulant_model):
        return found
    raise ValueError("the model is a state-space model, but this needs a circulant one")


def as_state_space(model: ModelLike) -> _native.state_space_model:
    if isinstance(found := as_model(model), _native.state_space_model):
        return found
    raise ValueError("the model is a circulant model, but this needs a state-space one")
