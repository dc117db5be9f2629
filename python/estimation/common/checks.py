"""Argument checks, which name the parameter, its value and what is allowed."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def whole_number(name: str, value: object, least: int = 0) -> int:
    """Floats such as 1e6 pass, since that is how GRC users write large numbers."""
    if not (isinstance(value, Real) and least <= float(value) < 2**62 and value % 1 == 0):
        raise ValueError(f"{name} is {value!r}, but must be a whole number, {least} or more")
    return int(float(value))


def variance(name: str, value: object) -> float:
    if not (isinstance(value, Real) and 0 <= float(value) <= 1e100):
        raise ValueError(f"{name} is {value!r}, but must be a number from 0 to 1e100")
    return float(value)


def one_of(name: str, value: str, allowed: Sequence[str]) -> str:
    if value not in allowed:
        raise ValueError(f"{name} is {value!r}, but must be {' or '.join(map(repr, allowed))}")
    return value


def numbers(name: str, values: ArrayLike) -> Array:
    array = numbers_with_gaps(name, values)
    if array.ndim != 1:
        raise ValueError(f"{name} has the shape {array.shape}, but must have one dimension")
    return array


def numbers_with_gaps(name: str, values: ArrayLike) -> Array:
    """Of any shape, with NaN for what a masked array hides."""
    array = np.asarray(values)
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} must hold real or complex numbers, not {array.dtype}")
    return np.where(values.mask, np.nan, array) if isinstance(values, np.ma.MaskedArray) else array
