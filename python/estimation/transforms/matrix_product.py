# SPDX-License-Identifier: GPL-3.0-or-later
"""Strassen's product, and a block that multiplies two streams of matrices."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from ..common import checks
from ..common.checks import Array

# Sides up to this go to NumPy, whose product wins there: see docs/performance.md.
CUTOFF = 8192
_LARGEST_ITEM = 1 << 26  # elements


def _product(a: Array, b: Array, cutoff: int) -> Array:
    (rows, inner), columns = a.shape, b.shape[1]
    if min(rows, inner, columns) <= cutoff:
        return np.asarray(a @ b)
    m, k, n = rows // 2, inner // 2, columns // 2
    a11, a12, a21, a22 = a[:m, :k], a[:m, k : 2 * k], a[m : 2 * m, :k], a[m : 2 * m, k : 2 * k]
    b11, b12, b21, b22 = b[:k, :n], b[:k, n : 2 * n], b[k : 2 * k, :n], b[k : 2 * k, n : 2 * n]
    c = np.empty((rows, columns), a.dtype)
    c11, c12, c21, c22 = c[:m, :n], c[:m, n : 2 * n], c[m : 2 * m, :n], c[m : 2 * m, n : 2 * n]

    # Each of the seven products goes where it is needed before the next is made.
    c11[...] = c22[...] = _product(a11 + a22, b11 + b22, cutoff)
    c21[...] = _product(a21 + a22, b11, cutoff)
    c22 -= c21
    c12[...] = _product(a11, b12 - b22, cutoff)
    c22 += c12
    part = _product(a22, b21 - b11, cutoff)
    c11 += part
    c21 += part
    part = _product(a11 + a12, b22, cutoff)
    c11 -= part
    c12 += part
    c22 += _product(a21 - a11, b11 + b12, cutoff)
    c11 += _product(a12 - a22, b21 + b22, cutoff)

    # An odd side leaves a row or a column over.
    if inner % 2:
        c[: 2 * m, : 2 * n] += a[: 2 * m, -1:] @ b[-1:, : 2 * n]
    c[2 * m :] = a[2 * m :] @ b
    c[:, 2 * n :] = a @ b[:, 2 * n :]
    return c


def strassen(a: ArrayLike, b: ArrayLike, cutoff: int = CUTOFF) -> Array:
    """a @ b by Strassen's seven half-size products, for matrices of any shape.

    A product with a side of `cutoff` or less goes to NumPy. Each halving above that costs some
    accuracy, and rounding is relative to the largest elements, not to each.
    """
    left, right = np.asarray(a), np.asarray(b)
    if left.ndim != 2 or right.ndim != 2 or left.shape[1] != right.shape[0]:
        raise ValueError(f"matrices of the shapes {left.shape} and {right.shape} have no product")
    cutoff = checks.whole_number("cutoff", cutoff, 1)
    dtype = np.result_type(left, right)
    if dtype.kind not in "iufc":
        raise ValueError(f"the matrices must hold real or complex numbers, not {dtype}")
    return _product(left.astype(dtype, copy=False), right.astype(dtype, copy=False), cutoff)


class _MatrixProduct(gr.sync_block):  # type: ignore[misc]
    _dtype: ClassVar[type]

    def __init__(self, rows: int, inner: int, columns: int, cutoff: int = CUTOFF) -> None:
        """Input 0 is rows by inner, and input 1 inner by columns, each row after row."""
        sides = {"rows": rows, "inner": inner, "columns": columns, "cutoff": cutoff}
        rows, inner, columns, self._cutoff = (
            checks.whole_number(*side, 1) for side in sides.items()
        )
        self._shapes = (rows, inner), (inner, columns), (rows, columns)
        sizes = [height * width for height, width in self._shapes]
        if max(sizes) > _LARGEST_ITEM:
            raise ValueError(f"a matrix has {max(sizes)} elements, but may have {_LARGEST_ITEM}")
        ports = [(self._dtype, (size,)) for size in sizes]
        super().__init__(type(self).__name__, ports[:2], ports[2:])

    def latency(self) -> int:
        """No matrix waits for a later one."""
        return 0

    def work(self, input_items: Sequence[Array], output_items: Sequence[Array]) -> int:
        count = len(output_items[0])
        left, right, products = (
            items[:count].reshape(count, *shape)
            for items, shape in zip((*input_items, *output_items), self._shapes, strict=True)
        )
        with np.errstate(all="ignore"):
            if min(*self._shapes[0], *self._shapes[1]) <= self._cutoff:
                np.matmul(left, right, out=products)
            else:
                for a, b, product in zip(left, right, products, strict=True):
                    product[...] = _product(a, b, self._cutoff)
        return count


class matrix_product_vff(_MatrixProduct):
    """Multiplies two streams of float matrices. Sides up to `cutoff` go to NumPy."""

    _dtype = np.float32


class matrix_product_vcc(_MatrixProduct):
    """Multiplies two streams of complex matrices. Sides up to `cutoff` go to NumPy."""

    _dtype = np.complex64
