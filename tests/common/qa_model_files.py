# SPDX-License-Identifier: GPL-3.0-or-later
"""Models as files and as PMTs."""

import json
import pickle

import numpy as np
import pmt
import pytest
from gnuradio import estimation as est

from companion import CHECKOUT
from signals import random_acf, small_model


@pytest.mark.parametrize("structure", [(0, 1, 0), (0, 8, 0), (2, 2, 1), (40, 1, 0), (2, 7, 3)])
def test_round_trips_are_exact(structure, rng, is_complex, tmp_path):
    model = est.fit_circulant(1e-24 * random_acf(rng, is_complex), 1e-25, *structure)
    path = tmp_path / "modèle 'a'.json"
    model.save(path)
    over_the_wire = pmt.deserialize_str(pmt.serialize_str(model.to_pmt()))
    for copy in (
        est.load_model(path),
        est.model_from_json(model.to_json()),
        est.model_from_pmt(over_the_wire),
        est.model_from_pmt(pmt.cons(pmt.intern("model"), model.to_pmt())),
        pickle.loads(pickle.dumps(model)),
    ):
        assert copy == model
        np.testing.assert_array_equal(copy.covariance(20), model.covariance(20))
    assert model != small_model()
    assert list(tmp_path.iterdir()) == [path]


def test_format_version_1_still_opens():
    model = est.load_model(CHECKOUT / "tests/released/model_version_1.json")
    assert (model.order, model.window, model.overlap, model.noise_variance) == (1, 2, 1, 0.25)
    # Lag 1 of the signal is the mean of the bins' lag 1.
    np.testing.assert_allclose(model.autocorrelation(2), [1, 0.5 + 0.125j])


def test_a_byte_order_mark_and_other_fields_do_no_harm(tmp_path):
    fields = json.loads(small_model().to_json()) | {"comment": "roof antenna", "order": 2.0}
    (tmp_path / "m").write_text(json.dumps(fields, indent=2), "utf-8-sig", newline="\r\n")
    assert est.load_model(tmp_path / "m") == small_model()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": "other"}, "no model"),
        ({"version": 3}, "format version 3"),
        ({"kind": "other"}, "'kind'"),
        ({"window": "2"}, "'window' must be a whole number"),
        ({"window": 2**40}, "window is 1099511627776"),
        ({"window": 3}, "6 bin covariances"),
        ({"noise_variance": None}, "'noise_variance' must be a number"),
        ({"noise_variance": -1}, "noise_variance is -1"),
        ({"bin_covariances": [[1, 2, 3]] * 2}, "pairs"),
        ({"bin_covariances": [[[1, 0], [2, 0], [0, 0]]] * 2}, "unstable"),
    ],
)
def test_damaged_files_are_refused_with_the_cause(change, cause, tmp_path):
    (tmp_path / "bad.json").write_text(json.dumps(json.loads(small_model().to_json()) | change))
    with pytest.raises(ValueError, match=f"bad.json: .*{cause}"):
        est.load_model(tmp_path / "bad.json")


@pytest.mark.parametrize(
    "text",
    [b"", b"{", b"[]", b"\xff\xfe{\0", b"1e999", b"[" * 10**5 + b"]" * 10**5, b" " * (2**24 + 1)],
    ids=lambda text: repr(text[:8]),
)
def test_other_files_are_refused(text, tmp_path):
    (tmp_path / "bad").write_bytes(text)
    with pytest.raises(ValueError, match="model"):
        est.load_model(tmp_path / "bad")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        est.load_model(tmp_path / "absent")
    with pytest.raises(IsADirectoryError):
        est.load_model(tmp_path)


def test_other_pmts_are_refused():
    wrong_type = pmt.dict_add(small_model().to_pmt(), pmt.intern("order"), pmt.intern("two"))
    for value in (None, pmt.PMT_NIL, pmt.from_long(1), pmt.cons(pmt.PMT_T, pmt.PMT_F), wrong_type):
        with pytest.raises(ValueError, match="model"):
            est.model_from_pmt(value)
