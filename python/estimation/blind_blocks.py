"""The blocks that need no model: the Model Identifier and the Denoiser."""

import threading
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, ClassVar

from gnuradio import gr

from . import _native, checks
from .denoiser_options import (
    DENOISER_LAG,
    DenoiserStatus,
    checked_noise,
    checked_strength,
    is_steady,
    kernel_options,
)
from .identification.learner import LEARNING_SAMPLES, PATIENCE, Learner
from .identification.search import StructureLike
from .identification.steady_floors import lesson_with_floor
from .model import CirculantModel

# The Denoiser's own models must not steer an estimator further down the stream.
_PRIVATE_TAG = "denoiser_model"


def _lesson(learner: Learner, window: _native.measurement) -> _native.lesson | None:
    return _native.lesson(model) if (model := learner(window)) else None


def _lesson_in_turn(
    lock: threading.Lock, learner: Learner, window: _native.measurement
) -> _native.lesson | None:
    with lock:
        return _lesson(learner, window)


class _LearningBlock(gr.hier_block2):  # type: ignore[misc]
    """Python fits the models. C++ measures the windows, and carries the stream.

    The C++ blocks own the learner, so that it lives on if this wrapper is dropped.
    """

    _is_real: ClassVar[bool]
    _learner: Learner

    def __init__(self) -> None:
        size = gr.sizeof_float if self._is_real else gr.sizeof_gr_complex
        signature = gr.io_signature(1, 1, size)
        super().__init__(type(self).__name__, signature, signature)

    def _logged(self, warn: Callable[[str], None] | None) -> Callable[[str], None]:
        return warn or gr.logger(type(self).__name__).warn

    def _make(self, kind: str, *arguments: object) -> Any:
        return getattr(_native, kind + ("_ff" if self._is_real else "_cc"))(*arguments)

    def _make_tagger(
        self,
        answer: Callable[[Learner, _native.measurement], _native.lesson | None],
        learning_samples: int,
        patience: int,
        live: bool,
        tag_key: str,
    ) -> None:
        self._tagger: _native.model_tagger_ff = self._make(
            "model_tagger",
            partial(answer, self._learner),
            checks.whole_number("learning_samples", learning_samples),
            checks.whole_number("patience", patience),
            bool(live),
            tag_key,
        )
        self.connect(self, self._tagger)
        self._export(self._tagger, _native.MODEL_KEY)

    def _export(self, inner: object, port: str) -> None:
        self.message_port_register_hier_out(port)
        self.msg_connect(inner, port, self, port)

    def model(self) -> CirculantModel | None:
        """The model that was learnt last, or None before the first."""
        return self._learner.latest_model

    def set_noise_variance(self, noise_variance: float | None) -> None:
        """From now on, takes the noise for white with this variance. None tracks it."""
        self._learner.set_noise_variance(noise_variance)

    def learn_noise(self, now: bool = True) -> None:
        """Takes the window that is now arriving for noise alone, of whatever colour.

        That noise holds until set_noise_variance(). False does nothing, so that a push
        button's value can be passed.
        """
        if now:
            self._learner.learn_noise()

    def set_freeze(self, freeze: bool) -> None:
        """Keeps the model and the noise floor as they are, once there are any."""
        self._learner.frozen = bool(freeze)

    def latency(self) -> int:
        """Most items that must follow an item before it comes out, once a model is learnt."""
        return self._tagger.latency()


class _Identifier(_LearningBlock):
    def __init__(
        self,
        noise_variance: float | None = None,
        *,
        continuous: bool = True,
        learning_samples: int = LEARNING_SAMPLES,
        patience: int = PATIENCE,
        structures: Iterable[StructureLike] | None = None,
        live: bool = False,
        warn: Callable[[str], None] | None = None,
    ) -> None:
        """Args:
        noise_variance: E|n|^2 if it is known. By default it is read off the noise floor.
        continuous: follow the signal. If false, learn once, and again after each retune.
        learning_samples: the samples in a window. The latency is about 1.5 times this.
        patience: how many samples may wait at the start for a noise floor to show.
        structures: the (order, window, overlap) to choose from.
        live: never wait for a fit, at the price that runs may differ.
        warn: is told why, when samples pass through unchanged. By default, the log is.
        """
        super().__init__()
        self._learner = Learner(
            self._is_real, noise_variance, continuous, structures, self._logged(warn), live
        )
        self._make_tagger(_lesson, learning_samples, patience, live, _native.MODEL_KEY)
        self.connect(self._tagger, self)


