# SPDX-License-Identifier: GPL-3.0-or-later
import pytest

from signals import band, white


@pytest.fixture
def clean(request, rng):
    """As long as the test file's N."""
    return 0.1 * band(rng, request.module.N)


@pytest.fixture
def noisy(clean, rng):
    return clean + white(rng, clean.size, True, 0.01)
