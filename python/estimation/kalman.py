# SPDX-License-Identifier: GPL-3.0-or-later
"""The filters and the smoothers on arrays. They run the blocks' own kernels."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from .common import arrays, checks
from .common.checks import Array
from .common.model_files import ModelLike, as_model
from .statespace.estimator import SampleInputs, run_kernel
from .statespace.model import StateSpaceModel


def _estimate_states(
    y: ArrayLike,
    model: _native.state_space_model,
    out: Array | None,
    inputs: SampleInputs,
    wanted: dict[str, bool],
    **options: float | None,
) -> Array | tuple[Array, ...]:
    names = [name for name, is_wanted in wanted.items() if is_wanted]
    given, running = inputs.arrange(y, StateSpaceModel.of(model))
    results = run_kernel(given, running, names, out, **options)
    return tuple(results) if names else results[0]


def _wanted(variance: bool, covariance: bool, innovation: bool) -> dict[str, bool]:
    return {"variances": variance, "covariances": covariance, "innovations": innovation}


def _refuse_for_circulant(inputs: SampleInputs, **options: object) -> None:
    given = [name for name, value in vars(inputs).items() if value is not None]
    given += [name for name, value in options.items() if value]
    if given:
        raise ValueError(f"{given[0]} needs a state-space model, but the model is circulant")


def kalman_filter(
    y: ArrayLike,
    model: ModelLike,
    out: Array | None = None,
    *,
    return_variance: bool = False,
    observation: ArrayLike | None = None,
    ahead: int = 0,
    return_innovation: bool = False,
    return_covariance: bool = False,
    control: ArrayLike | None = None,
    noise_variance: ArrayLike | None = None,
    time: ArrayLike | None = None,
    transition: ArrayLike | None = None,
    process_covariance: ArrayLike | None = None,
    gate: float | None = None,
) -> Array | tuple[Array, ...]:
    """Estimates from present and past samples. NaN or infinity is a missing one.

    With a circulant model, y has one dimension, and the result is its signal: each sample's
    from the samples up to the end of its hop, with single precision's accuracy. With a
    state-space model, y is (time, channel), and the result is (time, state). Many
    series go in one call as (series, time, channel).

    Args:
        model: a model, or the path of a model file.
        out: an array to write the estimates to, which may be y itself.
        return_variance: also return each estimate's error variance.

    For a state-space model only:
        observation: (time, channel, state), in place of the model's fixed matrix. Columns
            that it lacks at the end are zero.
        noise_variance: (time,) or (time, channel), in place of the noise covariance.
        control: (time, input). Like the next three, row k makes the step into sample k.
        time: a stamp for each sample, where the steps are uneven. It counts in the model's
            samples, or for a model such as constant velocity, in the unit of its time step.
        transition, process_covariance: (time, state, state), in place of the model's.
        gate: a channel that misses its prediction by more standard deviations is ignored.
        ahead: predict the state this many samples later, by the model's own matrices.
        return_covariance: also return the whole covariances, after any variances.
        return_innovation: also return, last, each sample less its prediction.
    """
    found = as_model(model)
    inputs = SampleInputs(
        observation, control, noise_variance, time, transition, process_covariance
    )
    wanted = _wanted(return_variance, return_covariance, return_innovation)
    if isinstance(found, _native.state_space_model):
        return _estimate_states(y, found, out, inputs, wanted, gate=gate, ahead=ahead)
    _refuse_for_circulant(
        inputs,
        ahead=ahead,
        gate=gate,
        return_covariance=return_covariance,
        return_innovation=return_innovation,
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
    return_covariance: bool = False,
    control: ArrayLike | None = None,
    noise_variance: ArrayLike | None = None,
    time: ArrayLike | None = None,
    transition: ArrayLike | None = None,
    process_covariance: ArrayLike | None = None,
    gate: float | None = None,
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
    inputs = SampleInputs(
        observation, control, noise_variance, time, transition, process_covariance
    )
    wanted = _wanted(return_variance, return_covariance, return_innovation)
    length = max(np.shape(y)[1] if np.ndim(y) == 3 else len(np.atleast_1d(y)), 1)
    if interval is not None:
        length = min(length, checks.whole_number("interval", interval, 1))
    if isinstance(found, _native.state_space_model):
        span = {"interval": length} if lag is None else {"lag": lag}
        return _estimate_states(y, found, out, inputs, wanted, gate=gate, **span)

    _refuse_for_circulant(
        inputs, gate=gate, return_covariance=return_covariance, return_innovation=return_innovation
    )
    if lag is None:
        kernel = partial(_native.smooth_intervals, found, length)
    else:
        kernel = partial(_native.smooth_with_lag, found, checks.whole_number("lag", lag))
    return arrays.apply(kernel, y, out, return_variance)
