# SPDX-License-Identifier: GPL-3.0-or-later
"""The floor under a steady signal in white noise, in plain NumPy: the twin of lib/noise/.

A signal with edges shows the floor at a knee. Under a smooth one, models of the spectrum
compete by their likelihood. Of two floors that fit, the lower is taken.
"""

import numpy as np
from scipy import ndimage, optimize


def log_variance(frames, bins):
    """Of the mean logarithm of neighbouring bins, under Hann frames that overlap by half."""
    return (1.94 * (bins - 1) + 1) / bins**2 / (frames / 1.06 - 0.5)


def knees(power, frames):
    """The bins of each flat stretch beside which the spectrum rises by many times its roughness."""
    levels, peaks, width = np.log(power), np.full(power.size, -np.inf), 1
    ramp = np.arange(8) - 3.5
    while levels.size >= 16:
        chance = log_variance(frames, width)
        peaks = np.maximum(peaks, levels - 5 * np.sqrt(chance))
        flat = np.array([np.roll(levels, -i) for i in range(8)])
        slope = (ramp @ flat) ** 2 / (ramp @ ramp)
        roughness = np.sqrt(np.maximum((8 * flat.var(0) - slope) / 6, chance) + slope / 8)
        beside = np.arange(1, max(2, 4 // width) + 1)
        rise = np.max([np.roll(peaks, i) for i in [*beside, *(-7 - beside)]], 0) - flat.mean(0)
        is_knee = (roughness < 0.2) & (rise > (11 if width <= 8 else 20) * roughness)
        for first in np.flatnonzero(is_knee):
            yield np.arange(first * width, (first + 8) * width) % power.size
        levels, peaks = levels.reshape(-1, 2).mean(1), peaks.reshape(-1, 2).max(1)
        width *= 2


def floor_at_knees(power, frames):
    """The lowest, and whether its knee is sharp."""
    smooth = ndimage.uniform_filter1d(power, 32, mode="wrap")
    found = [(np.median(power[flat]), flat.size) for flat in knees(power, frames)]
    # Noise fills the band, and a signal leaves a ninth of it bare.
    found = [
        (level, size)
        for level, size in found
        if np.mean(smooth > level / 10) > 0.4 and np.sum(smooth > 2 * level) < 16 * size
    ]
    lowest = min(found, default=(0, 0))[0]
    at_lowest = [(size, level) for level, size in found if level < 1.4 * lowest]
    return max(at_lowest, default=(0, 0))[1], any(size <= 64 for size, _ in at_lowest)


def shapes(angles, powers, is_real):
    """Each is (the signal's spectrum given its parameters, a first guess, floors to try)."""
    turns = np.exp(-1j * np.outer(angles, np.arange(1, 9)))
    basis = turns if is_real else np.stack([turns, 1j * turns], 2).reshape(-1, 16)
    per_lag, low = 1 if is_real else 2, np.quantile(powers, 0.03)

    def squared(x):
        return abs(1 + basis[:, : x.size] @ x) ** 2

    def whitening(spectrum, order):
        part = basis[:, : per_lag * order]
        return np.linalg.solve(((part.conj().T * spectrum) @ part).real, -spectrum @ part.real)

    for has_floor in (False, True):
        signal = np.maximum(powers - 0.9 * low * has_floor, 0.03 * low)
        gain, distance = np.log(signal).mean(), np.minimum(angles, 2 * np.pi - angles)
        yield (lambda x, f=distance: np.exp(x[0]) * f ** x[1]), [gain, -1], has_floor
        for poles, zeros in [*((p, 0) for p in range(1, 9)), (2, 1), (3, 2), (4, 3)]:
            a, b = whitening(signal, poles), np.zeros(per_lag * zeros)

            def rational(x, end=1 + a.size):
                return np.exp(x[0]) * squared(x[end:]) / squared(x[1:end])

            yield rational, [gain, *a, *b], has_floor
    for zeros in range(9):
        b = whitening(1 / powers, zeros) if zeros else []
        yield (lambda x: np.exp(x[0]) * squared(x[1:])), [np.log(powers).mean(), *b], False
    for order in range(1, 5):
        part, root = basis[:, : per_lag * order].real, np.sqrt(np.maximum(powers - low, 0))
        root = np.where(root < root.max() / 2, -root.max() / 3, root)
        guess = [root.mean(), *(root @ part * 2 / root.size)]
        yield (lambda x, part=part: np.maximum(x[0] + part @ x[1:], 0) ** 2), guess, True


def floor_by_likelihood(power, frames, is_real, has_knee):
    """None, if no model explains the spectrum."""
    width, count = power.size // 128, 64 if is_real else 128
    levels = np.log(power / power.mean()).reshape(128, width).mean(1)[:count] + 0.53 / frames
    bend = np.r_[0, np.diff(levels, 2), 0] / 24
    deviations = np.sqrt(log_variance(frames, width) + bend**2 + 0.01**2)
    levels -= bend
    angles = 2 * np.pi * (np.arange(count) * width + (width - 1) / 2) / power.size
    scored = []
    for signal, guess, has_floor in shapes(angles, np.exp(levels), is_real):

        def errors(x, signal=signal, has_floor=has_floor):
            total = signal(x[1:]) + has_floor * np.exp(x[0]) + 1e-30
            return (levels - np.log(total)) / deviations

        # Cauchy's loss at this scale is Student's t with 8 degrees of freedom.
        start = [np.quantile(levels, 0.03) - 0.2, *guess]
        fit = optimize.least_squares(errors, start, loss="cauchy", f_scale=8**0.5, max_nfev=30)
        deviance = 9 * np.log1p(fit.fun**2 / 8).sum()
        score = deviance + 5 * (len(guess) + has_floor)
        scored.append((score, deviance, has_floor * np.exp(fit.x[0])))
    best, deviance, _ = min(scored)
    if deviance > count + 4 * np.sqrt(2 * count):
        return None
    floor = min(each for score, _, each in scored if score < best + 0.5)
    is_worth_it = has_knee or np.mean(np.maximum(1 - floor / np.exp(levels), 0)) < 10**-0.25
    return floor * power.mean() * is_worth_it


def noise_floor(power, frames, is_real):
    """The noise's variance, or 0 if none shows, from Welch's estimate at every bin."""
    floor, is_sharp = floor_at_knees(power, frames)
    modelled = None if is_sharp else floor_by_likelihood(power, frames, is_real, floor > 0)
    return floor if modelled is None else modelled
