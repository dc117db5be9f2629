# SPDX-License-Identifier: GPL-3.0-or-later
"""The fuser's blocks."""

import inspect
import threading
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from .. import _native
from ..common import checks
from .design import Components, fuser_options


class _LiveOptions:
    """Each setter takes effect at once, and without a jump."""

    if TYPE_CHECKING:

        def set_options(self, options: _native.fuser_options) -> None: ...

    def _remember(self, *options: Any, **keywords: Any) -> None:
        self._options = inspect.signature(fuser_options).bind(*options, **keywords).arguments
        self._lock = threading.Lock()

    def reconfigure(self, **changes: Any) -> None:
        """Changes any options of fuse() together, except the look-ahead."""
        with self._lock:
            options = self._options | changes
            self.set_options(fuser_options(**options))
            self._options = options

    def set_time_constant(self, time_constant: float | None) -> None:
        self.reconfigure(time_constant=time_constant)

    def set_sample_rate(self, sample_rate: float | None) -> None:
        self.reconfigure(sample_rate=sample_rate)

    def set_delay(self, delay: float) -> None:
        self.reconfigure(delay=delay)

    def set_forgetting(self, forgetting: float) -> None:
        self.reconfigure(forgetting=forgetting)

    def set_drift_acf(self, drift_acf: ArrayLike | None) -> None:
        self.reconfigure(drift_acf=drift_acf)

    def set_noise_acf(self, noise_acf: ArrayLike | None) -> None:
        self.reconfigure(noise_acf=noise_acf)

    def set_offset(self, offset: complex | Literal["learn"] | None) -> None:
        self.reconfigure(offset=offset)

    def set_window(self, window: int | None) -> None:
        self.reconfigure(window=window)

    def set_components(self, components: Components) -> None:
        self.reconfigure(components=components)


class spectral_finite_fuser_ff(_native.spectral_finite_fuser_ff, _LiveOptions):
    """Fuses a drifting float stream (input 0) and a noisy one (input 1).

    It takes the options of fuse(), and `vlen` for a vector quantity. Outputs 1 and 2, if
    connected, are the drift and the error variance.
    """

    def __init__(self, *options: Any, vlen: int = 1, **keywords: Any) -> None:
        super().__init__(fuser_options(*options, **keywords), checks.whole_number("vlen", vlen, 1))
        self._remember(*options, **keywords)


class spectral_finite_fuser_cc(_native.spectral_finite_fuser_cc, _LiveOptions):
    """The same as spectral_finite_fuser_ff, for complex streams."""

    def __init__(self, *options: Any, vlen: int = 1, **keywords: Any) -> None:
        super().__init__(fuser_options(*options, **keywords), checks.whole_number("vlen", vlen, 1))
        self._remember(*options, **keywords)
