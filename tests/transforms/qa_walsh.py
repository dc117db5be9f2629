# SPDX-License-Identifier: GPL-3.0-or-later
"""The Walsh-Hadamard transform and its relatives."""

import numpy as np
import pytest
from gnuradio import estimation as est
from scipy import linalg

from flowgraphs import block, run_vectors, tag
from signals import white

ORDERINGS = ("natural", "sequency", "dyadic")
each_ordering = pytest.mark.parametrize("ordering", ORDERINGS)


def sign_changes(rows):
    return np.count_nonzero(np.diff(rows), axis=-1)


def matrix(size, ordering):
    natural = linalg.hadamard(size)
    if ordering == "sequency":
        return natural[np.argsort(sign_changes(natural))]
    bits = size.bit_length() - 1
    reversal = [int(f"{k:0{bits}b}"[::-1], 2) for k in range(size)]
    return natural[reversal] if ordering == "dyadic" else natural


def test_textbook_example():
    x = [19, -1, 11, -9, -7, 13, -15, 5]
    assert list(est.fwht(x)) == [2, 3, 0, 4, 0, 0, 10, 0]
    assert list(est.ifwht([2, 3, 0, 4, 0, 0, 10, 0])) == x


@pytest.mark.sanitized
@each_ordering
def test_every_type_and_size_against_the_matrix(ordering, simd_target, rng):
    for size in 2 ** np.arange(11):
        # Whole numbers make every type exact. An odd count leaves part of a SIMD vector.
        real, imag = rng.integers(-99, 99, (2, 7, size))
        walsh = matrix(int(size), ordering).astype(float)
        for dtype in "ifdFD":
            x = (real + 1j * imag if dtype in "FD" else real).astype(dtype)
            result = est.fwht(x, ordering, "backward")
            assert result.dtype == (np.int64 if dtype == "i" else dtype)
            np.testing.assert_array_equal(result, x @ walsh.T)


@pytest.mark.parametrize("bits", [11, 12, 13, 14, 15, 17])
@pytest.mark.parametrize("offset", [0, 1])
def test_long_transforms_are_kronecker_products(bits, offset, simd_target, rng, is_complex):
    rows, columns = linalg.hadamard(2 ** (bits - 8), float), linalg.hadamard(256, float)
    x = np.round(9 * white(rng, 2**bits, is_complex))
    out = np.empty(x.size + 1, x.dtype)[offset:][: x.size]
    expected = (rows @ x.reshape(-1, 256) @ columns).ravel()
    np.testing.assert_array_equal(est.fwht(x, "natural", "backward", out), expected)
    np.testing.assert_array_equal(est.fwht(x, "natural", "backward", x), expected)


@pytest.mark.parametrize("size", [2048, 2**24])
def test_code_k_changes_sign_k_times(size):
    k = size // 3
    code = est.walsh_codes(size, rows=k)
    assert sign_changes(code) == k
    assert list(np.flatnonzero(est.fwht(code.astype(np.float32)))) == [k]


@each_ordering
def test_codes(ordering):
    np.testing.assert_array_equal(est.walsh_codes(32, ordering), matrix(32, ordering))
    np.testing.assert_array_equal(est.walsh_codes(8, ordering, [5, 1]), matrix(8, ordering)[[5, 1]])


@each_ordering
@pytest.mark.parametrize(("norm", "scale"), [("forward", 32), ("ortho", 32**0.5), ("backward", 1)])
def test_norms_and_inverses(ordering, norm, scale, rng):
    x = rng.standard_normal((3, 2, 64))[..., ::2]
    spectrum = est.fwht(x, ordering, norm)
    np.testing.assert_allclose(spectrum, x @ matrix(32, ordering).T / scale, atol=1e-13)
    assert est.ifwht(spectrum, ordering, norm, out=spectrum) is spectrum
    np.testing.assert_allclose(spectrum, x, atol=1e-13)


def test_integers_are_exact_or_refused():
    x = np.array([2**61 + 1, 2**61, -3, 0])
    assert list(est.fwht(x, "natural", "backward")) == list(linalg.hadamard(4).astype(object) @ x)
    assert est.fwht(np.full(512, 255, np.uint8), norm="backward")[0] == 255 * 512
    with pytest.raises(OverflowError):
        est.fwht([2**62, 2**62], norm="backward")


