# SPDX-License-Identifier: GPL-3.0-or-later
"""The circulant model, and what it implies."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..common import autocorrelation, checks
from ..common.checks import Array
from ..common.model_files import Saveable
from . import analysis


class CirculantModel(Saveable, _native.circulant_model):
    """The model M_order(overlap, window) of a stationary signal in white noise.

    Get one from fit_circulant(), identify() or load_model(). It cannot be changed.
    """

    def __repr__(self) -> str:
        return (
            f"<CirculantModel order={self.order} window={self.window} overlap={self.overlap} "
            f"signal_power={self.signal_power:.4g} noise_variance={self.noise_variance:.4g} "
            f"{'complex' if self.is_complex else 'real'}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        shape = self.order, self.window, self.overlap
        return CirculantModel, (*shape, self.noise_variance, self.bin_covariances(self.order + 1))

    @property
    def transition(self) -> Array:
        """(order, window): the first columns of the circulant matrices Phi_1 ... Phi_order."""
        return self._first_columns(self.bin_coefficients).T

    @property
    def process_covariance(self) -> Array:
        """(window,): the first column of the circulant matrix Q."""
        return self._first_columns(self.bin_innovation_powers)

    def covariance(self, n: int) -> Array:
        """(n, n): the covariance of the first n signal samples, without the noise."""
        sample = np.arange(checks.whole_number("n", n))
        lower = self._covariance_between(sample[:, None], sample)
        return np.asarray(np.tril(lower) + np.tril(lower, -1).conj().T)

    def autocorrelation(self, lags: int) -> Array:
        """The signal's autocorrelation at lags 0 ... lags - 1, averaged over a hop."""
        earlier = np.arange(self.hop)[:, None]
        later = earlier + np.arange(checks.whole_number("lags", lags))
        return np.asarray(self._covariance_between(later, earlier).mean(axis=0))

    def spectrum(self, points: int = 1024) -> Array:
        """The signal's power density at numpy.fft.fftfreq(points), on the scale of the noise.

        White noise of variance v has the density v.
        """
        points = checks.whole_number("points", points, 1)
        at_hop_rate = np.arange(points) * self.hop % points
        offset = np.arange(points) / points - np.arange(self.window)[:, None] / self.window
        offset -= offset.round()
        # Each bin is heard through a rectangular pulse one hop long.
        pulse = (np.sinc(self.hop * offset) / np.sinc(offset)) ** 2 * self.hop / self.window
        return np.asarray((analysis.bin_spectra(self, points)[:, at_hop_rate] * pulse).sum(0))

    def approximation_error(self, acf: ArrayLike, n: int = 64) -> float:
        """In percent, 100 |R^1/2 - C^1/2| / sqrt(trace R), over n samples.

        R is the covariance of a signal with this autocorrelation, and C is the model's.
        """
        true = autocorrelation.covariance(
            autocorrelation.as_acf(acf), checks.whole_number("n", n, 1)
        )
        if not true.any():
            raise ValueError("acf is zero, so no error can be relative to it")
        roots = [autocorrelation.square_root(matrix) for matrix in (true, self.covariance(n))]
        return float(100 * np.linalg.norm(roots[0] - roots[1]) / np.sqrt(true.trace().real))

    def filter_error(self, acf: ArrayLike | None = None, n: int | None = None) -> float:
        """The Kalman filter's mean square error.

        Args:
            acf: the signal's true autocorrelation. By default the signal follows the model.
            n: average over a record of this length. By default, the steady state.
        """
        return self._estimation_error(acf, n, smooth=False)

    def smoother_error(self, acf: ArrayLike | None = None, n: int | None = None) -> float:
        """The smoother's mean square error, with the arguments of filter_error()."""
        return self._estimation_error(acf, n, smooth=True)

    def _first_columns(self, by_bin: Array) -> Array:
        columns = np.fft.ifft(by_bin, axis=0)
        return columns if self.is_complex else columns.real

    def _covariance_between(self, later: Array, earlier: Array) -> Array:
        """E[x[later] conj(x[earlier])], wherever later >= earlier."""
        hops = abs(later // self.hop - earlier // self.hop)
        columns = self._first_columns(self.bin_covariances(hops.max(initial=0) + 1))
        return np.asarray(columns[(later % self.hop - earlier % self.hop) % self.window, hops])

    def _estimation_error(self, acf: ArrayLike | None, n: int | None, smooth: bool) -> float:
        return analysis.estimation_error(
            self,
            None if acf is None else autocorrelation.as_acf(acf),
            None if n is None else checks.whole_number("n", n, 1),
            smooth,
        )


def pass_through_model(power: float = 1.0) -> CirculantModel:
    """A model with no noise, whose estimators change nothing."""
    return CirculantModel(_native.pass_through(power))
