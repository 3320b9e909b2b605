"""The inputs, the paper's methods, and what every method must satisfy."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from rel_core import gaussian
from rel_core.series import Load, SeriesSystem

METHODS = ["conditional", "poisson", "independent", "dependent"]
LOAD = Load(1, 0.2, 0.3)


def random_system(seed, *, force=1.0, time=1.0, rates=(0.3, 0.15)):
    rng = np.random.default_rng(seed)
    members = rng.integers(1, 5)
    influence = rng.uniform(-0.3, 1, (members, 2))
    loads = [
        Load(force, 0.2 * force, rates[0] * force / time),
        Load(force, 0.1 * force, rates[1] * force / time),
    ]
    strength = force * (influence.sum(axis=1) + rng.uniform(0.6, 1.2, members))
    scatter = force * rng.choice([0, 0.1, 0.2], members)
    return SeriesSystem(influence, loads, strength, scatter, rng.choice([0, 0.4, 1]))


@pytest.mark.parametrize("method", METHODS[1:])
def test_one_member_with_a_fluctuating_strength(method):
    system = SeriesSystem([[2]], [LOAD], 4, 0.3, strength_rate_std=0.8)
    rate = 1 / (2 * np.pi * 0.5) * np.exp(-8)
    assert system.member_betas == pytest.approx([4])
    assert system.outcrossing_rate == pytest.approx(rate)
    expected = 1 - special.ndtr(4) * np.exp(-100 * rate)
    assert system.failure_probability(100, method) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(("members", "rtol"), [(3, 1e-9), (8, 1e-4), (60, 1e-2)])
def test_a_general_correlation_matrix_agrees_with_a_shared_correlation(members, rtol):
    influence = np.random.default_rng(0).uniform(0.8, 1.2, (members, 1))
    matrix = 0.4 + 0.6 * np.eye(members)
    matrix[0, 1] = matrix[1, 0] = 0.4 + 1e-12
    shared, general = (SeriesSystem(influence, [LOAD], 2.5, 0.2, c) for c in (0.4, matrix))
    assert_allclose(general.outcrossing_rate, shared.outcrossing_rate, rtol=rtol)
    assert_allclose(general.failure_probability(0), shared.failure_probability(0), rtol=rtol)


def test_the_outcrossing_rate_is_the_flux_through_the_faces():
    # Moving one face inwards by dz takes (its exposed density) · dz out of the region.
    influence = np.array([[1, 0], [0, 1], [1, 1], [-1, 0.5]])
    loads = [Load(0, 1, 2), Load(0, 1, 0.5)]
    strength = np.array([2, 2.2, 2.9, 2.5])
    covariance = influence @ influence.T
    densities = [
        gaussian.union_probability(strength - 0.01 * face, covariance)
        - gaussian.union_probability(strength + 0.01 * face, covariance)
        for face in np.eye(4)
    ]
    speeds = np.linalg.norm(influence * [2, 0.5], axis=1) / np.sqrt(2 * np.pi)
    rate = SeriesSystem(influence, loads, strength, 0).outcrossing_rate
    assert rate == pytest.approx(speeds @ densities / 0.02, rel=1e-3)


@pytest.mark.parametrize("method", ["conditional", "poisson", "dependent"])
@pytest.mark.parametrize(("scatter", "correlation"), [(0, 0), (0.2, 1)])
def test_copies_of_a_member_count_once(method, scatter, correlation):
    one = SeriesSystem([[1]], [LOAD], 2, scatter)
    sizes = np.array([1, 1, 3])
    copies = SeriesSystem(sizes[:, None], [LOAD], 2 * sizes, scatter * sizes, correlation)
    assert_allclose(
        copies.failure_probability([0, 50], method), one.failure_probability([0, 50], method)
    )


@pytest.mark.parametrize("method", METHODS)
def test_members_in_which_nothing_is_random(method):
    def risk(influence, strength):
        return SeriesSystem(influence, [LOAD], strength, 0).failure_probability(100, method)

    assert risk([[0], [1], [0]], [1, 1.8, 0]) == pytest.approx(risk([[1]], 1.8))
    assert risk([[0], [1]], [-1, 1.8]) == 1
    assert risk([[0]], 1) == 0


@pytest.mark.parametrize("method", METHODS)
def test_the_far_tail_is_the_sum_over_members(method):
    system = SeriesSystem([[1, 0], [0, 1]], [Load(0, 1, 1)] * 2, [12, 12], 0)
    each = special.ndtr(-12) + 10 * stats.norm.pdf(12) / np.sqrt(2 * np.pi)
    expected = each if method == "dependent" else 2 * each
    assert_allclose(system.failure_probability(10, method), expected, rtol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_durations_keep_their_shape_and_order(method):
    system = SeriesSystem([[1]] * 3, [LOAD], 2, 0.2)
    durations = np.array([[100, 0], [1e-9, 100]])
    one_by_one = np.vectorize(lambda t: system.failure_probability(t, method))(durations)
    assert_allclose(system.failure_probability(durations, method), one_by_one)
    assert type(system.failure_probability(5, method)) is float
    assert system.failure_probability([], method).shape == (0,)


@settings(max_examples=12)
@given(st.integers(0, 1000))
def test_bounds_and_monotonicity(seed):
    risk = {m: random_system(seed).failure_probability([0, 10, 1000], m) for m in METHODS}
    for values in risk.values():
        assert 0 <= values[0] <= values[1] <= values[2] <= 1
    assert risk["conditional"][0] == risk["poisson"][0]
    assert risk["dependent"][0] <= risk["poisson"][0] * (1 + 1e-4)
    assert (risk["conditional"] <= risk["poisson"] * 1.02).all()


@settings(max_examples=8)
@given(st.integers(0, 1000), st.floats(-9, 9), st.floats(-6, 6), st.sampled_from([0.15, 0.03, 0]))
def test_units_do_not_matter(seed, log_force, log_time, rate):
    plain = random_system(seed, rates=(0.3, rate))
    scaled = random_system(seed, force=10**log_force, time=10**log_time, rates=(0.3, rate))
    for method in METHODS:
        assert_allclose(
            scaled.failure_probability(20 * 10**log_time, method),
            plain.failure_probability(20, method),
            rtol=1e-6,
        )


def test_member_betas_at_zero_and_at_certainty():
    system = SeriesSystem([[1], [0], [0]], [LOAD], [1, 1, -1], 0)
    assert system.member_betas.tolist() == [0, np.inf, -np.inf]


def test_a_system_is_frozen_and_owns_its_arrays():
    influence = np.ones((2, 1))
    system = SeriesSystem(influence, [LOAD], 2, 0.2)
    before = system.failure_probability(10)
    influence *= 2
    assert system.failure_probability(10) == before
    with pytest.raises(dataclasses.FrozenInstanceError):
        system.strength_mean = 3
    with pytest.raises(ValueError, match="read-only"):
        system.strength_mean[0] = 3
    assert dataclasses.replace(system, strength_mean=3).failure_probability(10) < before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.nan, 1, 1), "mean must be a number"),
        ((1, -1, 1), "std must be at least 0, got -1"),
        ((1, 1, -2), "rate_std must be at least 0, got -2"),
        ((1, 0, 1), "rate_std must be 0 when std is 0"),
        (([1, 2], 1, 1), "single number"),
    ],
)
def test_bad_loads(arguments, message):
    with pytest.raises(ValueError, match=message):
        Load(*arguments)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"influence": [1, 1, 1]}, "influence must have a row for each member"),
        ({"influence": [[1, 1]] * 3}, r"influence.*shape \(3, 2\)"),
        ({"influence": [[1], [1, 2]]}, "influence must be a real number or a rectangular"),
        ({"influence": [[np.inf]]}, "influence must be finite"),
        ({"influence": np.ones((1001, 1))}, "at most 1000"),
        ({"loads": LOAD}, "loads must be a list"),
        ({"loads": [(1, 0.2, 0.3)]}, "loads must be a list"),
        ({"strength_mean": [2, 2]}, "strength_mean.*each of the 3 members"),
        ({"strength_mean": np.nan}, "strength_mean must be a number"),
        ({"strength_std": -0.1}, "strength_std must be at least 0"),
        ({"strength_rate_std": -1}, "strength_rate_std must be at least 0"),
        ({"strength_std": 0, "strength_rate_std": 1}, "strength_rate_std must be 0 where"),
        ({"strength_correlation": 1.1}, "strength_correlation must be at most 1"),
        ({"strength_correlation": -0.6}, "strength_correlation must be positive semi-definite"),
        ({"strength_correlation": np.eye(2)}, "3 by 3"),
    ],
)
def test_bad_systems(change, message):
    good = {"influence": [[1]] * 3, "loads": [LOAD], "strength_mean": 2, "strength_std": 0.2}
    with pytest.raises(ValueError, match=message):
        SeriesSystem(**good | change)


def test_bad_questions():
    system = SeriesSystem([[1]], [LOAD], 2, 0.2)
    for duration in (-1, np.nan, np.inf, [1, -1]):
        for ask in (system.failure_probability, system.simulate):
            with pytest.raises(ValueError, match="duration must be"):
                ask(duration)
    with pytest.raises(ValueError, match="method must be one of 'conditional'"):
        system.failure_probability(1, method="exact")
    with pytest.raises(ValueError, match="lives must be at least 1"):
        system.simulate(1, lives=0)
    with pytest.raises(ValueError, match="fewer lives"):
        system.simulate(1e9)


def test_the_rate_of_many_nearly_alike_members_is_sampled_until_it_settles():
    angles = np.linspace(0, 0.2, 60)
    loads = [Load(0, 1, 1)] * 2
    system = SeriesSystem(np.column_stack([np.cos(angles), np.sin(angles)]), loads, 3, 1e-5)
    # The region is a circle's arc, with a half-line at each end.
    exits = np.exp(-(3**2) / 2) / (2 * np.pi) * (1 + 3 * 0.2 / np.sqrt(2 * np.pi))
    assert system.outcrossing_rate == pytest.approx(exits, rel=0.03)
