# SPDX-License-Identifier: GPL-3.0-or-later
"""A model's matrices for steps of any length.

A model is taken as the samples of dx/dt = F x + G u + white noise of density W. Its own
matrices give F, G and W, and those give the matrices for any other step.
"""

import numpy as np
from scipy import linalg

from ..common.checks import Array
from .model import StateSpaceModel

_MOST_STATES = 32  # Finding W takes states^6 operations.
_TAYLOR_TERMS = 14
_ROUNDING = 1e-7


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def _discretise(drift: Array, density: Array, steps: Array) -> tuple[Array, Array]:
    """exp(F t), and the noise that enters in t: by series on a short step, then doubling."""
    norm = np.linalg.norm(drift, 1) * steps.max(initial=0)
    doublings = int(np.ceil(np.log2(max(4 * norm, 1))))
    short = steps[..., None, None] / 2**doublings
    power, noise = np.eye(len(drift)), density
    transition, process, factor = power + 0 * short, 0 * short, 1 + 0 * short
    for order in range(1, _TAYLOR_TERMS):
        factor = factor * short / order
        power = power @ drift
        transition, process = transition + factor * power, process + factor * noise
        noise = drift @ noise + noise @ _adjoint(drift)
    for _ in range(doublings):
        process = transition @ process @ _adjoint(transition) + process
        transition = transition @ transition
    return transition, process


def _refuse(cause: str) -> ValueError:
    return ValueError(
        f"time needs a model that can be taken in smaller steps, but {cause}. Give transition "
        "and process_covariance for each sample instead"
    )


def _logarithm(transition: Array) -> Array:
    values = np.linalg.eigvals(transition)
    if (abs(values) < 1e-12).any() or ((values.imag == 0) & (values.real < 0)).any():
        raise _refuse("its transition has a zero or negative eigenvalue")
    logarithm = linalg.logm(transition)
    return np.asarray(logarithm if np.iscomplexobj(transition) else logarithm.real)


def _own_step(drift: Array) -> float:
    """dt, where each state is constant or the integral of another. Else one sample."""
    rates = drift[abs(drift) > _ROUNDING * abs(drift).max()]
    is_kinematic = (
        rates.size > 0
        and abs(drift.diagonal()).max() < _ROUNDING * abs(rates[0])
        and rates[0].real > 0
        and np.allclose(rates, rates[0].real, _ROUNDING, 0)
    )
    return float(rates[0].real) if is_kinematic else 1.0


def dynamics_over(model: StateSpaceModel, steps: Array) -> tuple[Array, Array, Array]:
    """The transition, process covariance and control matrix for each of `steps`."""
    n, size = model.states, model.states + model.controls
    if n > _MOST_STATES:
        raise _refuse(f"it has more than {_MOST_STATES} states")
    # A control input holds through its step, as a constant state would.
    extended = np.eye(size, dtype=model.transition.dtype)
    extended[:n, :n] = model.transition
    if model.control is not None:
        extended[:n, n:] = model.control
    drift = _logarithm(extended)

    # The noise that enters in one step is linear in the density.
    _, responses = _discretise(drift[:n, :n], np.eye(n * n).reshape(-1, n, n), np.ones(1))
    density = np.zeros_like(drift)
    solved = np.linalg.solve(responses.reshape(n * n, -1).T, model.process_covariance.ravel())
    density[:n, :n] = solved.reshape(n, n)
    scales = np.sqrt(abs(model.process_covariance.diagonal()) + 1e-200)
    if np.linalg.eigvalsh(density[:n, :n] / np.outer(scales, scales))[0] < -1e-4:
        raise _refuse("no continuous white noise gives its process_covariance")

    lengths, index = np.unique(steps / _own_step(drift[:n, :n]), return_inverse=True)
    transitions, processes = (
        each[index.reshape(steps.shape)] for each in _discretise(drift, density, lengths)
    )
    return transitions[..., :n, :n], processes[..., :n, :n], transitions[..., :n, n:]
