"""The filter and the smoothers on arrays. They run the blocks' own kernels."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from . import _native, checks, kernels
from .checks import Array
from .model import ModelLike, as_model


def kalman_filter(
    y: ArrayLike, model: ModelLike, out: Array | None = None, *, return_variance: bool = False
) -> Array | tuple[Array, Array]:
    """Estimates each sample's signal from the samples up to the end of its hop.

    Args:
        y: real or complex samples, in one dimension. NaN or infinity is a missing sample.
        model: a model, or the path of a model file.
        out: an array to write the estimates to, which may be y itself.
        return_variance: also return each estimate's error variance, as float32.

    The result has y's type, and single precision's accuracy.
    """
    kernel = partial(_native.smooth_with_lag, as_model(model), 0)
    return kernels.apply(kernel, y, out, return_variance)


def kalman_smooth(
    y: ArrayLike,
    model: ModelLike,
    out: Array | None = None,
    *,
    interval: int | None = None,
    lag: int | None = None,
    return_variance: bool = False,
) -> Array | tuple[Array, Array]:
    """Estimates each sample's signal from the whole of y.

    Args:
        interval: smooth each run of this many samples on its own instead, as the
            Fixed-Interval Smoother does.
        lag: use this many later samples instead, rounded up to whole hops, as the
            Fixed-Lag Smoother does.

    The other arguments are those of kalman_filter().
    """
    if lag is not None and interval is not None:
        raise ValueError("give an interval or a lag, not both")
    if lag is not None:
        kernel = partial(_native.smooth_with_lag, as_model(model), checks.whole_number("lag", lag))
    else:
        length = max(np.size(y), 1)
        if interval is not None:
            length = min(length, checks.whole_number("interval", interval, 1))
        kernel = partial(_native.smooth_intervals, as_model(model), length)
    return kernels.apply(kernel, y, out, return_variance)
