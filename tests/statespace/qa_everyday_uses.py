# SPDX-License-Identifier: GPL-3.0-or-later
"""What a FilterPy user expects of a Kalman filter, against dense algebra and peers."""

import json
import pickle

import numpy as np
import pytest
from gnuradio import estimation as est
from scipy import linalg, stats
from statsmodels.datasets import nile

from flowgraphs import block, run_vectors
from signals import gaussian, random_model, rms

COUNT = 9


def joint_gaussian(model, count, control=None, noise_variance=None, **changing):
    """The means and covariances of all states and all samples, stacked, and between them."""
    n = model.states
    a = changing.get("transition", [model.transition] * count)
    q = changing.get("process_covariance", [model.process_covariance] * count)
    recursion = np.eye(count * n, dtype=complex)
    for k in range(1, count):
        recursion[k * n : (k + 1) * n, (k - 1) * n : k * n] = -a[k]
    drives = np.zeros((count, n)) if control is None else control @ model.control.T
    spread = np.linalg.inv(recursion)
    mean = spread @ np.concatenate([model.initial_state, *drives[1:]])
    covariance = spread @ linalg.block_diag(model.initial_covariance, *q[1:]) @ spread.conj().T
    h = np.kron(np.eye(count), model.observation)
    noise = np.kron(np.eye(count), model.noise_covariance)
    noise = noise if noise_variance is None else np.diag(noise_variance.ravel())
    return mean, covariance, h @ mean, h @ covariance @ h.conj().T + noise, covariance @ h.conj().T


def dense_estimates(y, model, later, **inputs):
    mean, covariance, y_mean, y_covariance, cross = joint_gaussian(model, len(y), **inputs)
    means, covariances = [], []
    for k in range(len(y)):
        seen = np.isfinite(y.ravel()) & (np.arange(y.size) < (k + 1 + later) * model.channels)
        own = slice(k * model.states, (k + 1) * model.states)
        gain = cross[own][:, seen] @ np.linalg.inv(y_covariance[np.ix_(seen, seen)])
        means.append(mean[own] + gain @ (y.ravel() - y_mean)[seen])
        covariances.append(covariance[own, own] - gain @ cross[own][:, seen].conj().T)
    return np.array(means), np.array(covariances)


def dense_log_likelihood(y, model, **inputs):
    _, _, mean, covariance, _ = joint_gaussian(model, len(y), **inputs)
    seen = np.isfinite(y.ravel())
    error, c = (y.ravel() - mean)[seen], covariance[np.ix_(seen, seen)]
    if np.iscomplexobj(y):
        error, c = (
            np.r_[error.real, error.imag],
            np.block([[c.real, -c.imag], [c.imag, c.real]]) / 2,
        )
    return stats.multivariate_normal(cov=c.real).logpdf(error.real)


def case(rng, states, is_complex, names=(), count=COUNT):
    """A model with two channels and two control inputs, samples with gaps, and those inputs."""
    model = random_model(rng, states, 2, is_complex)
    y = gaussian(rng, is_complex, count, 2)
    y[2, 0] = y[5] = np.nan
    roots = gaussian(rng, is_complex, count, states, states)
    inputs = {
        "control": gaussian(rng, is_complex, count, 2),
        "noise_variance": rng.exponential(1, (count, 2)),
        "transition": 0.3 * gaussian(rng, is_complex, count, states, states),
        "process_covariance": roots @ roots.conj().swapaxes(1, 2),
    }
    control = gaussian(rng, is_complex, states, 2)
    return y, model.replace(control=control), {name: inputs[name] for name in names}


NAMES = ("control", "noise_variance", "transition", "process_covariance")


@pytest.mark.sanitized
@pytest.mark.parametrize("names", [(), *zip(NAMES), NAMES], ids=str)
@pytest.mark.parametrize("states", [1, 2, 3, 4])
def test_inputs_for_each_sample_against_dense_algebra(states, names, rng, is_complex):
    y, model, inputs = case(rng, states, is_complex, names)
    for estimate, options, later in [
        (est.kalman_filter, {}, 0),
        (est.kalman_smooth, {"lag": 2}, 2),
        (est.kalman_smooth, {}, COUNT),
    ]:
        results = estimate(y, model, return_covariance=True, **options, **inputs)
        expected = dense_estimates(y, model, later, **inputs)
        for result, right in zip(results, expected, strict=True):
            np.testing.assert_allclose(result, right, 1e-8, 1e-9)
    expected = dense_log_likelihood(y, model, **inputs)
    assert est.log_likelihood(y, model, **inputs) == pytest.approx(expected, 1e-9)


