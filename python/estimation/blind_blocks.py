"""The blocks that need no model: the Model Identifier and the Denoiser."""

from collections.abc import Callable, Iterable
from typing import ClassVar

from gnuradio import gr

from . import _native, checks
from .denoiser_options import DENOISER_LAG, DenoiserStatus, checked_strength, kernel_options
from .identification.floor_schedule import FloorSchedule
from .identification.learner import LEARNING_SAMPLES, PATIENCE, Learner
from .identification.search import StructureLike
from .model import CirculantModel

# The Denoiser's own models must not steer an estimator further down the stream.
_PRIVATE_TAG = "denoiser_model"


class _LearningBlock(gr.hier_block2):  # type: ignore[misc]
    """Python decides on each model. C++ measures the windows, and holds and tags the stream."""

    _is_real: ClassVar[bool]

    def _learn_from_input(
        self,
        tag_key: str,
        noise_variance: float | None,
        continuous: bool,
        learning_samples: int,
        patience: int,
        structures: Iterable[StructureLike] | None,
        live: bool,
        warn: Callable[[str], None] | None,
    ) -> None:
        name = type(self).__name__
        size = gr.sizeof_float if self._is_real else gr.sizeof_gr_complex
        super().__init__(name, gr.io_signature(1, 1, size), gr.io_signature(1, 1, size))
        self._learner = Learner(
            self._is_real,
            noise_variance,
            continuous,
            structures,
            warn or gr.logger(name).warn,
            live,
        )
        # The C++ block owns the learner, so it lives on if this wrapper is dropped.
        tagger = _native.model_tagger_ff if self._is_real else _native.model_tagger_cc
        self._tagger = tagger(
            self._teacher(self._learner),
            checks.whole_number("learning_samples", learning_samples),
            checks.whole_number("patience", patience),
            bool(live),
            tag_key,
        )
        self.connect(self, self._tagger)
        self.message_port_register_hier_out(_native.MODEL_KEY)
        self.msg_connect(self._tagger, _native.MODEL_KEY, self, _native.MODEL_KEY)

    def _teacher(self, learner: Learner) -> Callable[[_native.measurement], _native.lesson | None]:
        return lambda window: _native.lesson(model) if (model := learner(window)) else None

    def model(self) -> CirculantModel | None:
        """The model that was learnt last, or None before the first."""
        return self._learner.latest_model

    def set_noise_variance(self, noise_variance: float | None) -> None:
        """From the next window on, takes this as the noise variance. None learns it."""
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
        self._learn_from_input(
            _native.MODEL_KEY,
            noise_variance,
            continuous,
            learning_samples,
            patience,
            structures,
            live,
            warn,
        )
        self.connect(self._tagger, self)


class _Denoiser(_LearningBlock):
    def __init__(
        self,
        noise_variance: float | None = None,
        *,
        strength: float = 1.0,
        bypass: bool = False,
        freeze: bool = False,
        learn_noise: bool = False,
        mode: str | None = None,
        lag: int = DENOISER_LAG,
        continuous: bool = True,
        learning_samples: int = LEARNING_SAMPLES,
        patience: int = PATIENCE,
        structures: Iterable[StructureLike] | None = None,
        live: bool = False,
        warn: Callable[[str], None] | None = None,
    ) -> None:
        """Args:
        strength, bypass, freeze, learn_noise: as their setters say.
        mode: "steady" for the model's smoother alone, "tracking" for the short frames alone,
            or "auto" to blend them. The default is "auto", or "steady" if not continuous.
        lag: the steady smoother's.

        The other arguments are the Model Identifier's.
        """
        options = kernel_options(mode, continuous, lag, learning_samples)
        self._learn_from_input(
            _PRIVATE_TAG,
            noise_variance,
            continuous,
            learning_samples,
            patience,
            structures,
            live,
            warn,
        )
        smoother = _native.tracking_smoother_ff if self._is_real else _native.tracking_smoother_cc
        self._smoother = smoother(options, _PRIVATE_TAG)
        self.connect(self._tagger, self._smoother, self)
        self.message_port_register_hier_out(_native.STATUS_KEY)
        self.msg_connect(self._smoother, _native.STATUS_KEY, self, _native.STATUS_KEY)
        self.set_strength(strength)
        self.set_bypass(bypass)
        self.set_freeze(freeze)
        self.learn_noise(learn_noise)

    def _teacher(self, learner: Learner) -> Callable[[_native.measurement], _native.lesson | None]:
        return FloorSchedule(learner, self._is_real)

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
        """Most items that must follow an item before its estimate comes out, for this model."""
        return super().latency() + self._smoother.latency()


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
