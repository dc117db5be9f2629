# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells the steady mode's smoother what each model gains, for its status."""

import numpy as np

from .. import _native
from ..circulant import analysis
from ..circulant.learner import Fit, Learner
from ..circulant.whitening import Noise


def update_with_floor(learner: Learner, window: _native.measurement) -> _native.lesson | None:
    """Asks the learner. A segment's first model and floor hold from the segment's start."""
    is_first = window.start == window.segment_start or not learner.has_answered
    model = learner(window)
    if model is None:
        return None
    start = window.segment_start if is_first else window.start
    noise, fit = learner.noise, learner.fit
    if noise is None or fit is None:
        return _native.lesson(model, [_native.noise_floor(start, 0, [], 1, 1)])
    floor = _native.noise_floor(start, noise.variance, [], *_steady_shares(fit, noise))
    return _native.lesson(model, [floor])


def _steady_shares(fit: Fit, noise: Noise) -> tuple[float, float]:
    """Of the noise variance: what the model's smoother keeps of it, and its error."""
    model = fit.model
    if model.noise_variance == 0:
        return 1.0, 1.0
    if analysis.has_scalar_spectra(model):
        kept = analysis.steady_smoother_gain(model, max(4096 // model.hop, 8))
    else:
        kept = model.smoother_error() / model.noise_variance
    weight = 1.0
    if noise.colour is not None:
        gain = analysis.wiener_gain(model.spectrum(noise.colour.size), model.noise_variance)
        weight = float(np.mean(gain * noise.colour) / gain.mean())
    return weight * kept, weight * fit.target.error_share(fit.error)