def test_long_records_and_intervals_with_changing_dynamics(rng, is_complex):
    """The kernel takes them in pieces, and the gains must cross from one to the next."""
    y, model, inputs = case(rng, 2, is_complex, NAMES, 200)
    whole = est.kalman_smooth(y, model, **inputs)
    np.testing.assert_allclose(whole, dense_estimates(y, model, 200, **inputs)[0], 1e-7, 1e-8)
    later = {name: each[150:] for name, each in inputs.items()}
    in_intervals = est.kalman_smooth(y, model, interval=150, **inputs)
    np.testing.assert_allclose(in_intervals[150:], est.kalman_smooth(y[150:], model, **later))


def test_full_covariances_once_the_gain_has_settled(rng, is_complex):
    model = random_model(rng, 3, 2, is_complex)
    a, h, q = model.transition, model.observation, model.process_covariance
    y = gaussian(rng, is_complex, 500, 2)
    _, variances, covariances = est.kalman_filter(
        y, model, ahead=1, return_variance=True, return_covariance=True
    )
    steady = linalg.solve_discrete_are(a.conj().T, h.conj().T, q, model.noise_covariance)
    np.testing.assert_allclose(covariances[-1], steady, 1e-8)
    np.testing.assert_allclose(covariances.diagonal(0, 1, 2), variances, 1e-12, 1e-12)


def test_uneven_steps_of_constant_velocity(rng):
    time = np.cumsum(rng.exponential(0.3, 50))
    y, pushes = rng.standard_normal((2, 50))
    dt = np.diff(time, prepend=0)
    by_hand = {
        "transition": np.array([[[1, t], [0, 1]] for t in dt]),
        "process_covariance": 0.7 * np.array([[[t**3 / 3, t**2 / 2], [t**2 / 2, t]] for t in dt]),
        "control": pushes[:, None] * np.array([dt**2 / 2, dt]).T,
    }
    model = est.constant_velocity_model(0.7, 2.0, time_step=0.1)
    found = est.kalman_smooth(y, model.replace(control=[0.005, 0.1]), time=time, control=pushes)
    expected = est.kalman_smooth(y, model.replace(control=np.eye(2)), **by_hand)
    np.testing.assert_allclose(found, expected, 1e-7, 1e-9)


@pytest.mark.parametrize(
    "model",
    [
        est.constant_model(),
        est.random_walk_model(0.1),
        est.constant_velocity_model(0.01),
        est.markov_model(7),
        est.fading_model(0.01, 0.1),
        est.StateSpaceModel(0.9 * np.exp(0.3j), 1, 1, 1, 0, 5),
    ],
    ids=repr,
)
def test_a_long_step_is_as_many_missing_samples(model, rng):
    time = np.cumsum(rng.choice([1, 1, 2, 5, 400], 40))
    y = gaussian(rng, True, time.size)
    filled = np.full(time[-1] - time[0] + 1, np.nan, complex)
    filled[time - time[0]] = y
    expected = est.kalman_filter(filled, model)[time - time[0]]
    np.testing.assert_allclose(est.kalman_filter(y, model, time=time), expected, 1e-6, 1e-7)


def test_the_gate_makes_an_outlier_a_missing_channel(rng, is_complex):
    model = random_model(rng, 2, 2, is_complex)
    y = 0.1 * gaussian(rng, is_complex, 300, 2)
    missing, wild = y.copy(), y.copy()
    missing[[100, 200], [0, 1]], wild[[100, 200], [0, 1]] = np.nan, 1e3
    gated, innovations = est.kalman_smooth(wild, model, gate=6, return_innovation=True)
    np.testing.assert_allclose(gated, est.kalman_smooth(missing, model), atol=1e-9)
    np.testing.assert_array_equal(innovations == 0, np.isnan(missing))
    assert est.log_likelihood(wild, model, gate=6) == est.log_likelihood(missing, model)


