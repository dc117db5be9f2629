# SPDX-License-Identifier: GPL-3.0-or-later
"""What is here only because a released name needs it."""
