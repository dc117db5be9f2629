# SPDX-License-Identifier: GPL-3.0-or-later
"""How likely the samples are under a model, and the model under which they are likeliest."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from ..common import checks
from ..common.checks import Array
from ..common.model_files import ModelLike
from .estimator import SampleInputs, run_kernel
from .model import StateSpaceModel

# A free shape replaces the model's own if chance explains its gain less often than this.
_SIGNIFICANCE = 0.01
_MOST_FREE_PARAMETERS = 64
_RANGE = 46.0  # in natural logarithms: a factor of 1e20 either way

Covariances = dict[str, Array]
# From parameters to covariances.
Family = Callable[[Array], Covariances]


def log_likelihood(
    y: ArrayLike, model: ModelLike, *, gate: float | None = None, **inputs: Any
) -> float | Array:
    """The natural logarithm of y's density under a state-space model, with its constant.

    It takes the samples and the keywords of kalman_filter(), and gives one value for each
    series. Missing and gated samples add nothing. Complex samples are circular.
    """
    given, found = SampleInputs(**inputs).arrange(y, StateSpaceModel.of(model))
    total = run_kernel(given, found, ["log_likelihoods"], gate=gate)[1].sum(axis=-1)
    return total if total.ndim else float(total)


def _scaled(start: Covariances) -> tuple[Family, int]:
    def family(logarithms: Array) -> Covariances:
        return {name: start[name] * np.exp(x) for name, x in zip(start, logarithms, strict=True)}

    return family, len(start)


def _free(start: Covariances, is_complex: bool, only_diagonal: bool) -> tuple[Family, int]:
    """Each covariance is L L^H, on the variables that have a variance. Zeros give about `start`."""
    parts, count = [], 0
    for name, matrix in start.items():
        live = np.flatnonzero(matrix.diagonal().real > 0)
        kept = matrix[np.ix_(live, live)]
        own = np.diag(kept.diagonal())
        root = np.linalg.cholesky(own if only_diagonal else kept + 1e-4 * own)
        below = np.tril_indices(0 if only_diagonal else live.size, -1)
        size = live.size + below[0].size * (1 + is_complex)
        parts.append((name, live, root, below, slice(count, count + size)))
        count += size

    def family(parameters: Array) -> Covariances:
        covariances = {}
        for name, live, root, below, own in parts:
            diagonal, rest = np.split(parameters[own], [live.size])
            factor = np.diag(np.exp(diagonal / 2)).astype(complex if is_complex else float)
            factor[below] = rest[::2] + 1j * rest[1::2] if is_complex else rest
            factor = root @ factor
            covariances[name] = np.zeros(start[name].shape, factor.dtype)
            covariances[name][np.ix_(live, live)] = factor @ factor.conj().T
        return covariances

    return family, count


def fit_state_space(
    y: ArrayLike, model: ModelLike, *, shape: str = "auto", **inputs: Any
) -> StateSpaceModel:
    """The model, with the process and noise covariances under which y is likeliest.

    The model's own are only a start, and may be wrong by many orders of magnitude. A state
    with no process noise keeps none, unless no state has any.

    Args:
        y, inputs: as for kalman_filter(). Several series share one model. A covariance that
            is given for each sample is not learnt.
        shape: "scaled" finds one factor for each covariance, "diagonal" one for each variance,
            and "full" every element. "auto" is "scaled", unless "full" is clearly likelier.
    """
    checks.one_of("shape", shape, ("auto", "scaled", "diagonal", "full"))
    first = StateSpaceModel.of(model)
    samples = checks.numbers_with_gaps("y", y)
    samples = samples.astype(np.result_type(samples, float))
    present = samples[np.isfinite(samples)]
    if present.size < 3 or np.ptp(present) == 0:
        raise ValueError("y must hold at least three samples, which are not all the same")
    learnt = {"process_covariance": "process_covariance", "noise_covariance": "noise_variance"}
    start = {name: getattr(first, name) for name, own in learnt.items() if inputs.get(own) is None}
    start = {name: each if each.any() else np.eye(len(each)) for name, each in start.items()}
    if not start:
        raise ValueError("both covariances are given for each sample, so nothing is left to learn")

    def cost(covariances: Covariances) -> float:
        return -float(np.sum(log_likelihood(samples, first.replace(**covariances), **inputs)))

    def best_of(family: Family, guess: Array) -> tuple[float, Covariances]:
        # The tolerance is relative to the cost, whose constant says nothing.
        offset = cost(family(guess))
        found = optimize.minimize(
            lambda x: cost(family(x)) - offset,
            guess,
            method="L-BFGS-B",
            jac="3-point",
            bounds=[(each - _RANGE, each + _RANGE) for each in guess],
            options={"ftol": 1e-10, "gtol": 1e-4},
        )
        return found.fun + offset, family(found.x)

    # The likelihood is flat where one noise is negligible, so a coarse search comes first.
    power = np.mean(abs(np.diff(present)) ** 2)
    start = {name: each * power / each.diagonal().real.max() for name, each in start.items()}
    family, scales = _scaled(start)
    guess = np.zeros(scales)
    for _ in range(2):
        for direction in np.eye(scales):
            candidates = guess + np.outer(np.arange(-36, 19, 3), direction)
            guess = min(candidates, key=lambda x: cost(family(x)))
    least, best = best_of(family, guess)

    is_complex = np.iscomplexobj(samples) or first.is_complex
    family, count = _free(best, is_complex, shape == "diagonal")
    is_worth_trying = shape == "auto" and scales < count <= _MOST_FREE_PARAMETERS
    if shape in ("diagonal", "full") or is_worth_trying:
        freed_cost, freed = best_of(family, np.zeros(count))
        if shape != "auto" or 2 * (least - freed_cost) > special.chdtri(
            count - scales, _SIGNIFICANCE
        ):
            best = freed
    return first.replace(**best)
