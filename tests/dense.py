# SPDX-License-Identifier: GPL-3.0-or-later
"""The slow, obvious versions, in dense algebra. They share no code with the product."""

import numpy as np
from scipy import linalg


def lagged(acf, lags):
    lags = np.asarray(lags)
    padded = np.concatenate([acf, np.zeros(abs(lags).max() + 1)])
    return np.where(lags >= 0, padded[abs(lags)], np.conj(padded[abs(lags)]))


def toeplitz(acf, n):
    return lagged(acf, np.subtract.outer(np.arange(n), np.arange(n)))


def model_covariance(acf, n, order, window, overlap, projection="power"):
    """From the matrix Yule-Walker equations on the nearest circulants, with no DFT bins."""
    hop = window - overlap
    dft = linalg.dft(window, scale="sqrtn")
    offsets = np.subtract.outer(np.arange(window), np.arange(window))

    def nearest_circulant(matrix):
        return dft.conj().T @ np.diag(np.diag(dft @ matrix @ dft.conj().T)) @ dft

    blocks = [nearest_circulant(lagged(acf, lag * hop + offsets)) for lag in range(order + 1)]
    if projection == "root":
        root = nearest_circulant(linalg.sqrtm(toeplitz(acf, window)).astype(complex))
        blocks[0] = root @ root

    def block(lag):
        return blocks[lag] if lag >= 0 else blocks[-lag].conj().T

    transitions = []
    if order:
        gram = np.block([[block(j - i) for j in range(order)] for i in range(order)])
        transitions = np.hsplit(np.hstack(blocks[1:]) @ np.linalg.inv(gram), order)
    hops = -(-n // hop)
    while len(blocks) < hops:
        terms = (phi @ blocks[-1 - i] for i, phi in enumerate(transitions))
        blocks.append(sum(terms, np.zeros((window, window))))
    rows = [[block(i - j)[:hop, :hop] for j in range(hops)] for i in range(hops)]
    return np.block(rows)[:n, :n]


def estimate(y, model, lag=None):
    """The conditional means and variances: given all of y, or up to `lag` after each hop."""
    n, hop = len(y), model.hop
    covariance = model.covariance(n)
    seen = np.flatnonzero(np.isfinite(y))
    if seen.size == 0:
        return np.zeros(n), covariance.diagonal().real
    # Conditioning on the first k samples is conditioning on the first k innovations.
    noisy = covariance[np.ix_(seen, seen)] + model.noise_variance * np.eye(seen.size)
    factor = np.linalg.cholesky(noisy)
    innovations = linalg.solve_triangular(
        factor, y[seen].astype(np.result_type(y, float)), lower=True
    )
    gains = linalg.solve_triangular(factor, covariance[seen], lower=True).conj().T
    if lag is not None:
        horizon = (np.arange(n) // hop + 1 + -(-lag // hop)) * hop
        gains = gains * (seen < horizon[:, None])
    return gains @ innovations, covariance.diagonal().real - np.sum(abs(gains) ** 2, axis=1)


def smoother_matrix(covariance, noise_variance):
    return covariance @ np.linalg.inv(covariance + noise_variance * np.eye(len(covariance)))


def mean_square_error(matrix, true_covariance, noise_variance):
    residual = matrix - np.eye(len(matrix))
    distortion = np.trace(residual @ true_covariance @ residual.conj().T).real
    return (distortion + noise_variance * np.sum(abs(matrix) ** 2)) / len(matrix)


def state_estimates(y, model, observations=None, horizon=None, ahead=0):
    """Means and variances of state k + ahead, given the samples before horizon(k), or all."""
    count, n = len(y), model.states
    steps = count + ahead
    powers = [np.linalg.matrix_power(model.transition, k) for k in range(steps)]
    spread = np.block(
        [
            [powers[i - j] if j <= i else np.zeros((n, n)) for j in range(steps)]
            for i in range(steps)
        ]
    )
    drives = linalg.block_diag(model.initial_covariance, *[model.process_covariance] * (steps - 1))
    covariance, mean = spread @ drives @ spread.conj().T, spread[:, :n] @ model.initial_state
    h = linalg.block_diag(*([model.observation] * count if observations is None else observations))
    h = np.hstack([h, np.zeros((len(h), ahead * n))])
    noise = np.kron(np.eye(count), model.noise_covariance)

    means, variances = [], []
    for k in range(count):
        seen = np.isfinite(y.ravel()) & np.isfinite(h).all(axis=1)
        seen[(horizon(k) if horizon else count) * model.channels :] = False
        state = slice((k + ahead) * n, (k + ahead + 1) * n)
        cross = covariance[state] @ h[seen].conj().T
        total = h[seen] @ covariance @ h[seen].conj().T + noise[np.ix_(seen, seen)]
        gain = cross @ np.linalg.inv(total)
        means.append(mean[state] + gain @ (y.ravel()[seen] - h[seen] @ mean))
        variances.append(np.diag(covariance[state, state] - gain @ cross.conj().T).real)
    return np.array(means), np.array(variances)