class _Denoiser(_LearningBlock):
    def __init__(
        self,
        noise_variance: float | None = None,
        *,
        profile: str = "general",
        sample_rate: float | None = None,
        strength: float = 1.0,
        bypass: bool = False,
        freeze: bool = False,
        learn_noise: bool = False,
        mode: str | None = None,
        lag: int = DENOISER_LAG,
        continuous: bool = True,
        learning_samples: int = LEARNING_SAMPLES,
        patience: int | None = None,
        structures: Iterable[StructureLike] | None = None,
        live: bool = False,
        warn: Callable[[str], None] | None = None,
    ) -> None:
        """Args:
        profile: "general" for the least error, or "packets" for a simple decoder of bursts.
        sample_rate: samples a second, if known. Packets are else taken to come at 250,000.
        strength, bypass, freeze, learn_noise: as their setters say.
        mode: "steady" for a fitted model's smoother alone, "tracking" for the short frames
            alone, or "auto" to blend. The default is "auto", or "steady" if not continuous.
        lag: the steady mode's.
        patience: how many samples may wait at the start for a noise floor to show. By
            default none do, except in the steady mode.

        The other arguments are the Model Identifier's.
        """
        options = kernel_options(
            profile, sample_rate, mode, continuous, lag, learning_samples, patience or 0
        )
        super().__init__()
        self._continuous, warn = bool(continuous), self._logged(warn)
        self._core: _native.denoiser_ff | None = None
        self._smoother: _native.tracking_smoother_ff
        if is_steady(options):
            self._learner = Learner(self._is_real, None, continuous, structures, warn, live)
            patience = PATIENCE if patience is None else patience
            self._make_tagger(lesson_with_floor, learning_samples, patience, live, _PRIVATE_TAG)
            self._smoother = self._make("tracking_smoother", options, _PRIVATE_TAG)
            self.connect(self._tagger, self._smoother, self)
        else:
            # These models only report what the block has found, and never hold it up.
            self._learner = Learner(
                self._is_real, None, True, structures, warn, True, _native.NO_FLOOR_ADVICE
            )
            self._fit = partial(_lesson_in_turn, threading.Lock(), self._learner)
            self._smoother = self._core = self._make("denoiser", options, self._fit)
            self.connect(self, self._core, self)
            self._export(self._core, _native.MODEL_KEY)
        self._export(self._smoother, _native.STATUS_KEY)
        self.set_noise_variance(noise_variance)
        self.set_strength(strength)
        self.set_bypass(bypass)
        self.set_freeze(freeze)
        self.learn_noise(learn_noise)

    def model(self) -> CirculantModel | None:
        """The model of the latest learning window, or None before the first."""
        if self._core and (window := self._core.take_window()):
            self._fit(window)
        return super().model()

    def set_noise_variance(self, noise_variance: float | None) -> None:
        """From now on, takes the noise for white with this variance. None tracks it."""
        if self._core:
            self._core.set_noise_variance(checked_noise(noise_variance))
        else:
            super().set_noise_variance(noise_variance)

    def learn_noise(self, now: bool = True) -> None:
        """Takes the next learning window for noise alone, until set_noise_variance().

        False does nothing, so that a push button's value can be passed.
        """
        if not self._core:
            super().learn_noise(now)
        elif now:
            self._core.learn_noise()

    def set_freeze(self, freeze: bool) -> None:
        """Keeps the noise floor and the steady model as they are, once there are any."""
        if self._core:
            self._core.set_freeze(bool(freeze) or not self._continuous)
        else:
            super().set_freeze(freeze)

    def set_strength(self, strength: float) -> None:
        """0 changes nothing and 1 gives the least error. Up to 4, more noise and signal go."""
        self._smoother.set_strength(checked_strength(strength))

    def set_bypass(self, bypass: bool) -> None:
        """The input comes out unchanged, and just as late. Learning goes on."""
        self._smoother.set_bypass(bool(bypass))

    def status(self, whole_stream: bool = False) -> DenoiserStatus | None:
        """What the `status` port sent last, or the same of the whole stream so far.

        It is None until the first window is out.
        """
        latest = self._smoother.status(bool(whole_stream))
        return DenoiserStatus.of(latest) if latest else None

    def latency(self) -> int:
        """Most items that must follow an item before its estimate comes out."""
        return self._smoother.latency() + (0 if self._core else super().latency())


class model_identifier_ff(_Identifier):
    """Passes a float stream through, and issues its model as a `model` tag and message."""

    _is_real = True


class model_identifier_cc(_Identifier):
    """Passes a complex stream through, and issues its model as a `model` tag and message."""

    _is_real = False


class denoiser_ff(_Denoiser):
    """Takes the noise out of a float stream, with no model given."""

    _is_real = True


class denoiser_cc(_Denoiser):
    """Takes the noise out of a complex stream, with no model given."""

    _is_real = False
