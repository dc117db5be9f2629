# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a recording cannot be read or written."""


class RecordingError(ValueError):
    """A file cannot be read or written as asked."""


class CutShortError(RecordingError):
    """The samples end too early. Those before are good."""
