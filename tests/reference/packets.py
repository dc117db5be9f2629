# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets profile in plain NumPy: the twin of lib/denoising/packets/, at 250 kS/s.

It receives one window in white noise, the strongest burst first, and adapts nothing to rtl_433.
"""

import numpy as np
from scipy import ndimage

FRAME, SLICE, PAUSE = 256, 512, 2560
TAPER = np.sin(np.pi * (np.arange(FRAME) + 0.5) / FRAME)


def viterbi(cells, shortest, edge_cost, scores=((), ())):
    """The edges of the likeliest row of runs. scores[state][width - 1] may beat the edge cost."""
    gains = np.outer([0, 1], np.r_[0, np.cumsum(cells)])
    opening, start, best = np.zeros(gains.shape), np.zeros(gains.shape, int), [0, 0]
    opening[1, 0] = -edge_cost
    for now in range(1, gains.shape[1]):
        for on in (0, 1):
            early = max(now - shortest, 0)
            best[on] = early if opening[on, early] > opening[on, best[on]] else best[on]
            starts = np.r_[best[on], now - 1 - np.arange(min(now, len(scores[on])))]
            totals = opening[on, starts] + np.r_[-edge_cost, scores[on][:now]]
            start[on, now] = starts[totals.argmax()]
            opening[1 - on, now] = totals.max() + gains[on, now] - gains[1 - on, now]
    edges = [opening[0].argmax()]
    while edges[-1] > 0:
        edges.append(start[len(edges) % 2, edges[-1]])
    return np.array(edges[: len(edges) // 2 * 2][::-1], int)


def decode(evidence, snr):
    """The pulses' edges. Where the short runs are in doubt, the usual widths are favoured."""
    cell = max(round(0.7 / snr), 1)
    cells, shortest = np.add.reduceat(evidence, np.arange(0, evidence.size, cell)), -(-10 // cell)
    edges = viterbi(cells, shortest, 4.5)
    if edges.size < 8 or np.quantile(np.diff(edges), 0.25) * cell * snr > 60:
        return np.minimum(viterbi(cells, shortest, 7) * cell, evidence.size)
    for _ in range(2):
        apart = [np.arange(1, 257)[:, None] - np.diff(edges)[1 - on :: 2] for on in (0, 1)]
        shares = [(np.exp(-((d / 1.2) ** 2) / 2).sum(1) - 1) / (d.shape[1] + 1) for d in apart]
        edges = viterbi(cells, shortest, 7, np.log(np.maximum(shares, 1e-30)))
    return np.minimum(edges * cell, evidence.size)


def modulation(y, power, snr):
    """A pulse at a magnitude of 1: as two tones if those explain it, and else as it came."""
    turns, as_it_came = np.r_[0, y[1:] * y[:-1].conj()] / np.mean(abs(y) ** 2), y / abs(y)
    axis = 1j * turns.sum() / abs(turns.sum())
    swing = abs((turns / axis).real).mean()
    for _ in range(2):
        scale = min(2 * power / swing, 3 / swing, 10)
        edges = decode(scale * (turns / axis).real, scale * swing)
        edges = edges[(edges >= 10) & (edges <= y.size - 10)]
        if edges.size < 8:
            return as_it_came
        middles = [run[run.size // 4 : -run.size // 4].sum() for run in np.split(turns, edges)]
        tones = np.exp(1j * np.angle([sum(middles[::2]), sum(middles[1::2])]))
        axis, swing = np.exp(1j * np.angle(tones[0] - tones[1])), abs(tones[0] - tones[1]) / 2
    keyed = np.cumprod(np.repeat(np.resize(tones, edges.size + 1), np.diff([0, *edges, y.size])))
    rest, lag = y / keyed, min(round(1 / swing), y.size // 8)
    errors = rest[lag:] * rest[:-lag].conj()
    return keyed if errors.real.sum() / abs(errors).sum() + 1 / snr > 0.9 else as_it_came


def follow_level(peaks, is_free):
    """The slices that carry on from the highest at about its level, with no long pause."""
    found = [anchor := np.argmax(peaks * is_free)]
    for step in (1, -1):
        level, last, at = peaks[anchor], anchor, anchor + step
        while 0 <= at < peaks.size and is_free[at] and abs(at - last) <= 8:
            if peaks[at] > 0.4 * level:
                level, last = max(peaks[at], 0.8 * level), at
                found.append(at)
            at += step
    return np.isin(np.arange(peaks.size), found)


def likeliest_box(ratios, first, last):
    """The slices in which some band stands out most from the noise, or None."""
    found = [(25, None)]
    for length in np.unique(np.minimum(2 ** np.arange(8), last - first)):
        for at in np.minimum(np.arange(first, last, -(-length // 2)), last - length):
            for bins in 2 ** np.arange(7):
                mean = ratios[at : at + length].mean(0).reshape(-1, bins).mean(1).max() / 1.25
                evidence = 3.3 * length * max(bins / 1.5, 1) * (mean - 1 - np.log(mean))
                found.append((evidence * (mean > 1), slice(at, at + length)))
    return max(found, key=lambda each: each[0])[1]


def wiener_gains(ratios):
    """Of the spectrum that chance cannot explain, from single bins to wide bands."""
    signal = np.full(FRAME, 1e-9)
    for bins in (1, 3, 9, 27):
        mean = ndimage.uniform_filter1d(ratios.mean(0) - signal, bins, mode="wrap")
        ninth = 1 / (9 * 3.3 * len(ratios) * max(bins / 1.5, 1))
        signal += np.where(mean > max((1 - ninth + 3.5 * ninth**0.5) ** 3, 1.25), mean - 1, 0)
    wide = ndimage.uniform_filter1d(signal, 24 // len(ratios) * 2 + 1, mode="wrap")
    signal = np.maximum(signal, wide)  # Narrow lines would blur a short burst's symbols.
    return signal / (signal + 1) * (1 + 1 / signal.max())


def candidate(z, spectra, gains, is_member, box):
    """The burst through a filter: its score, evidence, mean evidence, samples, power and SNR."""
    halves = (np.fft.ifft(spectra * gains) * TAPER).reshape(-1, 2, FRAME // 2)
    y = np.ravel(halves[:, 0] + np.pad(halves[:-1, 1], ((1, 0), (0, 0)))).reshape(-1, SLICE)
    noise, tap, squares = np.mean(gains**2), gains.mean(), np.mean(abs(y) ** 2, 1)
    second = (squares - noise) * is_member
    fourth = (np.mean(abs(y) ** 4, 1) - 4 * noise * squares + 2 * noise**2) * is_member
    power = max(fourth[box].sum() / second[box].sum(), 2 * noise)
    second, fourth = (np.convolve(each, [1, 1, 1], "same") for each in (second, fourth))
    level = np.maximum((fourth + 0.47 * power) / (np.maximum(second, 0) + 0.47), 2 * noise) ** 0.5
    sharp = 1 / (1 + power / noise / 100)
    in_phase = (sharp / tap + 1 - sharp) * abs(y) - sharp * abs(y / tap - z.reshape(-1, SLICE))
    rms = (sharp / tap + 1 - sharp) * noise**0.5 - sharp * max(noise / tap**2 - 1, 0) ** 0.5
    on = np.hypot(level, rms / 2**0.5)[:, None]
    off = np.maximum(0.886 * rms, 0.3 * (level - 1))[:, None]
    evidence = 2 * (on - off) * (in_phase - (on + off) / 2)
    trust = np.minimum(3 / (on - off) ** 2, 1)
    score = np.maximum(evidence[is_member].reshape(-1, 8).sum(1), 0).sum()
    snr = np.median((trust * (on - off) ** 2)[box])
    return score, np.clip(trust * evidence, -6, 6).ravel(), snr, y.ravel(), power, power / noise


def packets(x):
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(x, (0, FRAME // 2)), FRAME)
    spectra = np.fft.fft(frames[:: FRAME // 2] * TAPER)
    powers = np.mean(abs(spectra.reshape(-1, 4, FRAME)) ** 2, 1) / (FRAME / 2)
    noise = np.median(powers, 1, keepdims=True) / 0.9
    peaks = np.sort(np.mean(abs(x.reshape(-1, SLICE // 16, 16)) ** 2, 2))[:, -3]
    out, is_free, scale = np.zeros_like(x), np.ones(peaks.size, bool), np.median(noise) ** -0.5
    while is_free.any():
        is_member = follow_level(peaks, is_free)
        first, last = np.flatnonzero(is_member)[[0, -1]] + (0, 1)
        if box := likeliest_box(powers / noise, first, last):
            filters = np.ones(FRAME), wiener_gains((powers / noise)[box])
            scored = [candidate(scale * x, scale * spectra, h, is_member, box) for h in filters]
            _, evidence, snr, y, *strength = max(scored, key=lambda each: (each[-1] > 4) * each[0])
            low, high = max(first - 1, 0) * SLICE, (last + 1) * SLICE
            edges = low + decode(np.where(is_free.repeat(SLICE), evidence, -6)[low:high], snr)
            for start, stop in edges.reshape(-1, 2):
                out[start:stop] = 0.7 * modulation(y[start:stop], *strength)
            gap = np.quantile(np.diff(edges)[1::2], 0.9) if edges.size > 2 else 0
            ends = edges[[0, -1]] + (0, min(4 * gap, PAUSE) + SLICE) if edges.size else (low, high)
            first, last = (int(each // SLICE) for each in ends)
        is_free[first:last] = False
    return out
