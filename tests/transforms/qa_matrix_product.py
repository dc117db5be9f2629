# SPDX-License-Identifier: GPL-3.0-or-later
"""Strassen's product, and its block."""

import numpy as np
import pytest
from gnuradio import estimation as est
from hypothesis import given
from hypothesis import strategies as st

from flowgraphs import block, run_vectors
from signals import white


@given(sides=st.tuples(*[st.integers(0, 23)] * 3), cutoff=st.integers(1, 5))
def test_any_shape_is_exact_on_whole_numbers(sides, cutoff, is_complex):
    rng = np.random.default_rng(sides)
    a, b = rng.integers(-9, 9, sides[:2]), rng.integers(-9, 9, sides[1:])
    a = a + 1j * a[::-1] if is_complex else a
    np.testing.assert_array_equal(est.strassen(a, b, cutoff), a @ b, strict=True)


def test_single_precision_stays_so_and_loses_little(rng):
    a, b = rng.standard_normal((2, 200, 200), np.float32)
    product = est.strassen(a, b, 32)
    assert product.dtype == np.float32
    np.testing.assert_allclose(product, a.astype(float) @ b, atol=1e-3)


@pytest.mark.parametrize("cutoff", [2, 4096])
def test_block(cutoff, rng, is_complex):
    a, b = (white(rng, 50 * size, is_complex).reshape(50, size) for size in (5 * 7, 7 * 6))
    a[3, 0] = np.nan
    tested = block("matrix_product", is_complex, 5, 7, 6, cutoff)
    (out,), _ = run_vectors(tested, [a, b], [30], chunk=7)
    expected = np.einsum("nij,njk->nik", a.reshape(50, 5, 7), b.reshape(50, 7, 6)).reshape(50, 30)
    np.testing.assert_allclose(np.delete(out, 3, 0), np.delete(expected, 3, 0), atol=2e-5)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="have no product"):
        est.strassen(np.eye(2), np.eye(3))
    with pytest.raises(ValueError, match="cutoff is 0"):
        est.strassen(np.eye(2), np.eye(2), 0)
    with pytest.raises(ValueError, match="inner is 0"):
        est.matrix_product_vff(1, 0, 1)
