# SPDX-License-Identifier: GPL-3.0-or-later
"""The general Kalman filter."""

import pickle

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import estimation as est
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import dense
from companion import CHECKOUT
from flowgraphs import block, run_vectors, tag
from signals import gaussian, random_model, rms, small_model, white


@pytest.mark.sanitized
@settings(max_examples=120)
@given(seed=st.integers(0, 2**32))
def test_random_models_against_dense_algebra(seed, is_complex):
    rng = np.random.default_rng(seed)
    states, channels, count = rng.integers(1, 6), rng.integers(1, 4), rng.integers(1, 16)
    model = random_model(rng, states, channels, is_complex, 1, rng.integers(1, states + 1))
    y = gaussian(rng, is_complex, count, channels)
    y[rng.random(y.shape) < 0.2] = np.nan
    h = gaussian(rng, is_complex, count, channels, states) if rng.random() < 0.5 else None
    if h is not None:
        h[rng.random(h.shape) < 0.02] = np.inf
    for estimate, options, reference in (
        (est.kalman_filter, {}, {"horizon": lambda k: k + 1}),
        (est.kalman_filter, {"ahead": 5}, {"horizon": lambda k: k + 1, "ahead": 5}),
        (est.kalman_smooth, {"lag": 3}, {"horizon": lambda k: k + 4}),
        (est.kalman_smooth, {}, {}),
    ):
        results = estimate(y, model, observation=h, return_variance=True, **options)
        for result, expected in zip(
            results, dense.state_estimates(y, model, h, **reference), strict=True
        ):
            np.testing.assert_allclose(result, expected, 1e-6, 1e-6)


@pytest.mark.parametrize(("states", "channels"), [(1, 1), (2, 3), (4, 1), (4, 2), (7, 2)])
def test_long_runs_against_statsmodels(states, channels, rng):
    model = random_model(rng, states, channels, False)
    y = rng.standard_normal((3000, channels))
    y[1000] = y[2000, 0] = np.nan
    peer = KalmanSmoother(
        channels, states, design=model.observation, selection=np.eye(states), tolerance=0
    )
    peer.bind(y)
    peer["transition"], peer["obs_cov"] = model.transition, model.noise_covariance
    peer["state_cov"] = model.process_covariance
    peer.initialize_known(model.initial_state, model.initial_covariance)
    expected = peer.smooth()

    filtered = est.kalman_filter(y, model, return_variance=True, return_innovation=True)
    smoothed = est.kalman_smooth(y, model, return_variance=True)
    for ours, theirs in (
        (est.kalman_filter(y, model), expected.filtered_state.T),
        (filtered[0], expected.filtered_state.T),
        (filtered[1], expected.filtered_state_cov.diagonal()),
        (filtered[2], np.nan_to_num(expected.forecasts_error.T)),
        (est.kalman_filter(y, model, ahead=1), expected.predicted_state.T[1:]),
        (smoothed[0], expected.smoothed_state.T),
        (smoothed[1], expected.smoothed_state_cov.diagonal()),
        (est.kalman_smooth(y, model, lag=600), expected.smoothed_state.T),
    ):
        np.testing.assert_allclose(ours, theirs, 1e-8, 1e-8)


def test_steady_gains_of_a_complex_model(rng):
    model, y = random_model(rng, 4, 2, True), gaussian(rng, True, 999, 2)
    never_steady = np.broadcast_to(model.observation, (999, 2, 4))
    for estimate in (est.kalman_filter, est.kalman_smooth):
        np.testing.assert_allclose(
            estimate(y, model), estimate(y, model, observation=never_steady), 0, 1e-9
        )


def test_nile(recordings):
    table = np.loadtxt(
        recordings / "nile/nile_local_level_statsmodels.csv", delimiter=",", skiprows=1
    )
    model = est.random_walk_model(1469.1, 15099)
    results = [
        each(table[:, 1], model, return_variance=True)
        for each in (est.kalman_filter, est.kalman_smooth)
    ]
    np.testing.assert_allclose(np.hstack([*results[0], *results[1]]), table[:, 2:], 1e-9)


def test_a_constant_gives_the_running_mean(rng):
    y = 5 + rng.standard_normal(100_000)
    count = np.arange(1, y.size + 1)
    mean, variance = est.kalman_filter(y, est.constant_model(2), return_variance=True)
    np.testing.assert_allclose(mean[:, 0], y.cumsum() / count, 1e-10)
    np.testing.assert_allclose(variance[:, 0], 2 / count, 1e-10)


