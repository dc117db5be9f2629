# SPDX-License-Identifier: GPL-3.0-or-later
"""The model of the general Kalman filter."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..common import checks
from ..common.checks import Array
from ..common.model_files import ModelLike, Saveable, as_state_space

_ROUNDING = 1e-6
_MATRICES = (
    "transition",
    "observation",
    "process_covariance",
    "noise_covariance",
    "initial_state",
    "initial_covariance",
    "control",
)


def as_covariance(name: str, values: ArrayLike, size: int) -> Array:
    """A number, or one for each variable, stands for a diagonal matrix."""
    array = checks.numbers_with_gaps(name, values)
    if array.shape in ((), (size,)):
        return np.diag(np.broadcast_to(array, size))
    if array.shape != (size, size):
        raise ValueError(f"{name} has the shape {array.shape}, but must be {size} by {size}")
    return array


def check_covariances(name: str, matrices: Array) -> None:
    """For (..., n, n). They are judged as correlations, since the variances may be far apart."""
    scales = np.sqrt(abs(matrices.diagonal(0, -2, -1)) + 1e-280)
    correlations = matrices / scales[..., None] / scales[..., None, :]
    skew = abs(correlations - correlations.conj().swapaxes(-1, -2)).max(initial=0)
    if not skew <= _ROUNDING or np.linalg.eigvalsh(correlations).min(initial=0) < -_ROUNDING:
        raise ValueError(f"{name} must be symmetric or Hermitian, and positive semidefinite")


class StateSpaceModel(Saveable, _native.state_space_model):
    """x[k] = transition x[k - 1] + control u[k] + w and y[k] = observation x[k] + v.

    Args:
        transition: (states, states), or a number for one state.
        observation: (channels, states), or (states,) for one channel.
        process_covariance, noise_covariance: of w and of v. They may be singular. Here and
            for initial_covariance, a number or a list stands for a diagonal matrix.
        initial_state, initial_covariance: the prior of the first sample's state.
        control: (states, inputs), or (states,) for one input. None if there is no u.

    Any of them may be complex.
    """

    def __init__(
        self,
        transition: ArrayLike,
        observation: ArrayLike,
        process_covariance: ArrayLike,
        noise_covariance: ArrayLike,
        initial_state: ArrayLike,
        initial_covariance: ArrayLike,
        control: ArrayLike | None = None,
    ) -> None:
        a = np.atleast_2d(checks.numbers_with_gaps("transition", transition))
        h = np.atleast_2d(checks.numbers_with_gaps("observation", observation))
        x = checks.numbers_with_gaps("initial_state", initial_state)
        n = len(a)
        if a.shape != (n, n):
            raise ValueError(f"transition has the shape {a.shape}, but must be square")
        if h.shape != (len(h), n):
            raise ValueError(f"observation has the shape {h.shape}, but must have {n} columns")
        if x.shape not in ((), (n,), (n, 1)):
            raise ValueError(f"initial_state has the shape {x.shape}, but must have {n} elements")
        b = np.zeros((n, 0)) if control is None else checks.numbers_with_gaps("control", control)
        if np.atleast_1d(b).shape[0] != n or b.ndim > 2:
            raise ValueError(f"control has the shape {b.shape}, but must have {n} rows")
        matrices = (
            a,
            h,
            as_covariance("process_covariance", process_covariance, n),
            as_covariance("noise_covariance", noise_covariance, len(h)),
            np.broadcast_to(x.ravel(), n),
            as_covariance("initial_covariance", initial_covariance, n),
            b,
        )
        super().__init__(*(each.astype(complex).ravel().tolist() for each in matrices))

    @classmethod
    def from_native(cls, model: _native.state_space_model) -> "StateSpaceModel":
        wrapped = cls.__new__(cls)
        _native.state_space_model.__init__(wrapped, model)
        return wrapped

    @classmethod
    def of(cls, model: ModelLike) -> "StateSpaceModel":
        """Takes a model, the path of a model file, or a model's PMT."""
        return model if isinstance(model, cls) else cls.from_native(as_state_space(model))

    def replace(self, **changes: Any) -> "StateSpaceModel":
        """A copy, with the matrices that are named changed."""
        return StateSpaceModel(**{name: getattr(self, name) for name in _MATRICES} | changes)

    def __repr__(self) -> str:
        kind = "complex" if self.is_complex else "real"
        return f"<StateSpaceModel states={self.states} channels={self.channels} {kind}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return StateSpaceModel, tuple(getattr(self, name) for name in _MATRICES)

    def _matrix(self, name: str, rows: int) -> Array:
        matrix = np.reshape(self._elements(name), (rows, -1))
        return matrix if self.is_complex else matrix.real

    @property
    def transition(self) -> Array:
        return self._matrix("transition", self.states)

    @property
    def observation(self) -> Array:
        return self._matrix("observation", self.channels)

    @property
    def process_covariance(self) -> Array:
        return self._matrix("process_covariance", self.states)

    @property
    def noise_covariance(self) -> Array:
        return self._matrix("noise_covariance", self.channels)

    @property
    def initial_state(self) -> Array:
        return self._matrix("initial_state", self.states).ravel()

    @property
    def initial_covariance(self) -> Array:
        return self._matrix("initial_covariance", self.states)

    @property
    def control(self) -> Array | None:
        return self._matrix("control", self.states) if self.controls else None
