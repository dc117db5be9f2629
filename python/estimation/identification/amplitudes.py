"""What the samples' magnitudes say of the noise, where a signal fills its band."""

import numpy as np
from scipy import ndimage, special

from ..checks import Array
from .periodogram import Periodogram, gamma_quantile, is_inner

_CELL_SAMPLES = 4
_LEAST_CELLS = 500
# Of the cells with the quietest neighbours. In real pauses, two such groups are alike.
_GROUP_SHARE = 0.12
_ALIKE = 1.15
_QUANTILES = (0.06, 0.2)

_BURST_CELLS = (8, 64)
_BURST_DEVIATIONS = 6.5
_MARGIN = 1.5  # A receiver's filter makes neighbours alike, and the level read low.
_CLICK = 6.0  # No one cell counts for more than this many times the noise.
_WHITE = 0.8

_LEAST_QUIET_FRAMES = 4
_BURST = 4.0  # times a band's power between bursts
_GENTLE_SLOPE = 1.7  # between the quartiles of the inner bands
_GENTLE_EDGE = 6.0

# Uniform noise has a Gaussian part of 0.23 by this measure, and must still count as noise.
_MOSTLY_SIGNAL = 0.19
_CONSTANT_MAGNITUDE = 0.11
_CONTRADICTED = 0.6


def level_in_pauses(envelope: Array, measured: Periodogram) -> float | None:
    """The noise variance, if bursts come and go over a level that stays the same.

    Args:
        envelope: the power of every four samples, over the mean of `measured`.
    """
    cells = envelope[(envelope > 0) & (envelope < 1e20)]  # Silence and gaps are no pauses.
    if cells.size < _LEAST_CELLS:
        return None
    freedom = _CELL_SAMPLES / 2 if measured.is_real else _CELL_SAMPLES

    # A cell chosen for being quiet would read too low. One chosen for its neighbours does not.
    neighbours = cells[:-4] + cells[1:-3] + cells[3:-1] + cells[4:]
    size = int(_GROUP_SHARE * neighbours.size)
    quietest = np.argpartition(neighbours, (size, 2 * size))[: 2 * size]
    chosen = np.sort(cells[2:-2][quietest].reshape(2, size))
    # A lone pulse has quiet neighbours too, so low quantiles stand in for the mean.
    lowest, groups = (
        chosen[:, int(share * size)] / (special.gammaincinv(freedom, share) / freedom)
        for share in _QUANTILES
    )
    if groups[1] > groups[0] * _ALIKE * (1 + 3 / np.sqrt(size * freedom / 4)):
        return None
    if groups.mean() > _ALIKE**3 * lowest.mean():
        return None  # Too few of these cells are noise alone.
    level = float(min(groups.mean(), _ALIKE * lowest.mean()))

    variance = level * float(measured.power.mean())
    if measured.inner_minimum() < _WHITE * variance:
        return None
    bounded = np.minimum(cells / level, _CLICK)
    for width in _BURST_CELLS:
        means = ndimage.uniform_filter1d(bounded, width)
        loud = means > _MARGIN * gamma_quantile((width * freedom) ** -0.5, _BURST_DEVIATIONS)
        # A level that only rises or only falls is a step in the receiver's gain.
        quiet = np.flatnonzero(means < 1)
        if quiet.size and loud[quiet[0] : quiet[-1]].any():
            return variance
    return None


def level_between_bursts(band_powers: Array, frames: int) -> float | None:
    """The noise variance, if a strong burst's skirts hide a floor that other frames show.

    Args:
        band_powers: of each of these frames in turn.
    """
    if frames < 2 * _LEAST_QUIET_FRAMES:
        return None
    bands = band_powers.reshape(frames, -1)
    totals = np.median(bands, axis=1)
    is_quiet = totals <= _ALIKE**2 * np.sort(totals)[_LEAST_QUIET_FRAMES // 2]
    if not _LEAST_QUIET_FRAMES <= is_quiet.sum() < frames:
        return None
    quiet = bands[is_quiet].mean(axis=0)
    if not quiet.all():
        return None
    # A step in the receiver's gain would raise all bands alike.
    rise = bands[~is_quiet].mean(axis=0) / quiet
    low, high = np.quantile(quiet[is_inner(quiet.size)], (0.25, 0.75))
    is_floor = high < _GENTLE_SLOPE * low and low < _GENTLE_EDGE * quiet.min()
    return float(low) if is_floor and rise.max() > _BURST * max(rise.min(), 1) else None


def within_gaussian_part(variance: float, measured: Periodogram, kurtosis: float) -> float | None:
    """The variance, unless the magnitudes are too even for that much Gaussian noise.

    No signal has a kurtosis under 1, which bounds the noise's share of the power. The bound
    is the noise itself if the magnitude is all but constant. Otherwise there is no telling.
    """
    gaussian = 3 if measured.is_real else 2
    if not kurtosis < gaussian:
        return variance
    share = max(1 - np.sqrt((gaussian - kurtosis) / (gaussian - 1)), 1e-6)
    most = float(share * measured.power.mean())
    if share > _MOSTLY_SIGNAL or most > _CONTRADICTED * variance:
        return variance
    return most if share < _CONSTANT_MAGNITUDE else None
