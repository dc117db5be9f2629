"""The blocks that need no model: the Model Identifier and the Denoiser."""

from collections.abc import Callable, Iterable
from typing import Any, ClassVar

from gnuradio import gr

from . import _native, checks
from .blind import DENOISER_LAG
from .estimator_blocks import fixed_lag_smoother_cc, fixed_lag_smoother_ff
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
            self._learner,
            checks.whole_number("learning_samples", learning_samples),
            checks.whole_number("patience", patience),
            bool(live),
            tag_key,
        )
        self.connect(self, self._tagger)
        self.message_port_register_hier_out(_native.MODEL_KEY)
        self.msg_connect(self._tagger, _native.MODEL_KEY, self, _native.MODEL_KEY)

    def model(self) -> CirculantModel | None:
        """The model that was learnt last, or None before the first."""
        return self._learner.latest_model

    def set_noise_variance(self, noise_variance: float | None) -> None:
        """From the next window on, takes this as the noise variance. None learns it."""
        self._learner.set_noise_variance(noise_variance)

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
        lag: int = DENOISER_LAG,
        continuous: bool = True,
        learning_samples: int = LEARNING_SAMPLES,
        patience: int = PATIENCE,
        structures: Iterable[StructureLike] | None = None,
        live: bool = False,
        warn: Callable[[str], None] | None = None,
    ) -> None:
        """`lag` is the Fixed-Lag Smoother's. The other arguments are the Model Identifier's."""
        smoother: Any = fixed_lag_smoother_ff if self._is_real else fixed_lag_smoother_cc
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
        self._smoother = smoother(None, lag)
        self._smoother.use_private_model_tag(_PRIVATE_TAG)
        self.connect(self._tagger, self._smoother, self)

    def latency(self) -> int:
        """Most items that must follow an item before its estimate comes out, for this model."""
        return super().latency() + int(self._smoother.latency())


class model_identifier_ff(_Identifier):
    """Passes a float stream through, and issues its model as a `model` tag and message."""

    _is_real = True


class model_identifier_cc(_Identifier):
    """Passes a complex stream through, and issues its model as a `model` tag and message."""

    _is_real = False


class denoiser_ff(_Denoiser):
    """Learns the model of a float stream, and smooths the stream with it."""

    _is_real = True


class denoiser_cc(_Denoiser):
    """Learns the model of a complex stream, and smooths the stream with it."""

    _is_real = False
