# SPDX-License-Identifier: GPL-3.0-or-later
"""The Impulse Blanker: on arrays, and as blocks."""

from numpy.typing import ArrayLike

from .. import _native
from ..common import arrays, checks
from ..common.checks import Array

LONGEST = 32


def blank_impulses(y: ArrayLike, longest: int = LONGEST, out: Array | None = None) -> Array:
    """Takes out short, lone impulses, and bridges the gaps. All else stays as it is.

    Args:
        y: real or complex, in one dimension. NaN and infinity are bridged too.
        longest: in samples. A pulse that lasts longer is a signal.
        out: as for kalman_filter().
    """
    longest = checks.whole_number("longest", longest)
    result = arrays.apply(
        lambda samples, blanked, _: _native.blank_impulses(longest, samples, blanked), y, out
    )
    assert not isinstance(result, tuple)
    return result


class impulse_blanker_ff(_native.impulse_blanker_ff):
    """Takes impulses of up to `longest` samples out of a float stream, and bridges the gaps."""

    def __init__(self, longest: int = LONGEST) -> None:
        super().__init__(checks.whole_number("longest", longest))


class impulse_blanker_cc(_native.impulse_blanker_cc):
    """The same as impulse_blanker_ff, for a complex stream."""

    def __init__(self, longest: int = LONGEST) -> None:
        super().__init__(checks.whole_number("longest", longest))
