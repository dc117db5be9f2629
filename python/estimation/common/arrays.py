# SPDX-License-Identifier: GPL-3.0-or-later
"""Brings arrays to the C++ kernels, which work in single precision, and back."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Array

# kernel(samples, estimates, variances or None)
Kernel = Callable[[Array, Array, Array | None], None]


def as_samples(values: ArrayLike, name: str = "y") -> Array:
    """Contiguous float32 or complex64, with NaN for what a masked array hides."""
    array = checks.numbers(name, values)
    single = np.complex64 if array.dtype.kind == "c" else np.float32
    try:
        with np.errstate(over="raise"):
            samples = np.require(array, single, ["C", "A"])
    except FloatingPointError:
        raise ValueError(f"{name} exceeds single precision's 3.4e38: scale it down") from None
    return samples


def check_out(out: object, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if not (
        isinstance(out, np.ndarray)
        and out.shape == shape
        and out.flags.writeable
        and np.can_cast(dtype, out.dtype)
    ):
        raise ValueError(f"out must be a writeable array of shape {shape} that can hold {dtype}")


def result_array(
    out: Array | None, shape: tuple[int, ...], dtype: np.dtype[Any], inputs: Iterable[Array]
) -> Array:
    """Where a kernel is to write: the user's `out` if it can, and else a new array."""
    if out is not None:
        check_out(out, shape, dtype)
        is_apart = not any(np.may_share_memory(out, each) for each in inputs)
        if out.dtype == dtype and out.flags.carray and is_apart:
            return out
    return np.empty(shape, dtype)


def delivered(result: Array, out: Array | None) -> Array:
    """The result, in the user's `out` if there is one."""
    if out is None or out is result:
        return result
    check_out(out, result.shape, result.dtype)
    out[...] = result
    return out


def apply(
    kernel: Kernel, y: ArrayLike, out: Array | None = None, return_variance: bool = False
) -> Array | tuple[Array, Array]:
    """Runs a kernel on y. The result has y's precision, or is written to `out`."""
    samples = as_samples(y)
    if out is None:
        out = np.empty(samples.shape, np.result_type(np.asarray(y).dtype, samples.dtype))
    estimates = result_array(out, samples.shape, samples.dtype, [samples])
    variances = np.empty(samples.shape, np.float32) if return_variance else None
    kernel(samples, estimates, variances)
    estimates = delivered(estimates, out)
    return estimates if variances is None else (estimates, variances)
