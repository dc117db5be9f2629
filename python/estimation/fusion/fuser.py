"""The best of a drifting instrument and a noisy one: on arrays, and as blocks."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..common import checks
from ..common.checks import Array
from .design import fuser_options


class Fusion(NamedTuple):
    fused: Array
    drift: Array
    variance: Array  # of the fused value's error


def _readings(name: str, values: ArrayLike) -> Array:
    array = checks.numbers_with_gaps(name, values)
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} has the shape {array.shape}, but must be (time[, element])")
    return array


def fuse(
    drifting: ArrayLike,
    noisy: ArrayLike | None = None,
    *options: Any,
    whole_record: bool = False,
    full_output: bool = False,
    **keywords: Any,
) -> Array | Fusion:
    """Fuses two readings of one quantity. With no options it tunes itself.

    Args:
        drifting: the instrument with a slow error, as (time,) or (time, element).
        noisy: the instrument with a fast error. Without it, `drifting` is taken as a slow
            signal in noise, and that signal is estimated.
        window: the values that each estimate is made from.
        components: the window's Karhunen-Loeve coefficients to keep, or "auto". By default
            the whole window is used: the finite-time form.
        feedback: the window holds earlier estimates (the default), not earlier differences.
        drift_acf, noise_acf: the errors' autocorrelations, or a variance for white noise.
            What is not given is learnt. Lags past their ends count as zero.
        noise_lags: noise that is learnt is uncorrelated from this lag on. 1 is white.
        offset: the drift's mean, or "learn". By default 0 with a drift_acf, and else learnt.
        forgetting: the weight that what was learnt keeps at each sample, up to 1.
        look_ahead: the later samples that each estimate uses.
        wrap: (low, high) for angles, such as (0, 360).
        whole_record: use all later samples, as suits a log.
        full_output: return a Fusion (fused, drift, variance), not the fused values alone.

    Where one reading is NaN or infinite the other goes on alone, and where both are the last
    value is held. Single-precision input gives single-precision output.
    """
    native = fuser_options(*options, **keywords)
    if whole_record:
        native.look_ahead = _native.WHOLE_RECORD
    inputs = [_readings("drifting", drifting)]
    if noisy is not None:
        inputs.append(_readings("noisy", noisy))
    shape = inputs[0].shape
    if inputs[-1].shape != shape:
        raise ValueError(f"drifting has the shape {shape}, but noisy has {inputs[-1].shape}")

    dtype = np.result_type(*(each.dtype for each in inputs), np.float32)
    precise = complex if dtype.kind == "c" else float
    result = Fusion(
        np.empty(shape, dtype), np.empty(shape, dtype), np.empty(shape, np.finfo(dtype).dtype)
    )
    for element in np.ndindex(shape[1:]):
        column = (slice(None), *element)
        first, *second = (np.ascontiguousarray(each[column], precise) for each in inputs)
        outputs = _native.fuse(native, first, second[0] if second else None)
        for target, values in zip(result, outputs, strict=True):
            target[column] = values
    return result if full_output else result.fused


class spectral_finite_fuser_ff(_native.spectral_finite_fuser_ff):
    """Fuses a drifting float stream (input 0) and a noisy one (input 1).

    It takes the options of fuse(), and `vlen` for a vector quantity. Outputs 1 and 2, if
    connected, are the drift and the error variance.
    """

    def __init__(self, *options: Any, vlen: int = 1, **keywords: Any) -> None:
        super().__init__(fuser_options(*options, **keywords), checks.whole_number("vlen", vlen, 1))


class spectral_finite_fuser_cc(_native.spectral_finite_fuser_cc):
    """The same as spectral_finite_fuser_ff, for complex streams."""

    def __init__(self, *options: Any, vlen: int = 1, **keywords: Any) -> None:
        super().__init__(fuser_options(*options, **keywords), checks.whole_number("vlen", vlen, 1))