def test_the_gate_is_in_standard_deviations_of_the_prediction():
    model = est.StateSpaceModel(1, 1, 0, 9, 0, 16)
    assert [est.kalman_filter([y], model, gate=2)[0, 0] for y in (9.9, 10.1)] == [6.336, 0]


def test_many_series_are_each_on_their_own(rng, is_complex):
    _, model, inputs = case(rng, 3, is_complex, ["control"])
    y, variances = gaussian(rng, is_complex, 4, COUNT, 2), rng.exponential(1, (4, COUNT, 2))
    states = est.kalman_smooth(y, model, noise_variance=variances, **inputs)
    likelihoods = est.log_likelihood(y, model, noise_variance=variances, **inputs)
    for k in range(4):
        own = inputs | {"noise_variance": variances[k]}
        np.testing.assert_array_equal(states[k], est.kalman_smooth(y[k], model, **own))
        assert likelihoods[k] == pytest.approx(est.log_likelihood(y[k], model, **own))


@pytest.mark.parametrize("start", [(1, 1), (1e-3, 1e8), (1e7, 0.01), (0, 1)])
def test_the_niles_variances_are_learnt(start):
    """Durbin and Koopman, Time Series Analysis by State Space Methods, section 2.10."""
    flow = nile.load().data["volume"].to_numpy()
    model = est.fit_state_space(flow, est.random_walk_model(*start))
    assert model.process_covariance[0, 0] == pytest.approx(1469.1, rel=0.01)
    assert model.noise_covariance[0, 0] == pytest.approx(15099, rel=0.01)


def simulated(model, rng, count, is_complex):
    def noise(covariance):
        white = gaussian(rng, is_complex, count, len(covariance)) / np.sqrt(1 + is_complex)
        return white @ np.linalg.cholesky(covariance).T

    states = noise(model.process_covariance)
    for k in range(1, count):
        states[k] += model.transition @ states[k - 1]
    return states @ model.observation.T + noise(model.noise_covariance), states


def test_full_covariances_are_learnt_where_the_data_ask_for_them(rng, is_complex):
    link = 0.6j if is_complex else 0.6
    q, r = np.array([[1, link], [np.conj(link), 2]]), np.array([[4, -1], [-1, 1]])
    truth = est.StateSpaceModel(np.diag([0.95, 0.8]), np.eye(2), q, r, 0, 10)
    y, _ = simulated(truth, rng, 6000, is_complex)
    start = truth.replace(process_covariance=1e-3, noise_covariance=50)
    found = est.fit_state_space(y, start)
    np.testing.assert_allclose(found.process_covariance, q, atol=0.2)
    np.testing.assert_allclose(found.noise_covariance, r, atol=0.25)
    assert est.log_likelihood(y, found) > est.log_likelihood(y, truth)
    assert est.fit_state_space(y, start, shape="diagonal").noise_covariance[0, 1] == 0


def test_a_ready_model_keeps_its_shape(rng):
    truth = est.constant_velocity_model(1e-5, 4e-3)
    y, _ = simulated(truth, rng, 20_000, False)
    found = est.fit_state_space(y, est.constant_velocity_model(1.0))
    np.testing.assert_allclose(found.process_covariance, truth.process_covariance, 0.1)
    np.testing.assert_allclose(found.noise_covariance, truth.noise_covariance, 0.03)


def test_predict_and_update_are_the_filter(rng, is_complex):
    y, model, inputs = case(rng, 3, is_complex, NAMES)
    states, covariances = dense_estimates(y, model, 0, **inputs)
    kalman, total = est.KalmanFilter(model), 0
    for k in range(COUNT):
        if k:
            own = {name: inputs[name][k] for name in NAMES[2:]}
            kalman.predict(inputs["control"][k], **own)
        kalman.update(y[k], noise_covariance=inputs["noise_variance"][k])
        np.testing.assert_allclose(kalman.x, states[k], 1e-8, 1e-9)
        np.testing.assert_allclose(kalman.P, covariances[k], 1e-8, 1e-9)
        total += kalman.log_likelihood
    assert total == pytest.approx(dense_log_likelihood(y, model, **inputs))


