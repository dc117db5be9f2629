"""What the Denoiser block and denoise() have in common."""

from dataclasses import dataclass
from numbers import Real

from . import _native, checks

DENOISER_LAG = 512
MODES = ("auto", "steady", "tracking")


@dataclass(frozen=True)
class DenoiserStatus:
    """The figures of the samples from `start` up to `end`, where they had a noise floor."""

    noise_power: float  # E|n|^2; 0 with no floor
    snr_db: float  # of the input; NaN with no floor
    gain_db: float  # predicted; 0 with no floor
    has_floor: bool
    start: int
    end: int

    @classmethod
    def of(cls, status: _native.denoiser_status) -> "DenoiserStatus":
        figures = status.noise_power, status.snr_db, status.gain_db
        return cls(*figures, status.with_floor > 0, status.start, status.end)


def kernel_options(
    mode: str | None, continuous: bool, lag: int, learning_samples: int
) -> _native.denoiser_options:
    if mode is None:
        # Who learns only once wants a filter that stays as it is.
        mode = "auto" if continuous else "steady"
    window = checks.whole_number("learning_samples", learning_samples)
    return _native.denoiser_options(
        getattr(_native.denoiser_mode, checks.one_of("mode", mode, MODES)),
        checks.whole_number("lag", lag),
        window,
        window,
    )


def checked_strength(strength: object) -> float:
    """The kernel checks the range."""
    if not isinstance(strength, Real):
        raise ValueError(f"strength is {strength!r}, but must be a number")
    return float(strength)
