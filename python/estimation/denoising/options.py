# SPDX-License-Identifier: GPL-3.0-or-later
"""What the Denoiser block and denoise() have in common."""

import warnings
from dataclasses import dataclass
from numbers import Real

from .. import _native
from ..common import checks

DENOISER_LAG = 512
MODES = ("auto", "steady", "tracking")
PROFILES = ("general", "packets", "voice")


@dataclass(frozen=True)
class DenoiserStatus:
    """The figures of the samples from `start` up to `end`, where they had a noise floor."""

    noise_power: float  # E|n|^2; 0 with no floor
    snr_db: float  # of the input; NaN with no floor
    gain_db: float  # predicted; the samples with no floor gain nothing
    has_floor: bool
    start: int
    end: int
    advice: str = ""  # if it does nothing, or may do too little: why, and what would help
    floor_is_bound: bool = False  # Another floor fits too, and the lower was taken.

    @classmethod
    def of(cls, status: _native.denoiser_status) -> "DenoiserStatus":
        figures = status.noise_power, status.snr_db, status.gain_db
        remarks = status.advice, status.floor_is_bound
        return cls(*figures, status.with_floor > 0, status.start, status.end, *remarks)


def kernel_options(
    profile: str,
    sample_rate: float | None,
    mode: str | None,
    continuous: bool,
    lag: int,
    learning_samples: int,
    patience: int,
) -> _native.denoiser_options:
    if mode is None:
        # Who learns only once wants a filter that stays as it is.
        mode = "auto" if continuous or profile != "general" else "steady"
    if sample_rate is not None and not (isinstance(sample_rate, Real) and float(sample_rate) > 0):
        raise ValueError(f"sample_rate is {sample_rate!r}, but must be a number above 0, or None")
    window = checks.whole_number("learning_samples", learning_samples)
    return _native.denoiser_options(
        getattr(_native.denoiser_mode, checks.one_of("mode", mode, MODES)),
        checks.whole_number("lag", lag),
        window,
        window,
        getattr(_native.denoiser_profile, checks.one_of("profile", profile, PROFILES)),
        float(sample_rate or 0),
        checks.whole_number("patience", patience),
    )


def is_steady(options: _native.denoiser_options) -> bool:
    """The steady mode is a Model Identifier and a smoother. The others are one C++ block."""
    return options.mode == _native.denoiser_mode.steady


def warn_of_ignored(options: _native.denoiser_options, profile: str, **is_given: bool) -> None:
    """Each keyword says whether the caller has changed that argument."""
    needs_steady = ("the steady mode", is_steady(options))
    needs = {"patience": ("the general profile", profile == "general")}
    for name, given in is_given.items():
        needed, is_in_use = needs.get(name, needs_steady)
        if given and not is_in_use:
            warnings.warn(f"{name} is ignored: only {needed} uses it", stacklevel=3)


def checked_noise(noise_variance: float | None) -> float | None:
    return None if noise_variance is None else checks.variance("noise_variance", noise_variance)


def checked_strength(strength: object) -> float:
    """The kernel checks the range."""
    if not isinstance(strength, Real):
        raise ValueError(f"strength is {strength!r}, but must be a number")
    return float(strength)
