# SPDX-License-Identifier: GPL-3.0-or-later
"""What is particular to the filter and smoother blocks."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import estimation as est

import dense
from flowgraphs import block, live, run, tag, wait_until
from signals import band_acf, from_model, random_acf, small_model, white

KINDS = {
    "circulant_kalman": ((), {"lag": 0}),
    "fixed_lag_smoother": ((11,), {"lag": 11}),
    "fixed_interval_smoother": ((250,), {"interval": 250}),
}
each_kind = pytest.mark.parametrize("kind", KINDS)


def make(kind, is_complex, model):
    return block(kind, is_complex, model, *KINDS[kind][0])


def on_array(kind, y, model):
    return est.kalman_smooth(y, model, **KINDS[kind][1])


def dense_pieces(y, model, cuts):
    pieces = [dense.estimate(piece, model) for piece in np.split(y, cuts)]
    return [np.concatenate(column) for column in zip(*pieces, strict=True)]


@each_kind
@pytest.mark.parametrize("structure", [(2, 2, 1), (1, 6, 0), (2, 7, 3), (0, 16, 0)], ids=str)
def test_estimates_and_variances_match_dense_algebra(kind, structure, rng, is_complex):
    model = est.fit_circulant(random_acf(rng, is_complex), 0.3, *structure)
    y = from_model(rng, model, 803, is_complex)
    y[600] = np.nan
    result = run(make(kind, is_complex, model), y, chunk=50, variance=True)
    if kind == "fixed_interval_smoother":
        expected, variances = dense_pieces(y, model, [250, 500, 750])
    else:
        expected, variances = dense.estimate(y, model, KINDS[kind][1]["lag"])
    np.testing.assert_allclose(result.out, expected, 0, 1e-4)
    np.testing.assert_allclose(result.variance, variances, 1e-4)
    np.testing.assert_array_equal(result.out, on_array(kind, y, model))


@pytest.mark.sanitized
@pytest.mark.parametrize("chunk", [None, 5])
def test_length_tags_cut_bursts(chunk, rng, is_complex):
    model, y = small_model(is_complex), white(rng, 1000, is_complex)
    tags = [
        tag(130, "burst", 300),  # It cuts a plain interval short, and is longer than one.
        tag(430, "burst", pmt.from_uint64(1)),
        tag(600, "burst", 200),
        tag(650, "burst", 20),  # It cuts a burst short.
        tag(700, "burst", -5),
        tag(710, "burst", "text"),
        tag(950, "burst", 500),  # The stream ends first.
    ]
    smoother = block("fixed_interval_smoother", is_complex, model, 100, "burst")
    result = run(smoother, y, tags, chunk, variance=True)
    cuts = [100, 130, 430, 431, 531, 600, 650, 670, 770, 870, 950]
    expected, variances = dense_pieces(y, model, cuts)
    np.testing.assert_allclose(result.out, expected, 0, 1e-4)
    np.testing.assert_allclose(result.variance, variances, 1e-4)
    assert [each.offset for each in result.tags] == [each.offset for each in tags]


@each_kind
def test_a_model_comes_as_an_argument_a_file_a_message_or_a_tag(kind, rng, is_complex, tmp_path):
    model, y = small_model(is_complex), white(rng, 2000, is_complex)
    model.save(tmp_path / "model.json")
    by_message, by_setter = make(kind, is_complex, None), make(kind, is_complex, None)
    by_message.to_basic_block()._post(pmt.intern("model"), model.to_pmt())
    by_setter.set_model(model)
    for tested, tags in (
        (make(kind, is_complex, str(tmp_path / "model.json")), []),
        (make(kind, is_complex, model.to_pmt()), []),
        (by_message, []),
        (by_setter, []),
        (make(kind, is_complex, None), [tag(0, "model", model.to_pmt())]),
    ):
        np.testing.assert_array_equal(run(tested, y, tags).out, on_array(kind, y, model))
        assert tested.model() == model


@each_kind
def test_with_no_model_samples_pass_unchanged(kind, rng, is_complex):
    y = white(rng, 2000, is_complex)
    np.testing.assert_array_equal(run(make(kind, is_complex, None), y).out, y)


@each_kind
def test_a_float_block_refuses_a_complex_model(kind, rng):
    with pytest.raises(ValueError, match="complex"):
        make(kind, False, small_model(True))
    tested, y = make(kind, False, small_model()), white(rng, 999, False)
    with pytest.raises(ValueError, match="complex"):
        tested.set_model(small_model(True))
    out = run(tested, y, [tag(9, "model", small_model(True).to_pmt())]).out
    np.testing.assert_array_equal(out, on_array(kind, y, small_model()))


@pytest.mark.sanitized
@each_kind
@pytest.mark.parametrize("structure", [(3, 1, 0), (2, 5, 0), (40, 1, 0)], ids=str)
@pytest.mark.parametrize("at", [3, 9003, 50_001])
def test_a_tagged_model_takes_over_where_it_is_tagged(kind, structure, at, rng):
    old, new = small_model(True), est.fit_circulant(band_acf(0.2, -0.1), 0.5, *structure)
    y = white(rng, 60_000, True)
    y[9000] = np.nan
    tags = [tag(at, "model", new.to_pmt())]
    out = run(make(kind, True, old), y, tags).out
    np.testing.assert_array_equal(run(make(kind, True, old), y, tags, chunk=61).out, out)
    before, after = on_array(kind, y, old), on_array(kind, y, new)
    if kind == "fixed_interval_smoother":
        share = np.arange(y.size) >= -(-at // 250) * 250
    else:
        share = ((np.arange(y.size) - at + 1) / 129).clip(0, 1)
    np.testing.assert_allclose(out, share * after + (1 - share) * before, 0, 1e-4)


@pytest.mark.sanitized
def test_a_flood_of_tags_ends_with_the_last_model(rng):
    y = white(rng, 3000, False)
    models = [small_model(noise_variance=1 + index) for index in range(1000)]
    tags = [tag(500 + index, "model", model.to_pmt()) for index, model in enumerate(models)]
    out = run(est.circulant_kalman_ff(small_model()), y, tags).out
    np.testing.assert_allclose(out[1800:], est.kalman_filter(y, models[-1])[1800:], 0, 1e-6)


def test_a_live_change_makes_no_click():
    tested = est.fixed_lag_smoother_ff(small_model(noise_variance=0.01), 16)
    flowgraph, tap, sink = live([tested], np.float32)
    tap.send(np.ones(1000, np.float32))
    wait_until(lambda: sink.nitems_read(0) > 500)
    tested.set_model(small_model(noise_variance=100))
    tap.send(np.ones(1000, np.float32))
    tap.close()
    flowgraph.wait()
    out = np.array(sink.data())[100:-100]
    assert out[0] - out[-1] > 0.9
    assert abs(np.diff(out)).max() < 0.01


def test_the_blocks_work_from_cpp(rng, tmp_path):
    model, y = small_model(True), white(rng, 50_000, True)
    model.save(tmp_path / "model")
    y.tofile(tmp_path / "in")
    program = Path(os.environ["ESTIMATION_BUILD"], "apps/smooth_file_example")
    subprocess.run([program, "model", "in", "out"], cwd=tmp_path, check=True)
    out = np.fromfile(tmp_path / "out", np.complex64)
    np.testing.assert_array_equal(out, est.kalman_smooth(y, model, lag=256))


@pytest.mark.parametrize(
    "kind", ["circulant_kalman", "fixed_lag_smoother", "fixed_interval_smoother"]
)
def test_a_block_with_no_model_says_so_once(kind, rng, capfd):
    y = white(rng, 30_000, True)
    run(block(kind, True, small_model()), y)
    run(block(kind, True), y, [tag(0, "model", small_model().to_pmt())])
    assert "no model" not in "".join(capfd.readouterr())
    run(block(kind, True), y)
    assert "".join(capfd.readouterr()).count("has no model") == 1