@pytest.mark.parametrize("prior", [1e12, 1e20])
def test_a_very_wide_prior_and_no_process_noise_give_the_least_squares_line(prior, rng):
    y = 3 + 0.5 * np.arange(200) + rng.standard_normal(200)
    model = est.StateSpaceModel([[1, 1], [0, 1]], [1, 0], 0, 1, 0, prior)
    states, variances = est.kalman_smooth(y, model, return_variance=True)
    design = np.vander(np.arange(200), 2)
    inverse = np.linalg.inv(design.T @ design)
    np.testing.assert_allclose(states[:, 0], design @ inverse @ design.T @ y, 1e-8)
    np.testing.assert_allclose(variances[:, 0], np.diag(design @ inverse @ design.T), 1e-8)
    np.testing.assert_allclose(variances[:, 1], inverse[0, 0], 1e-8)


def test_variances_stay_right_over_1e8_steps():
    """A double unit root, no process noise and a wide prior: the gains never settle."""
    steps = 10**8
    model = est.StateSpaceModel([[1, 1], [0, 1]], [1, 0], 0, 1, 0, 1e20)
    kalman, last = est.kalman_vff(model), blocks.vector_sink_f(2)
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.null_source(4), blocks.head(4, steps), kalman, blocks.null_sink(8))
    flowgraph.connect((kalman, 1), blocks.skiphead(8, steps - 1), last)
    flowgraph.run()
    np.testing.assert_allclose(last.data(), [4 / steps, 12 / steps**3], 1e-6)


def test_no_noise_and_a_known_start(rng):
    y = rng.standard_normal(50)
    delay_line = est.StateSpaceModel([[0, 0], [1, 0]], [1, 0], [1, 0], 0, [0, 7], [1, 0])
    for estimate in (est.kalman_filter, est.kalman_smooth):
        states, variances = estimate(y, delay_line, return_variance=True)
        np.testing.assert_allclose(states, np.column_stack([y, [7, *y[:-1]]]))
        assert not variances.any()


def test_intervals_are_smoothed_each_on_its_own(rng):
    model, y = random_model(rng, 3, 2, False), rng.standard_normal((700, 2))
    pieces = [est.kalman_smooth(piece, model) for piece in np.split(y, [300, 600])]
    np.testing.assert_allclose(est.kalman_smooth(y, model, interval=300), np.vstack(pieces), 1e-12)


def test_ready_models(rng):
    y = rng.standard_normal(500)
    circulant = est.fit_circulant([3, 3 * np.exp(-1 / 20)], 0.5, 1, 1)
    markov = est.kalman_smooth(y, est.markov_model(20, 3, 0.5))
    np.testing.assert_allclose(markov[:, 0], dense.estimate(y, circulant)[0], atol=1e-9)
    moving = est.constant_velocity_model(1e-3, 1, time_step=0.1)
    ahead = est.kalman_filter(4 + 2 * 0.1 * np.arange(100), moving, ahead=10)
    np.testing.assert_allclose(ahead[-1], [4 + 2 * 10.9, 2])


@pytest.mark.parametrize(("doppler", "taps"), [(0.0005, 1), (0.01, 1), (0.002, 3)])
def test_fading_model_beats_the_best_lms_tracker(doppler, taps, rng):
    count, noise = 30_000, 0.01
    angles, phases = 2 * np.pi * rng.random((2, taps, 32, 1))
    waves = np.exp(1j * (2 * np.pi * doppler * np.cos(angles) * np.arange(count) + phases))
    gains = waves.sum(axis=1).T / np.sqrt(32 * taps)
    symbols = np.lib.stride_tricks.sliding_window_view(
        1j ** rng.integers(4, size=count + taps - 1), taps
    )[:, ::-1]
    y = np.sum(symbols * gains, axis=1) + white(rng, count, True, noise)
    states = est.kalman_filter(y, est.fading_model(doppler, noise, taps=taps), observation=symbols)

    steps = np.geomspace(0.02, 0.8 / taps, 12)[:, None]
    lms, errors = np.zeros((12, taps), complex), np.zeros((count, 12))
    for k in range(count):
        lms += steps * (y[k] - lms @ symbols[k])[:, None] * symbols[k].conj()
        errors[k] = np.mean(abs(lms - gains[k]) ** 2, axis=1)
    assert rms((states[:, :taps] - gains)[1000:]) ** 2 < 0.8 * errors[1000:].mean(axis=0).min()


