"""The general Kalman filter: on arrays, and as blocks."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..common import arrays, checks
from ..common.checks import Array
from ..common.model_files import ModelLike, as_state_space
from .model import StateSpaceModel

# A pybind11 class cannot be a base twice, so only the type checker sees this one.
if TYPE_CHECKING:
    _Block = _native.kalman_vff
else:
    _Block = object


def _options(ahead: int, lag: int, interval: int, observed_states: int) -> _native.kalman_options:
    return _native.kalman_options(
        checks.whole_number("ahead", ahead),
        checks.whole_number("lag", lag),
        checks.whole_number("interval", interval),
        checks.whole_number("observed_states", observed_states),
    )


def _shaped_observations(values: ArrayLike, count: int, model: _native.state_space_model) -> Array:
    """(time, channel, observed state). With one channel, that axis may be left out."""
    given = checks.numbers_with_gaps("observation", values)
    array = given
    if model.channels == 1 and given.ndim in (1, 2):
        array = given[:, None, None] if given.ndim == 1 else given[:, None, :]
    if (
        array.ndim != 3
        or array.shape[:2] != (count, model.channels)
        or not 1 <= array.shape[2] <= model.states
    ):
        raise ValueError(
            f"observation has the shape {given.shape}, but must be "
            f"({count}, {model.channels}, up to {model.states})"
        )
    return array


def estimate_states(
    y: ArrayLike,
    model: _native.state_space_model,
    out: Array | None,
    observation: ArrayLike | None,
    return_variance: bool,
    return_innovation: bool,
    ahead: int = 0,
    lag: int = 0,
    interval: int = 0,
) -> Array | tuple[Array, ...]:
    samples = checks.numbers_with_gaps("y", y)
    if samples.ndim == 1 and model.channels == 1:
        samples = samples[:, None]
    if samples.ndim != 2 or samples.shape[1] != model.channels:
        raise ValueError(f"y has the shape {np.shape(y)}, but must be (time, {model.channels})")
    count = len(samples)
    matrices = None if observation is None else _shaped_observations(observation, count, model)

    is_single = samples.dtype.char in "efF"
    real = np.dtype(np.float32 if is_single else np.float64)
    is_complex = any(each is not None and each.dtype.kind == "c" for each in (samples, matrices))
    dtype = np.result_type(real, np.complex64) if is_complex else real
    samples = np.require(samples, dtype, ["C", "A"])
    if matrices is not None:
        matrices = np.require(matrices, dtype, ["C", "A"])

    shape = (count, model.states)
    inputs = [each for each in (samples, matrices) if each is not None]
    states = arrays.result_array(out, shape, dtype, inputs)
    variances = np.empty(shape, real) if return_variance else None
    innovations = np.empty(samples.shape, dtype) if return_innovation else None
    options = _options(ahead, lag, interval, 0 if matrices is None else matrices.shape[2])
    _native.estimate_states(model, options, samples, matrices, states, variances, innovations)
    states = arrays.delivered(states, out)
    extras = [each for each in (variances, innovations) if each is not None]
    return (states, *extras) if extras else states


class _Kalman(_Block):
    def __init__(
        self,
        model: ModelLike,
        *,
        ahead: int = 0,
        lag: int = 0,
        interval: int = 0,
        observed_states: int = 0,
    ) -> None:
        """Args:
        model: a state-space model, or its file's path.
        ahead: predict the state this many samples later.
        lag: smooth with this many later samples.
        interval: smooth each run of this many samples on its own.
        observed_states: input 1 gives only this many columns of the observation matrix, and
            the rest are zero. By default it gives all.
        """
        super().__init__(as_state_space(model), _options(ahead, lag, interval, observed_states))

    def set_model(self, model: ModelLike) -> None:
        """Changes to a model of the same shape, and carries the estimate on."""
        super().set_model(as_state_space(model))

    def model(self) -> StateSpaceModel:
        """The model that was accepted last."""
        return StateSpaceModel.from_native(super().model())


class kalman_vff(_Kalman, _native.kalman_vff):
    """Takes float channels, and optionally H. Gives states, variances and innovations."""


class kalman_vcc(_Kalman, _native.kalman_vcc):
    """The same as kalman_vff, for complex streams. The variances are floats."""
