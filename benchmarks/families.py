# SPDX-License-Identifier: GPL-3.0-or-later
"""Families of textbook signals. Each call draws one member, of any power, as complex samples."""

from collections.abc import Callable

import numpy as np
from gnuradio.filter import firdes
from numpy.random import Generator
from scipy import fft, signal

from waveforms import Array, flat, fm, ofdm, white

# Is given a generator, the number of samples, and whether only the real part will be used.
Family = Callable[[Generator, int, bool], Array]

_SETTLING = 2000  # samples


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def _shifted(rng: Generator, samples: Array, width: float, is_real: bool) -> Array:
    """Moves a signal to where there is room for its width, and for its mirror image if real."""
    room = (0.5 if is_real else 1) - width
    if room <= 0:
        return samples
    centre = (0.25 if is_real else 0) + room * rng.uniform(-0.45, 0.45)
    return np.asarray(samples * np.exp(2j * np.pi * centre * np.arange(samples.size)))


def _polynomial(rng: Generator, order: int, is_real: bool) -> Array:
    """Its roots lie at random within the unit circle."""
    roots = rng.uniform(0.3, 0.98, order) * np.exp(2j * np.pi * rng.random(order))
    if is_real:
        pairs = roots[: order // 2]
        roots = np.r_[pairs, pairs.conj(), abs(roots[order - order % 2 :]) * rng.choice([-1, 1])]
    return np.asarray(np.atleast_1d(np.poly(roots)))


def _arma(rng: Generator, n: int, is_real: bool, poles: int, zeros: int) -> Array:
    sides = _polynomial(rng, zeros, is_real), _polynomial(rng, poles, is_real)
    return np.asarray(signal.lfilter(*sides, white(rng, n + _SETTLING))[_SETTLING:])


def _autoregressive(rng: Generator, n: int, is_real: bool) -> Array:
    return _arma(rng, n, is_real, rng.integers(1, 9), 0)


def _moving_average(rng: Generator, n: int, is_real: bool) -> Array:
    return _arma(rng, n, is_real, 0, rng.integers(1, 9))


def _power_law(rng: Generator, n: int, _: bool) -> Array:
    frequencies = np.maximum(abs(fft.fftfreq(n)), 1 / n)
    return np.asarray(fft.ifft(white(rng, n) * frequencies ** -rng.uniform(0.25, 1)))


def _published(rng: Generator, n: int, _: bool) -> Array:
    """The circulant paper's two resonances."""
    poles = np.exp(np.array([-68.54 + 2j * np.pi * 59, -49.87 + 2j * np.pi * 31]) / 180)
    parts = (signal.lfilter([np.sqrt(1 - abs(p) ** 2)], [1, -p], white(rng, n)) for p in poles)
    return np.asarray(sum(parts))


def _through_channel(rng: Generator, sent: Array, period: int) -> Array:
    """Half of the links have echoes of up to four symbols, and a third fade."""
    paths = [sent]
    for _ in range(rng.choice([0, 0, 1, 3])):
        gain = rng.uniform(0.1, 0.7) * np.exp(2j * np.pi * rng.random())
        paths.append(gain * np.roll(sent, rng.integers(1, 4 * period + 1)))
    if rng.random() < 1 / 3:
        spread, direct = _log_uniform(rng, 2e-5, 2e-3), rng.choice([0, 1.5])
        paths = [each * (direct + flat(rng, sent.size, spread)) for each in paths]
    return np.asarray(sum(paths))


def _link(rng: Generator, symbols: Array, is_real: bool) -> Array:
    period = int(rng.choice([1, 2, 3, 4, 8]))
    pulse = np.ones(period)
    if period > 1 and rng.random() < 0.7:
        pulse = firdes.root_raised_cosine(1, period, 1, rng.uniform(0.2, 0.5), 11 * period)
    sent = signal.upfirdn(pulse, symbols[: symbols.size // period + 1], period)[: symbols.size]
    return _shifted(rng, _through_channel(rng, sent, period), 1.5 / period, is_real)


def _psk(rng: Generator, n: int, is_real: bool) -> Array:
    points = rng.choice([2, 4, 8])
    return _link(rng, np.exp(2j * np.pi / points * rng.integers(points, size=n)), is_real)


def _qam(rng: Generator, n: int, is_real: bool) -> Array:
    levels = rng.choice([4, 8])
    return _link(rng, (rng.integers(levels, size=2 * n) - (levels - 1) / 2).view(complex), is_real)


def _ofdm(rng: Generator, n: int, is_real: bool) -> Array:
    size, period = int(rng.choice([64, 256, 1024])), int(rng.choice([1, 1, 2, 4, 8]))
    used, prefix = 2 * int(size * rng.uniform(0.3, 0.45)), size // rng.choice([4, 8, 16])
    sent = ofdm(rng, n, size * period, used, prefix * period, rng.choice([0, used // 12]))
    return _shifted(rng, _through_channel(rng, sent, period), 1 / period, is_real)


def _pulses(rng: Generator, n: int, is_real: bool) -> Array:
    """Of a carrier or of white noise, at even or at random times."""
    length, duty = int(_log_uniform(rng, 2, 8000)), _log_uniform(rng, 0.03, 0.5)
    slots = np.arange(n // length + 1)
    is_on = slots % round(1 / duty) == 1 if rng.random() < 0.5 else rng.random(slots.size) < duty
    is_on[slots.size // 2] = True
    keying = is_on.repeat(length)[:n]
    return keying * white(rng, n) if rng.random() < 0.3 else _shifted(rng, keying + 0j, 0, is_real)


def _sweep(rng: Generator, n: int, is_real: bool) -> Array:
    period, span = int(_log_uniform(rng, 128, n)), min(rng.uniform(0.1, 1.2), 1)
    sent = np.exp(1j * np.pi * span * (np.arange(n) % period - period / 2) ** 2 / period)
    return _shifted(rng, sent, span, is_real)


def _flat_with_pilot(rng: Generator, n: int, is_real: bool) -> Array:
    width = _log_uniform(rng, 0.03, 0.4 if is_real else 0.7)
    pilot = np.exp(2j * np.pi * width * rng.uniform(-0.4, 0.4) * np.arange(n))
    return _shifted(rng, flat(rng, n, width) + rng.uniform(0.1, 0.7) * pilot, width, is_real)


def _mixed(rng: Generator, n: int, is_real: bool) -> Array:
    return _arma(rng, n, is_real, rng.integers(1, 5), rng.integers(1, 5))


def _fm(rng: Generator, n: int, is_real: bool) -> Array:
    deviation = _log_uniform(rng, 0.003, 0.2)
    sent = fm(rng, n, deviation, deviation * _log_uniform(rng, 0.1, 1))
    return _shifted(rng, sent, 6 * deviation, is_real)


def _fsk(rng: Generator, n: int, is_real: bool) -> Array:
    period, index = int(_log_uniform(rng, 2, 100)), rng.choice([0.5, 0.7, 1, 2])
    bits = rng.choice([-1.0, 1.0], n // period + 1).repeat(period)[:n]
    sent = np.exp(1j * np.pi * index / period * np.cumsum(bits))
    return _shifted(rng, _through_channel(rng, sent, period), (index + 2) / period, is_real)


def _oscillator(rng: Generator, n: int, is_real: bool) -> Array:
    """A carrier whose phase walks at random."""
    phase = np.cumsum(rng.normal(0, _log_uniform(rng, 0.003, 0.5), n))
    return _shifted(rng, np.exp(1j * phase), 0.1, is_real)


FAMILIES: dict[str, Family] = {
    "autoregressive": _autoregressive,
    "moving average": _moving_average,
    "ARMA": _mixed,
    "1/f": _power_law,
    "published": _published,
    "PSK": _psk,
    "QAM": _qam,
    "OFDM": _ofdm,
    "FSK": _fsk,
    "FM": _fm,
    "oscillator": _oscillator,
    "pulses": _pulses,
    "sweep": _sweep,
    "flat, with a pilot": _flat_with_pilot,
}
