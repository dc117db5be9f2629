# SPDX-License-Identifier: GPL-3.0-or-later
"""The Walsh-Hadamard transform, Walsh codes, and the dyadic shift and convolution."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..common import arrays, checks
from ..common.checks import Array

_MOST_CODE_VALUES = 1 << 30


@cache
def _options(ordering: str, norm: str | None) -> tuple[Any, Any]:
    orderings, norms = _native.walsh_ordering.__members__, _native.transform_norm.__members__
    return (
        orderings[checks.one_of("ordering", ordering, list(orderings))],
        norms[checks.one_of("norm", "backward" if norm is None else norm, list(norms))],
    )


def _vectors(name: str, x: ArrayLike) -> Array:
    array = np.asarray(x)
    if array.dtype.kind not in "biufc" or array.ndim == 0:
        raise ValueError(f"{name} must be an array of numbers, not {array.dtype} {array.shape}")
    return array


def _as_int64(x: Array) -> Array:
    """No sum in a transform exceeds the sum of its vector's magnitudes."""
    largest = max(int(x.max(initial=0)), -int(x.min(initial=0)))
    if largest * x.shape[-1] >= 2**63 and np.max(abs(x.astype(object)).sum(axis=-1)) >= 2**63:
        raise OverflowError("the transform of these integers may exceed 64 bits: use floats")
    return np.require(x, np.int64, ["C", "A"])


def _transform(
    x: ArrayLike, forward: bool, ordering: str, norm: str | None, out: Array | None
) -> Array:
    values = _vectors("x", x)
    is_integer = values.dtype.kind in "biu"
    if is_integer:
        values = _as_int64(values)
    else:
        dtype = np.promote_types(values.dtype, np.float32)
        if dtype.char not in "fFdD":
            raise ValueError(f"x is {values.dtype}, but must have at most double precision")
        values = values.astype(dtype, "C", copy=not values.flags.aligned)

    # The kernel can work in place.
    result = arrays.result_array(out, values.shape, values.dtype, [] if out is values else [values])
    result = np.empty_like(values) if is_integer else result
    scale = _native.walsh_transform(values, result, forward, *_options(ordering, norm))
    if is_integer and scale != 1:
        result = result * scale
    return arrays.delivered(result, out)


def _transform_along(
    axis: int, x: ArrayLike, forward: bool, ordering: str, norm: str | None, out: Array | None
) -> Array:
    if axis == -1:
        return _transform(x, forward, ordering, norm, out)
    values = _vectors("x", x)
    if axis not in range(-values.ndim, values.ndim):
        raise ValueError(f"axis is {axis!r}, but x has the shape {values.shape}")
    result = _transform(np.moveaxis(values, axis, -1), forward, ordering, norm, None)
    return arrays.delivered(np.moveaxis(result, -1, axis), out)


def fwht(
    x: ArrayLike,
    ordering: str = "sequency",
    norm: str | None = "forward",
    out: Array | None = None,
    axis: int = -1,
) -> Array:
    """The fast Walsh-Hadamard transform along one axis, whose size is a power of two.

    Args:
        ordering: "sequency" (row k changes sign k times), "natural" (Sylvester's matrix) or
            "dyadic" (Paley's).
        norm: as in numpy.fft, the direction that is scaled by 1/size: "forward", "backward",
            or "ortho" for the root of that on both.
        out: an array to write to, which may be x itself.
        axis: by default the last, which is the fastest.

    Floats keep their type. Integers are transformed exactly, and give int64 if the direction
    is unscaled and float64 if it is scaled.
    """
    return _transform_along(axis, x, True, ordering, norm, out)


def ifwht(
    x: ArrayLike,
    ordering: str = "sequency",
    norm: str | None = "forward",
    out: Array | None = None,
    axis: int = -1,
) -> Array:
    """The inverse of fwht() with the same arguments."""
    return _transform_along(axis, x, False, ordering, norm, out)


def walsh_codes(size: int, ordering: str = "sequency", rows: ArrayLike | None = None) -> Array:
    """Rows of the Walsh matrix, as int8 values of 1 and -1. By default, all of them."""
    size = checks.whole_number("size", size, 1)
    fwht(np.empty((0, size), np.float32), ordering)  # Refuses a bad size before any allocation.
    chosen = np.arange(size) if rows is None else np.asarray(rows)
    if chosen.dtype.kind not in "iu" or not ((chosen >= 0) & (chosen < size)).all():
        raise ValueError(f"rows is {rows!r}, but must be whole numbers from 0 to {size - 1}")
    if chosen.size * size > _MOST_CODE_VALUES:
        raise ValueError(
            f"{chosen.size} codes of size {size} would not fit in memory: give the rows you need"
        )
    impulses = (chosen[..., None] == np.arange(size)).astype(np.float32)
    return ifwht(impulses, ordering, out=impulses).astype(np.int8)


def dyadic_shift(x: ArrayLike, shift: int) -> Array:
    """y[i] = x[i XOR shift] along the last axis. It multiplies the spectrum by a Walsh code."""
    values = _vectors("x", x)
    size = values.shape[-1]
    fwht(np.empty((0, size), np.float32))
    if checks.whole_number("shift", shift) >= size:
        raise ValueError(f"shift is {shift}, but must be from 0 to {size - 1}")
    return values[..., np.arange(size) ^ int(shift)]


def dyadic_convolve(a: ArrayLike, b: ArrayLike) -> Array:
    """y[i] = the mean over j of a[j] b[i XOR j]. Its fwht() is the product of theirs."""
    first, second = _vectors("a", a), _vectors("b", b)
    if first.shape[-1] != second.shape[-1]:
        raise ValueError(f"a has the size {first.shape[-1]}, but b has {second.shape[-1]}")
    return ifwht(fwht(first, "natural") * fwht(second, "natural"), "natural")


class fwht_vff(_native.fwht_vff):
    """Transforms each float vector. The arguments are those of fwht()."""

    def __init__(
        self, size: int, forward: bool = True, ordering: str = "sequency", norm: str = "forward"
    ) -> None:
        super().__init__(
            checks.whole_number("size", size, 1), bool(forward), *_options(ordering, norm)
        )


class fwht_vcc(_native.fwht_vcc):
    """Transforms each complex vector. The arguments are those of fwht()."""

    def __init__(
        self, size: int, forward: bool = True, ordering: str = "sequency", norm: str = "forward"
    ) -> None:
        super().__init__(
            checks.whole_number("size", size, 1), bool(forward), *_options(ordering, norm)
        )