@each_ordering
def test_shift_and_convolution_theorems(ordering, rng):
    a, b = rng.standard_normal((2, 32)) + 1j
    index = np.arange(32)
    np.testing.assert_array_equal(est.dyadic_shift(a, 11), [a[i ^ 11] for i in index])
    shifted = est.ifwht(est.fwht(a, ordering) * matrix(32, ordering)[11], ordering)
    np.testing.assert_allclose(est.dyadic_shift(a, 11), shifted)
    convolution = [np.mean(a * b[i ^ index]) for i in index]
    np.testing.assert_allclose(est.dyadic_convolve(a, b), convolution)
    product = est.fwht(a, ordering) * est.fwht(b, ordering)
    np.testing.assert_allclose(est.fwht(convolution, ordering), product)


@each_ordering
@pytest.mark.parametrize("size", [1, 4, 64, 4096])
def test_block(ordering, size, rng, is_complex):
    x = white(rng, 21 * size, is_complex).reshape(21, size)
    x[5, 0] = np.nan
    for chunk, forward in ((None, True), (2, False)):
        tested = block("fwht", is_complex, size, forward, ordering, "ortho")
        (out,), tags = run_vectors(tested, [x], [size], [tag(20, "mark", 1)], chunk)
        np.testing.assert_array_equal(out, est.fwht(x, ordering, "ortho"))
        assert list(np.flatnonzero(np.isnan(out).any(axis=1))) == [5]
        assert [each.offset for each in tags] == [20]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: est.fwht(np.zeros(100)), "size is 100, but .* 64 or 128"),
        (lambda: est.fwht_vcc(3), "2 or 4"),
        (lambda: est.fwht_vff(2**25), "from 1 to 16777216"),
        (lambda: est.fwht([]), "size is 0"),
        (lambda: est.fwht(1.0), "array of numbers"),
        (lambda: est.fwht([1.0], "walsh"), "ordering is 'walsh'"),
        (lambda: est.fwht_vff(4, norm="unit"), "norm is 'unit'"),
        (lambda: est.fwht([1, 2], out=np.zeros(2, int)), "out must be"),
        (lambda: est.fwht([99, 99], norm="backward", out=np.zeros(2, np.int8)), "hold int64"),
        (lambda: est.walsh_codes(12), "8 or 16"),
        (lambda: est.walsh_codes(8, rows=[8]), "from 0 to 7"),
        (lambda: est.dyadic_shift(np.zeros(8), 8), "shift is 8"),
        (lambda: est.dyadic_convolve(np.zeros(8), np.zeros(1)), "size 8, but b has 1"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.sanitized
@pytest.mark.parametrize("ordering", ["sequency", "dyadic"])
@pytest.mark.parametrize("dtype", [np.float32, np.complex64, np.float64, np.int64])
def test_long_transforms_are_the_natural_one_reordered(ordering, dtype, simd_target, rng):
    for bits in range(3, 16):
        x = rng.integers(-9, 9, (3, 1 << bits)).astype(dtype)
        k = np.arange(1 << bits)
        code = k ^ k >> 1 if ordering == "sequency" else k
        rows = sum((code >> bit & 1) << bits - 1 - bit for bit in range(bits))
        natural = est.fwht(x, "natural", "backward")
        np.testing.assert_array_equal(est.fwht(x, ordering, "backward"), natural[:, rows])


@pytest.mark.parametrize("axis", [0, 1, -2])
def test_any_axis_and_in_place(axis, rng):
    x = rng.standard_normal((8, 16, 3))
    matrix = linalg.hadamard(x.shape[axis])
    expected = np.moveaxis(np.tensordot(matrix, x, (1, axis)), 0, axis)
    np.testing.assert_allclose(est.ifwht(x, "natural", axis=axis), expected, atol=1e-12)
    assert est.fwht(x, "natural", "backward", out=x, axis=axis) is x
    np.testing.assert_allclose(x, expected, atol=1e-12)
    with pytest.raises(ValueError, match="axis is 3"):
        est.fwht(x, axis=3)


def test_too_many_codes_are_refused_by_their_size():
    with pytest.raises(ValueError, match="codes of size 16777216"):
        est.walsh_codes(2**24)
