"""Brings arrays to the C++ kernels, which work in single precision, and back."""

from collections.abc import Callable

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


def apply(
    kernel: Kernel, y: ArrayLike, out: Array | None = None, return_variance: bool = False
) -> Array | tuple[Array, Array]:
    """Runs a kernel on y. The result has y's precision, or is written to `out`."""
    samples = as_samples(y)
    if out is None:
        out = np.empty(samples.shape, np.result_type(np.asarray(y).dtype, samples.dtype))
    else:
        checks.writeable_out(out, samples.shape, samples.dtype)
    direct = out.dtype == samples.dtype and out.flags.carray
    if direct and np.may_share_memory(out, samples):
        samples = samples.copy()
    estimates = out if direct else np.empty_like(samples)
    variances = np.empty(samples.shape, np.float32) if return_variance else None
    kernel(samples, estimates, variances)
    if not direct:
        out[...] = estimates
    return out if variances is None else (out, variances)
