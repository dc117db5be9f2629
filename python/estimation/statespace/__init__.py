# SPDX-License-Identifier: GPL-3.0-or-later
"""State-space models, and the general Kalman filter and smoother."""
