# SPDX-License-Identifier: GPL-3.0-or-later
"""The C++ estimator blocks, taking a model in any of the forms that Python has."""

from typing import TYPE_CHECKING

from .. import _native
from ..common import checks
from ..common.model_files import ModelLike, as_circulant
from .model import CirculantModel, pass_through_model

# A pybind11 class cannot be a base twice, so only the type checker sees this one.
if TYPE_CHECKING:
    _Block = _native.estimator_block
else:
    _Block = object


def _first_model(model: ModelLike | None) -> _native.circulant_model:
    return pass_through_model() if model is None else as_circulant(model)


class _Estimator(_Block):
    def set_model(self, model: ModelLike | None) -> None:
        """Changes the model. Safe at any time, from any thread."""
        super().set_model(_first_model(model))

    def model(self) -> CirculantModel:
        """The model that was accepted last."""
        return CirculantModel(super().model())


class _Filter(_Estimator):
    def __init__(self, model: ModelLike | None = None) -> None:
        """Args:
        model: a model or a model file's path. With None, samples pass unchanged until a
            model comes by a `model` message or tag.
        """
        super().__init__(_first_model(model))


class _LagSmoother(_Estimator):
    def __init__(self, model: ModelLike | None = None, lag: int = 256) -> None:
        """Args:
        model: as for the filter.
        lag: the least number of later samples that each estimate uses.
        """
        super().__init__(_first_model(model), checks.whole_number("lag", lag))


class _IntervalSmoother(_Estimator):
    def __init__(
        self, model: ModelLike | None = None, interval: int = 4096, length_tag_key: str = ""
    ) -> None:
        """Args:
        model: as for the filter.
        interval: the samples that are smoothed together.
        length_tag_key: unless empty, a tag with this key starts an interval of the tag's
            length. Samples between such bursts go by `interval`.
        """
        super().__init__(
            _first_model(model), checks.whole_number("interval", interval, 1), length_tag_key
        )


class circulant_kalman_ff(_Filter, _native.circulant_kalman_ff):
    """The Kalman filter of a float stream. Output 1, if connected, is the error variance."""


class circulant_kalman_cc(_Filter, _native.circulant_kalman_cc):
    """The Kalman filter of a complex stream. Output 1, if connected, is the error variance."""


class fixed_lag_smoother_ff(_LagSmoother, _native.fixed_lag_smoother_ff):
    """Smooths an endless float stream. Output 1, if connected, is the error variance."""


class fixed_lag_smoother_cc(_LagSmoother, _native.fixed_lag_smoother_cc):
    """Smooths an endless complex stream. Output 1, if connected, is the error variance."""


class fixed_interval_smoother_ff(_IntervalSmoother, _native.fixed_interval_smoother_ff):
    """Smooths each interval of a float stream on its own. Output 1 is the error variance."""


class fixed_interval_smoother_cc(_IntervalSmoother, _native.fixed_interval_smoother_cc):
    """Smooths each interval of a complex stream on its own. Output 1 is the error variance."""
