# SPDX-License-Identifier: GPL-3.0-or-later
"""A Kalman filter for loops: predict, update, predict, update."""

import numpy as np
from numpy.typing import ArrayLike

from ..common import checks
from ..common.checks import Array
from ..common.model_files import ModelLike
from .estimator import kalman_options, new_estimator
from .model import StateSpaceModel, as_covariance, check_covariances


class KalmanFilter:
    """Holds one estimate, and moves it on a call at a time, in any order.

    It starts from the model's initial state and covariance. It is complex if the model is, or
    if `is_complex` says so. kalman_filter() is far faster where all samples are at hand.

    Attributes:
        x, P: the state (states,) and its covariance. Both may be set.
        innovation: the last sample less its prediction.
        log_likelihood: of the last sample.
    """

    def __init__(
        self, model: ModelLike, *, gate: float | None = None, is_complex: bool = False
    ) -> None:
        self._model = self._running = StateSpaceModel.of(model)
        self._dtype = np.dtype(complex if is_complex or self._model.is_complex else float)
        self._kernel = new_estimator(self._model, kalman_options(gate=gate), self._dtype)
        n, channels = self._model.states, self._model.channels
        self._no_sample = np.full(channels, np.nan, self._dtype)
        self._own_step = self._model.transition, self._model.process_covariance
        self._no_step = np.eye(n), np.zeros((n, n))
        self.innovation: Array = np.zeros(channels, self._dtype)
        self.log_likelihood = 0.0
        self._run(self._no_sample, *self._no_step)

    @property
    def model(self) -> StateSpaceModel:
        return self._model

    @property
    def x(self) -> Array:
        return self._x

    @x.setter
    def x(self, state: ArrayLike) -> None:
        self._restart(state, self._p)

    @property
    def P(self) -> Array:
        return self._p

    @P.setter
    def P(self, covariance: ArrayLike) -> None:
        self._restart(self._x, covariance)

    def predict(
        self,
        control: ArrayLike | None = None,
        *,
        transition: ArrayLike | None = None,
        process_covariance: ArrayLike | None = None,
    ) -> Array:
        """Takes one step, with the model's matrices unless others are given. Returns x."""
        n = self._model.states
        own_transition, process = self._own_step
        if transition is not None:
            own_transition = self._checked("transition", transition, (n, n))
            if not np.isfinite(own_transition).all():
                raise ValueError("transition must be finite")
        if process_covariance is not None:
            process = as_covariance("process_covariance", process_covariance, n)
            check_covariances("process_covariance", process)
        extras = {}
        if control is not None:
            if not self._model.controls:
                raise ValueError("control needs a model that was made with a control matrix")
            extras["controls"] = self._checked("control", control, (self._model.controls,))
        self._run(self._no_sample, own_transition, process, **extras)
        return self._x

    def update(
        self,
        y: ArrayLike | None,
        *,
        observation: ArrayLike | None = None,
        noise_covariance: ArrayLike | None = None,
    ) -> Array:
        """Takes in one sample, of which None or NaN is missing. Returns x."""
        channels = self._model.channels
        sample = self._no_sample if y is None else self._checked("y", y, (channels,))
        extras = {}
        if observation is not None:
            shape = (channels, self._model.states)
            extras["observations"] = self._checked("observation", observation, shape)
        model = self._model
        if noise_covariance is not None:
            model = model.replace(noise_covariance=noise_covariance)
        if model is not self._running:
            self._kernel.set_model(model)
            self._running = model
        results = self._run(sample, *self._no_step, **extras)
        self.innovation = results["innovations"]
        self.log_likelihood = float(results["log_likelihoods"][0])
        return self._x

    def _checked(self, name: str, values: ArrayLike, shape: tuple[int, ...]) -> Array:
        array = checks.numbers_with_gaps(name, values)
        if array.squeeze().shape != tuple(size for size in shape if size != 1):
            raise ValueError(f"{name} has the shape {array.shape}, but must be {shape}")
        return array

    def _restart(self, state: ArrayLike, covariance: ArrayLike) -> None:
        model = self._model.replace(initial_state=state, initial_covariance=covariance)
        self._kernel.set_model(model)
        self._running = model
        self._kernel.reset()
        self._run(self._no_sample, *self._no_step)

    def _run(
        self, sample: Array, transition: Array, process: Array, **extras: Array
    ) -> dict[str, Array]:
        """One step of the kernel. A prediction has no sample, and an update no motion."""
        given = {"samples": sample, "transitions": transition, "process_covariances": process}
        given |= extras
        if self._dtype.kind != "c" and any(each.dtype.kind == "c" for each in given.values()):
            raise ValueError("a value is complex, but the filter is real: give is_complex=True")
        n = self._model.states
        results = {
            "states": np.empty(n, self._dtype),
            "covariances": np.empty((n, n), self._dtype),
            "innovations": np.empty(sample.size, self._dtype),
            "log_likelihoods": np.empty(1),
        }
        inputs = {name: np.require(each, self._dtype, ["C", "A"]) for name, each in given.items()}
        self._kernel.run(1, inputs, results, False)
        self._x, self._p = results["states"], results["covariances"]
        # The kernel would not see a change in place.
        self._x.flags.writeable = self._p.flags.writeable = False
        return results
