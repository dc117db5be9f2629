"""The filters and the smoothers on arrays. They run the blocks' own kernels."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from .common import arrays, checks
from .common.checks import Array
from .common.model_files import ModelLike, as_model
from .statespace.estimator import estimate_states


def _refuse_for_circulant(**is_given: bool) -> None:
    for name, given in is_given.items():
        if given:
            raise ValueError(f"{name} needs a state-space model, but the model is circulant")


def kalman_filter(
    y: ArrayLike,
    model: ModelLike,
    out: Array | None = None,
    *,
    return_variance: bool = False,
    observation: ArrayLike | None = None,
    ahead: int = 0,
    return_innovation: bool = False,
) -> Array | tuple[Array, ...]:
    """Estimates from present and past samples. NaN or infinity is a missing one.

    With a circulant model, y has one dimension, and the result is its signal: each sample's
    from the samples up to the end of its hop, with single precision's accuracy. With a
    state-space model, y is (time, channel), and the result is (time, state).

    Args:
        model: a model, or the path of a model file.
        out: an array to write the estimates to, which may be y itself.
        return_variance: also return each estimate's error variance.

    For a state-space model only:
        observation: (time, channel, state), in place of the model's fixed matrix. Columns
            that it lacks at the end are zero.
        ahead: predict the state this many samples later.
        return_innovation: also return, last, each sample less its prediction.
    """
    found = as_model(model)
    if isinstance(found, _native.state_space_model):
        return estimate_states(
            y, found, out, observation, return_variance, return_innovation, ahead
        )
    _refuse_for_circulant(
        observation=observation is not None, ahead=ahead != 0, return_innovation=return_innovation
    )
    return arrays.apply(partial(_native.smooth_with_lag, found, 0), y, out, return_variance)


def kalman_smooth(
    y: ArrayLike,
    model: ModelLike,
    out: Array | None = None,
    *,
    interval: int | None = None,
    lag: int | None = None,
    return_variance: bool = False,
    observation: ArrayLike | None = None,
    return_innovation: bool = False,
) -> Array | tuple[Array, ...]:
    """Estimates from the whole of y.

    Args:
        interval: smooth each run of this many samples on its own instead.
        lag: use this many later samples instead, rounded up to a circulant model's hops.

    The other arguments are those of kalman_filter().
    """
    if lag is not None and interval is not None:
        raise ValueError("give an interval or a lag, not both")
    found = as_model(model)
    length = max(len(np.atleast_1d(y)), 1)
    if interval is not None:
        length = min(length, checks.whole_number("interval", interval, 1))
    if isinstance(found, _native.state_space_model):
        span = {"interval": length} if lag is None else {"lag": lag}
        return estimate_states(
            y, found, out, observation, return_variance, return_innovation, **span
        )

    _refuse_for_circulant(observation=observation is not None, return_innovation=return_innovation)
    if lag is None:
        kernel = partial(_native.smooth_intervals, found, length)
    else:
        kernel = partial(_native.smooth_with_lag, found, checks.whole_number("lag", lag))
    return arrays.apply(kernel, y, out, return_variance)
