# SPDX-License-Identifier: GPL-3.0-or-later
"""The general Kalman filter's blocks."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .. import _native
from ..common import checks
from ..common.model_files import ModelLike, as_state_space
from .estimator import kalman_options
from .model import StateSpaceModel

# A pybind11 class cannot be a base twice, so only the type checker sees this one.
if TYPE_CHECKING:
    _Block = _native.kalman_vff
else:
    _Block = object


class _Kalman(_Block):
    def __init__(
        self,
        model: ModelLike,
        *,
        ahead: int = 0,
        lag: int = 0,
        interval: int = 0,
        observed_states: int = 0,
        gate: float | None = None,
        inputs: Sequence[str] = ("observation",),
        full_covariance: bool = False,
    ) -> None:
        """Args:
        model: a state-space model, or its file's path.
        ahead: predict the state this many samples later.
        lag: smooth with this many later samples.
        interval: smooth each run of this many samples on its own.
        observed_states: the observation input gives only this many of the matrix's columns, and
            the rest are zero. By default it gives all.
        gate: a channel that misses its prediction by more standard deviations is ignored.
        inputs: what the inputs after the samples carry, in their order: any of "observation",
            "control", "noise_variance" (float) and "unused".
        full_covariance: output 1 has the whole covariance, in place of the variances.
        """
        known = _native.kalman_input.__members__
        names = [inputs] if isinstance(inputs, str) else inputs
        roles = [known[checks.one_of("an input", name, list(known))] for name in names]
        super().__init__(
            as_state_space(model),
            kalman_options(ahead, lag, interval, observed_states, gate),
            _native.kalman_ports(roles, bool(full_covariance)),
        )

    def set_model(self, model: ModelLike) -> None:
        """Changes to a model of the same shape, and carries the estimate on."""
        super().set_model(as_state_space(model))

    def model(self) -> StateSpaceModel:
        """The model that was accepted last."""
        return StateSpaceModel.from_native(super().model())


class kalman_vff(_Kalman, _native.kalman_vff):
    """Takes float channels. Gives states, variances, innovations and log-likelihoods."""


class kalman_vcc(_Kalman, _native.kalman_vcc):
    """The same as kalman_vff, for complex streams. The variances are floats."""
