# SPDX-License-Identifier: GPL-3.0-or-later
"""The general Kalman filter, on arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..common import arrays, checks
from ..common.checks import Array
from .model import StateSpaceModel, check_covariances
from .time_steps import dynamics_over


def kalman_options(
    ahead: int = 0,
    lag: int = 0,
    interval: int = 0,
    observed_states: int = 0,
    gate: float | None = None,
) -> _native.kalman_options:
    return _native.kalman_options(
        checks.whole_number("ahead", ahead),
        checks.whole_number("lag", lag),
        checks.whole_number("interval", interval),
        checks.whole_number("observed_states", observed_states),
        checks.positive("gate", gate) if gate else 0.0,
    )


def new_estimator(
    model: _native.state_space_model, options: _native.kalman_options, dtype: np.dtype[Any]
) -> Any:
    return getattr(_native, f"state_estimator_{dtype.char}")(model, options)


def _per_sample(
    name: str, values: ArrayLike, leading: tuple[int, ...], each: tuple[int, ...]
) -> Array:
    """(*leading, *each). Axes of length 1 may be left out, and series may share values."""
    array = checks.numbers_with_gaps(name, values)
    needed = tuple(size for size in each if size != 1)
    for first in (leading, leading[-1:]):
        rest = array.shape[len(first) :]
        if array.shape[: len(first)] == first and tuple(n for n in rest if n != 1) == needed:
            return np.broadcast_to(array.reshape(first + each), leading + each)
    raise ValueError(f"{name} has the shape {array.shape}, but must be {leading[-1:] + each}")


def _observations(values: ArrayLike, leading: tuple[int, ...], model: StateSpaceModel) -> Array:
    """Its last axis may be shorter than the states."""
    shape = np.shape(values)
    has_columns = len(shape) > 1 + (model.channels > 1) and shape != leading
    columns = shape[-1] if has_columns else 0 if model.channels > 1 else 1
    if not 1 <= columns <= model.states:
        raise ValueError(
            f"observation has the shape {shape}, but must be "
            f"({leading[-1]}, {model.channels}, up to {model.states})"
        )
    return _per_sample("observation", values, leading, (model.channels, columns))


@dataclass(frozen=True)
class SampleInputs:
    """What may come with the samples. kalman_filter() describes each."""

    observation: ArrayLike | None = None
    control: ArrayLike | None = None
    noise_variance: ArrayLike | None = None
    time: ArrayLike | None = None
    transition: ArrayLike | None = None
    process_covariance: ArrayLike | None = None

    def arrange(
        self, y: ArrayLike, model: StateSpaceModel
    ) -> tuple[dict[str, Array], StateSpaceModel]:
        """The kernel's arrays, each ([series,] time, ...), and the model that goes with them."""
        samples = checks.numbers_with_gaps("y", y)
        if samples.ndim == 1 and model.channels == 1:
            samples = samples[:, None]
        if samples.ndim not in (2, 3) or samples.shape[-1] != model.channels:
            raise ValueError(
                f"y has the shape {np.shape(y)}, but must be (time, {model.channels}), or "
                f"(series, time, {model.channels})"
            )
        leading = samples.shape[:-1]
        given = {"samples": samples}
        if self.observation is not None:
            given["observations"] = _observations(self.observation, leading, model)
        if self.noise_variance is not None:
            given["noise_variances"] = self._noise_variances(samples.shape)
        if self.control is not None:
            if not model.controls:
                raise ValueError("control needs a model that was made with a control matrix")
            given["controls"] = _per_sample("control", self.control, leading, (model.controls,))
        if self.time is None:
            return given | self._dynamics(leading, model.states), model

        if self.transition is not None or self.process_covariance is not None:
            raise ValueError("time sets the transition and process_covariance: give it or them")
        stamps = np.asarray(self.time)
        rows = stamps if stamps.ndim == len(leading) == 2 else [stamps]
        steps = np.reshape([checks.time_steps(row, leading[-1]) for row in rows], stamps.shape)
        transitions, processes, control_matrices = dynamics_over(model, steps)
        square = (model.states, model.states)
        given["transitions"] = _per_sample("time", transitions, leading, square)
        given["process_covariances"] = _per_sample("time", processes, leading, square)
        if self.control is not None:
            # The control matrix changes with the step too, so the kernel gets the product.
            controls = np.where(np.isfinite(given["controls"]), given["controls"], 0)
            given["controls"] = np.einsum("...ij,...j->...i", control_matrices, controls)
            model = model.replace(control=np.eye(model.states))
        return given, model

    def _noise_variances(self, shape: tuple[int, ...]) -> Array:
        values = np.asanyarray(self.noise_variance)
        if values.ndim == 0:
            values = np.broadcast_to(values, shape)
        elif values.shape in (shape[:-1], shape[-2:-1]) and values.shape != shape[-2:]:
            values = np.repeat(values[..., None], shape[-1], -1)
        variances = _per_sample("noise_variance", values, shape[:-1], shape[-1:])
        return checks.variances_of_samples(variances, shape)

    def _dynamics(self, leading: tuple[int, ...], states: int) -> dict[str, Array]:
        given = {}
        for name in ("transition", "process_covariance"):
            if (values := getattr(self, name)) is None:
                continue
            given[f"{name}s"] = matrices = _per_sample(name, values, leading, (states, states))
            used = matrices[..., 1:, :, :]
            if not np.isfinite(used).all():
                raise ValueError(f"{name} must be finite")
            if name == "process_covariance":
                check_covariances(name, used)
        return given


def run_kernel(
    given: dict[str, Array],
    model: StateSpaceModel,
    wanted: Sequence[str] = (),
    out: Array | None = None,
    **options: Any,
) -> list[Array]:
    """The states, and then what is wanted of the kernel's other outputs."""
    *leading, _ = given["samples"].shape
    real = np.dtype(np.float32 if given["samples"].dtype.char in "efF" else np.float64)
    is_complex = any(each.dtype.kind == "c" for each in given.values())
    dtype = np.result_type(real, np.complex64) if is_complex else real
    n = model.states
    kinds: dict[str, tuple[tuple[int, ...], Any]] = {
        "variances": ((n,), real),
        "covariances": ((n, n), dtype),
        "innovations": ((model.channels,), dtype),
        "log_likelihoods": ((), np.float64),
    }
    results = {"states": arrays.result_array(out, (*leading, n), dtype, given.values())}
    results |= {name: np.empty((*leading, *kinds[name][0]), kinds[name][1]) for name in wanted}

    observed = given["observations"].shape[-1] if "observations" in given else 0
    estimator = new_estimator(model, kalman_options(observed_states=observed, **options), dtype)
    for series in np.ndindex(*leading[:-1]):
        inputs = {
            name: np.require(each[series], real if name == "noise_variances" else dtype, ["C", "A"])
            for name, each in given.items()
        }
        estimator.run(leading[-1], inputs, {name: results[name][series] for name in results}, True)
        estimator.reset()
    results["states"] = arrays.delivered(results["states"], out)
    return list(results.values())