def test_predict_and_update_may_come_in_any_order():
    kalman = est.KalmanFilter(est.random_walk_model(1, 4))
    kalman.x, kalman.P = 10, 2
    kalman.predict()
    kalman.predict()
    assert (kalman.update(None), kalman.P) == (10, 4)
    assert (kalman.update(12), kalman.P, kalman.innovation) == (11, 2, 2)
    assert kalman.update(28, observation=2, noise_covariance=8) == 12.5


def test_antennas_combine_as_the_maximal_ratio_does(rng):
    gains, noises = np.array([1, 0.5j, -2 + 1j]), np.array([0.5, 0.1, 3])
    model = est.diversity_model(0.01, gains, noises)
    y, states = simulated(model, rng, 20_000, True)
    information = np.sum(abs(gains) ** 2 / noises)
    combined = y @ (gains.conj() / noises) / information
    found = est.kalman_filter(y, model)
    np.testing.assert_allclose(
        found, est.kalman_filter(combined, est.fading_model(0.01, 1 / information)), atol=1e-7
    )
    assert rms((found - states)[:, 0]) < 0.6 * rms(combined - states[:, 0])
    assert est.diversity_model(0.01, 3) == est.diversity_model(0.01, [1, 1, 1])


def test_only_a_model_with_control_needs_format_version_2(rng, tmp_path, is_complex):
    _, model, _ = case(rng, 3, is_complex)
    assert json.loads(model.to_json())["version"] == 2
    assert json.loads(model.replace(control=None).to_json())["version"] == 1
    model.save(tmp_path / "model.json")
    assert est.load_model(tmp_path / "model.json") == model != model.replace(control=None)
    assert est.model_from_pmt(model.to_pmt()) == pickle.loads(pickle.dumps(model)) == model


@pytest.mark.sanitized
@pytest.mark.parametrize("chunk", [None, 3])
def test_the_block_takes_and_gives_the_same(chunk, rng, is_complex):
    y, model, inputs = case(rng, 3, is_complex, NAMES[:2], 3000)
    single = "F" if is_complex else "f"
    y[999, 1] = 1e4
    h = gaussian(rng, is_complex, 3000, 2, 3).astype(single)
    y, u, r = (
        y.astype(single),
        inputs["control"].astype(single),
        inputs["noise_variance"].astype("f"),
    )
    ports = {"inputs": [*NAMES[:2], "observation"], "full_covariance": True}
    tested = block("kalman", is_complex, model, lag=4, gate=9, **ports)
    found, _ = run_vectors(
        tested, [y, u, r, h.reshape(-1, 6)], [3, 9, 2, (1, np.float32)], chunk=chunk
    )
    given = {"control": u, "noise_variance": r, "observation": h, "gate": 9}
    expected = est.kalman_smooth(
        y, model, lag=4, return_covariance=True, return_innovation=True, **given
    )
    for port, values in enumerate(expected):
        np.testing.assert_array_equal(found[port], values.reshape(3000, -1))
    assert found[3].sum(dtype=float) == pytest.approx(est.log_likelihood(y, model, **given), 1e-6)


WALK, VELOCITY = est.random_walk_model(1), est.constant_velocity_model(1)


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (WALK, {"control": np.ones(4)}, "made with a control matrix"),
        (WALK.replace(control=1), {"control": np.ones(3)}, r"control has the shape \(3,\)"),
        (WALK, {"noise_variance": -np.ones(4)}, "not negative"),
        (WALK, {"noise_variance": np.ones((4, 2))}, "noise_variance has the shape"),
        (WALK, {"gate": -1}, "gate is -1"),
        (WALK, {"time": [0, 2, 1, 3]}, "runs backwards at sample 2"),
        (WALK, {"time": range(4), "transition": np.ones(4)}, "give it or them"),
        (WALK, {"transition": [1, np.nan, 1, 1]}, "must be finite"),
        (WALK, {"process_covariance": -np.ones(4)}, "positive semidefinite"),
        (WALK.replace(transition=-1), {"time": range(4)}, "negative eigenvalue"),
        (VELOCITY.replace(process_covariance=[0, 1]), {"time": range(4)}, "no continuous"),
        (est.fit_circulant([1, 0.5], 1), {"control": np.ones(4)}, "control needs a state-space"),
    ],
)
def test_bad_inputs_are_named(model, options, cause):
    with pytest.raises(ValueError, match=cause):
        est.kalman_filter(np.zeros(4), model, **options)
