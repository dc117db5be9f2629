# SPDX-License-Identifier: GPL-3.0-or-later
"""The fuser of a drifting and a noisy instrument."""

from .fuser import Fusion

__all__ = ["Fusion"]  # Pickles of release 0.2 look for it here.
