# SPDX-License-Identifier: GPL-3.0-or-later
"""Model files, messages and tags that are damaged or hostile: refused, or harmless."""

import json
import resource
import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import estimation as est
from hypothesis import given, settings
from hypothesis import strategies as st

from catalogue import make
from flowgraphs import run, tag
from signals import band, small_model, white

MODELS = [small_model(), small_model(True), est.constant_velocity_model(0.1)]
Y = white(np.random.default_rng(0), 200, True)
Y[50] = np.nan

extremes = st.sampled_from([0, -1, 1, 2, 4096, 4097, 2**31, 2**63, 1e-320, 1e-100, 1e99, 1e308])
numbers = extremes | st.floats() | st.integers(-(2**64), 2**64)
anything = st.recursive(
    st.none() | st.booleans() | numbers | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=6,
)


def refused_or_usable(read, source):
    """Whatever is accepted must survive a round trip, and run."""
    try:
        model = read(source)
    except ValueError as error:
        assert str(error)
        return
    assert est.model_from_json(model.to_json()) == model
    if getattr(model, "channels", 1) == 1:
        for out in (est.kalman_filter(Y, model), est.kalman_smooth(Y, model, lag=5)):
            assert len(out) == len(Y) and np.isfinite(out).all()


def with_one_change(value, data, new):
    """Replaces or removes something at any depth."""
    if not isinstance(value, list | dict) or not value or data.draw(st.integers(0, 9)) == 0:
        return data.draw(new)
    changed = value.copy()
    key = data.draw(st.sampled_from(list(value) if isinstance(value, dict) else range(len(value))))
    if data.draw(st.integers(0, 19)) == 0:
        del changed[key]
    else:
        changed[key] = with_one_change(value[key], data, new)
    return changed


@pytest.mark.sanitized
@settings(max_examples=600)
@given(model=st.sampled_from(MODELS), data=st.data())
def test_changed_fields(model, data):
    fields = json.loads(model.to_json())
    for _ in range(data.draw(st.integers(1, 2))):
        fields = with_one_change(fields, data, extremes | numbers | anything)
    refused_or_usable(est.model_from_json, json.dumps(fields))


@pytest.mark.sanitized
@settings(max_examples=400)
@given(model=st.sampled_from(MODELS), data=st.data())
def test_changed_bytes(model, data):
    text = bytearray(model.to_json().encode())
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(text)))
        text[at : at + data.draw(st.integers(0, 4))] = data.draw(
            st.binary(max_size=3) | st.sampled_from([b"e99", b"-", b"0", b"[", b"],[", b'"'])
        )
    refused_or_usable(est.model_from_json, bytes(text))


pmts = st.recursive(
    st.sampled_from([pmt.PMT_NIL, pmt.PMT_T, pmt.intern("circulant"), pmt.from_uint64(2**64 - 1)])
    | st.builds(pmt.from_double, st.floats())
    | st.builds(pmt.from_long, st.integers(-(2**63), 2**63 - 1) | st.integers(0, 5))
    | st.lists(st.complex_numbers(), max_size=6).map(
        lambda each: pmt.init_c64vector(len(each), each)
    )
    | st.lists(st.floats(width=32), max_size=4).map(
        lambda each: pmt.init_f32vector(len(each), each)
    ),
    lambda inner: (
        st.builds(pmt.cons, inner, inner)
        | st.lists(inner, max_size=4).map(lambda each: pmt.make_tuple(*each))
    ),
    max_leaves=5,
)


@pytest.mark.sanitized
@settings(max_examples=400)
@given(model=st.sampled_from(MODELS), value=pmts, data=st.data())
def test_changed_messages(model, value, data):
    key = data.draw(st.sampled_from(list(json.loads(model.to_json()))))
    refused_or_usable(est.model_from_pmt, value)
    refused_or_usable(est.model_from_pmt, pmt.dict_add(model.to_pmt(), pmt.intern(key), value))


@pytest.mark.sanitized
@pytest.mark.parametrize("name", ["filter", "short intervals", "tracking filter", "denoiser"])
@settings(max_examples=15)
@given(values=st.lists(pmts, min_size=6, max_size=6))
def test_any_tag_leaves_the_stream_whole(name, values):
    rng = np.random.default_rng(0)
    y = band(rng, 6000) + white(rng, 6000, True)
    keys = "model", "rx_freq", "rx_rate", "denoiser_model", "denoiser_model_floor", "packet_len"
    tags = [tag(900 * index, *each) for index, each in enumerate(zip(keys, values, strict=True))]
    out = run(make(name, True), y, tags).out
    assert out.size == y.size and np.isfinite(out).all()


AT_THE_LIMIT = """
import sys
import numpy as np
from gnuradio import estimation as est
order, window, overlap, lag = map(int, sys.argv[1:])
fields = np.tile(0.99999 ** np.arange(order + 1), (window, 1))
model = est.CirculantModel(est._native.circulant_model(order, window, overlap, 1.0, fields))
try:
    print("latency", est.fixed_lag_smoother_cc(model, lag).latency())
except ValueError as error:
    print("refused:", error)
"""


@pytest.mark.parametrize(
    ("order", "window", "overlap", "lag"),
    [
        (4096, 1, 0, 512),
        (16, 4096, 0, 2**20),
        (4096, 16, 15, 512),
        (1, 2048, 1024, 2**20),
    ],
)
def test_the_largest_models_take_bounded_time_and_memory(order, window, overlap, lag):
    def limit():
        resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (40, 40))

    command = [sys.executable, "-c", AT_THE_LIMIT, *map(str, (order, window, overlap, lag))]
    result = subprocess.run(command, preexec_fn=limit, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert result.stdout.startswith("refused:" if overlap > 1000 else "latency")


def test_a_tagged_model_that_is_too_large_for_the_lag_is_ignored():
    fields = np.tile([1, 0.99999], (2048, 1))
    huge = est.CirculantModel(est._native.circulant_model(1, 2048, 1024, 1.0, fields))
    out = run(est.fixed_lag_smoother_cc(MODELS[0], 2**20), Y, [tag(9, "model", huge.to_pmt())]).out
    np.testing.assert_array_equal(out, est.kalman_smooth(Y, MODELS[0], lag=2**20))
