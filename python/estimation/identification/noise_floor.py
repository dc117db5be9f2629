"""Finds the level of the white noise under a signal.

Noise shows as a flat stretch of the spectrum with something standing above it. A spectrum
that is flat all over may be noise or a signal that fills the band, so it proves nothing.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..checks import Array
from .evidence import is_a_channel, ripples_of, stands_above
from .periodogram import Periodogram, is_inner, moving_mean

_CELLS = 64
_LEAST_CELL_BINS = 4
_STRAY_SHARE = 0.05  # of the cells, which may lie under a floor: a notch, or chance

# Shares of the band. A wide plateau is the floor even if the band's edges fall below it.
_WIDE = 0.4
_NARROW = 0.09
# A rounded minimum counts as noise in part from the first width, and in full from the second.
_ROUNDED = (0.11, 0.17)
_BEYOND_DOUBT = 0.3
# Under a strong signal a rounded minimum promises little gain, and may lie far above the noise.
_STRONG = (12, 30)
_SLIVER = 0.26

# Natural logarithms of power ratios.
_RIPPLE = 0.04
_PASS_BAND_RIPPLE = 0.3
_LEAST_REACH = 0.13
_FOOT = 0.15
_SLOPE = 0.5
_WALL = 1.2

_STRETCH = 0.16  # of the band


class Plateau(NamedTuple):
    level: float
    is_floor: bool  # Something stands above it.
    doubtful: bool  # More samples may tell better.


def find_plateau(measured: Periodogram) -> Plateau | None:
    """The flat stretch that is most likely the noise, if there is one."""
    bins = min(max(measured.power.size // _CELLS, _LEAST_CELL_BINS), measured.power.size)
    cells = measured.power.reshape(-1, bins)
    # Narrow carriers must not lift their cells off the floor.
    peak = measured.chance_limit(1, 3).min() * np.median(cells, axis=1, keepdims=True)
    levels = np.mean(cells, axis=1, where=cells <= peak)
    if not levels.any():
        return None
    logs = np.log(np.maximum(levels, 1e-30 * levels.max()))
    inner = is_inner(logs.size)
    scatter = measured.scatter(bins)
    reach = max(2 * scatter + _RIPPLE, _LEAST_REACH)
    flat_shares = np.mean(abs(logs - logs[:, None]) <= reach, axis=1)

    found = None
    for share in (_WIDE, _NARROW):
        if flat_shares.max() < share:
            continue
        centre = logs[flat_shares >= share].min()
        for _ in range(3):  # Climb from the plateau's lowest cell to its middle.
            near = logs[abs(logs - centre) <= 2 * scatter + _RIPPLE]
            centre = np.median(near) if near.size else centre
        under = logs < centre - reach - scatter
        lower_floor = inner & (flat_shares >= _NARROW) & (logs < centre - _SLOPE)
        rolled_off = _joined_to_band_edge(under) & ~lower_floor
        if np.mean(under & ~rolled_off if share == _WIDE else under) > _STRAY_SHARE:
            continue
        level = float(np.exp(centre))
        trust, doubtful = _trust(logs - centre, measured.power.mean() / level)
        if doubtful and under.mean() > _STRAY_SHARE:
            continue
        on_plateau = abs(logs - centre) <= reach
        ripples = ripples_of(measured, cells[on_plateau] / levels[on_plateau, None])
        if share == _WIDE and under.any() and is_a_channel(cells / level, under, max(ripples)):
            continue
        # A filter that rolls the edges off is not quite flat between them either.
        slack = _PASS_BAND_RIPPLE if logs.min() < centre - _SLOPE - 3 * scatter else _RIPPLE
        if trust and stands_above(measured, level * np.exp(slack), ripples):
            level = _lowest_stretch(measured, logs, on_plateau, level)
            return Plateau(trust * level, True, doubtful)
        found = found or Plateau(level, False, True)
    return found


def _joined_to_band_edge(chosen: Array) -> Array:
    """The chosen cells that run without a break to half the sample rate."""
    positive, negative = np.split(chosen, 2)
    run = np.logical_and.accumulate
    return np.concatenate([run(positive[::-1])[::-1], run(negative)])


def _trust(heights: Array, power: float) -> tuple[float, bool]:
    """The share of a plateau to count as noise, and whether that is in doubt.

    A signal that fills the band has a minimum too, but a narrow and rounded one. A floor is
    wide, or has steep sides. The heights are those of all cells above the plateau,
    and the power is the samples' over the plateau's.
    """
    low = (1.5 - heights / _FOOT).clip(0, 1) * (heights > -_SLOPE)
    # Scattered dips in a rough spectrum do not add up to a floor.
    width = ndimage.grey_opening(low, max(heights.size // 16, 1), mode="wrap").mean()
    if power > _STRONG[1] and width < min(_SLIVER, 0.75 * np.mean(abs(heights) < _WALL)):
        return 0.0, True  # the bowl between a strong signal's sidelobes
    if width >= min(0.8 * np.mean(abs(heights) < _SLOPE), _BEYOND_DOUBT):
        return 1.0, False
    trust = float(np.interp(width, _ROUNDED, (0, 1)) * np.interp(power, _STRONG, (1, 0)))
    return (trust if trust > 0.4 else 0.0), True


def _lowest_stretch(measured: Periodogram, logs: Array, on_plateau: Array, level: float) -> float:
    """A weak, wide signal is a step in the plateau that no single cell shows."""
    width = max(int(_STRETCH * logs.size), 1)
    whole = ndimage.minimum_filter1d(on_plateau, width, mode="wrap")
    if not whole.any():
        return level
    scatter = measured.scatter(width * measured.power.size // logs.size)
    scatter *= np.sqrt(2) if measured.is_real else 1
    lowest = moving_mean(logs, width)[whole].min()
    return float(np.exp(lowest + scatter)) if lowest < np.log(level) - 2.5 * scatter else level