@pytest.mark.sanitized
@pytest.mark.parametrize("options", [{}, {"ahead": 3}, {"lag": 9}, {"interval": 700}], ids=str)
@pytest.mark.parametrize("changing", [False, True])
def test_block_is_the_array_function(options, changing, rng, is_complex):
    model = random_model(rng, 4, 2, is_complex)
    y, h = (white(rng, 3000 * size, is_complex).reshape(3000, size) for size in (2, 6))
    y[1500, 1] = np.nan
    estimate = est.kalman_smooth if options.keys() & {"lag", "interval"} else est.kalman_filter
    observation = h.reshape(-1, 2, 3) if changing else None
    expected = estimate(
        y, model, observation=observation, return_variance=True, return_innovation=True, **options
    )
    assert [each.dtype for each in expected] == [y.dtype, np.float32, y.dtype]
    for chunk in (None, 5):
        tested = block("kalman", is_complex, model, observed_states=3, **options)
        outputs, _ = run_vectors(
            tested, [y, h][: 1 + changing], [4, (4, np.float32), 2], chunk=chunk
        )
        for output, values in zip(outputs, expected, strict=True):
            np.testing.assert_array_equal(output, values)


def test_a_new_model_carries_the_estimate_on(rng):
    y = 9 + white(rng, 2000, False)[:, None]
    quick, still = est.random_walk_model(1), est.constant_model()
    tags = [tag(1000, "model", still.to_pmt()), tag(1500, "model", small_model().to_pmt())]
    tested = est.kalman_vff(still)
    tested.to_basic_block()._post(pmt.intern("model"), quick.to_pmt())
    (out,), _ = run_vectors(tested, [y], [1], tags)
    before, variances = est.kalman_filter(y[:1000], quick, return_variance=True)
    carried = est.StateSpaceModel(1, 1, 0, 1, before[-1], variances[-1] + 1)
    np.testing.assert_allclose(out, np.vstack([before, est.kalman_filter(y[1000:], carried)]), 1e-6)
    assert tested.model() == still
    with pytest.raises(ValueError, match="2 states and 1 channels, but must have 1 and 1"):
        tested.set_model(est.constant_velocity_model(1))


def test_models_are_stored_exactly(rng, is_complex, tmp_path):
    model = random_model(rng, 3, 2, is_complex)
    model.save(tmp_path / "m.json")
    assert est.load_model(tmp_path / "m.json") == model
    assert est.model_from_pmt(model.to_pmt()) == model == pickle.loads(pickle.dumps(model))
    assert est.kalman_vcc(tmp_path / "m.json").model() == model
    kept = est.load_model(CHECKOUT / "tests/released/state_space_version_1.json")
    assert kept == est.StateSpaceModel([[1, 0.5j], [0, 1]], [1, 0], [0, 2], 3, [4, 5], 6)


GOOD = {
    "transition": np.eye(2),
    "observation": [1, 0],
    "process_covariance": 1,
    "noise_covariance": 1,
    "initial_state": 0,
    "initial_covariance": 1,
}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"transition": [[1, 2]]}, "must be square"),
        ({"transition": [[np.nan, 0], [0, 1]]}, "transition holds"),
        ({"observation": [1, 0, 0]}, "must have 2 columns"),
        ({"process_covariance": [[1, 2], [2, 1]]}, "process_covariance must be positive semi"),
        ({"process_covariance": [[0, 1], [1, 1]]}, "process_covariance must be positive semi"),
        ({"initial_covariance": [[1, 0.5], [0, 1]]}, "initial_covariance must be symmetric"),
        ({"noise_covariance": -1}, "noise_covariance holds the variance -1"),
        ({"noise_covariance": np.eye(2)}, "must be 1 by 1"),
        ({"initial_state": [1, 2, 3]}, "must have 2 elements"),
    ],
)
def test_bad_models_are_refused_with_the_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        est.StateSpaceModel(**GOOD | change)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda m: est.kalman_filter(np.zeros((4, 2)), m), r"must be \(time, 1\)"),
        (
            lambda m: est.kalman_filter(np.zeros(4), m, observation=np.zeros((3, 2))),
            "observation has",
        ),
        (lambda m: est.kalman_filter(np.zeros(4), m, np.zeros(4)), "out must be"),
        (lambda m: est.kalman_filter(np.zeros(4), small_model(), ahead=1), "needs a state-space"),
        (lambda m: est.kalman_vff(m, lag=1, ahead=1), "only one of"),
        (lambda m: est.kalman_vff(m, observed_states=3), "observed_states is 3"),
        (lambda m: est.kalman_vff(small_model()), "needs a state-space one"),
        (lambda m: est.circulant_kalman_ff(m), "needs a circulant one"),
        (lambda m: est.kalman_vff(est.StateSpaceModel(1j, 1, 1, 1, 0, 1)), "complex"),
        (lambda m: est.fading_model(0.7), "doppler is 0.7"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(est.StateSpaceModel(**GOOD))
