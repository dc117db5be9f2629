# SPDX-License-Identifier: GPL-3.0-or-later
"""The Walsh-Hadamard transform, and the matrix product."""
