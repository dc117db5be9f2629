# SPDX-License-Identifier: GPL-3.0-or-later
"""Circulant models: fitting, identification, and their filters and smoothers."""
