"""Loads on widely different time scales, and strength that is lost, against plain references."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import interpolate, special, stats

from rel_core import ConvergenceError
from rel_core.series import Load, SeriesSystem, _histories

YEAR = 3.15576e7
TRUSS = [[1, 0], [1, np.sqrt(0.5)], [np.sqrt(2), 1]]


def load(std, correlation_time, mean=0):
    return Load(mean, std, np.sqrt(2) * std / correlation_time)


def rice(level, correlation_time):
    return np.exp(-(np.maximum(level, 0) ** 2) / 2) / (np.sqrt(2) * np.pi * correlation_time)


def histories(count, times, correlation_time, rng):
    """Paths of variance 1, from the eigenvectors of their covariance."""
    values, vectors = np.linalg.eigh(np.exp(-(((times[:, None] - times) / correlation_time) ** 2)))
    kept = values > 1e-9
    return rng.standard_normal((count, kept.sum())) @ (vectors[:, kept] * np.sqrt(values[kept])).T


@pytest.mark.parametrize(("force", "time"), [(1e4, 1), (1e-2, 1 / YEAR)])
def test_dead_load_live_load_and_gusts(force, time):
    # From 60,000 live-load histories with Rice's rate along each, to 1.2%.
    loads = [Load(10 * force, force, 0), load(force, 5 * YEAR * time, 3 * force)]
    member = SeriesSystem([[1, 1, 1]], [*loads, load(force, 3 * time)], 30 * force, 2 * force)
    assert_allclose(member.failure_probability(50 * YEAR * time), 1.92e-5, rtol=0.03)


@pytest.mark.parametrize("loss", [0, 1])
def test_members_under_two_gusts_against_rice_along_slow_histories(loss):
    rng, times = np.random.default_rng(1), np.linspace(0, 1, 81)
    live, strength = np.array([1, 0.6, 0.9]), np.array([7.4, 7.8, 5.8])
    built = strength + 0.5 * rng.standard_normal((40_000, 3))
    slow = histories(40_000, times, 0.2, rng)
    room = [built[:, [i]] - live[i] * slow - loss * times**2 * (i < 2) for i in range(3)]
    rate = rice(np.minimum(room[0], room[1] / 1.2), 1e-7) + rice(room[2] / 0.7, 1e-6)
    risks = -np.expm1(-np.trapezoid(rate, times))
    system = SeriesSystem(
        np.column_stack([live, [1, 1.2, 0], [0, 0, 0.7]]),
        [load(1, 0.2), load(1, 1e-7), load(1, 1e-6)],
        strength,
        0.5,
        strength_loss=lambda t: loss * t**2 * np.array([1, 1, 0]),
    )
    assert_allclose(system.failure_probability(1), risks.mean(), rtol=0.02)


def test_three_time_scales_against_nested_histories():
    # The rate at which storms with gusts break a member, from many plain stretches of weather.
    rng, times = np.random.default_rng(2), np.linspace(0, 30, 301)
    storms = histories(12_000, times, 1, rng)
    rooms = np.arange(2, 4.6, 0.25)
    hazards = [np.trapezoid(rice((x - 0.3 * storms) / 0.5, 1e-3), times) for x in rooms]
    log_rate = interpolate.CubicSpline(
        rooms, np.log(-np.log(np.exp(np.negative(hazards)).mean(1)) / 30)
    )
    life = np.linspace(0, 1e5, 61)
    room = np.clip(4.2 - 0.5 * histories(60_000, life, 2e4, rng), 2, 4.5)
    expected = -np.expm1(-np.trapezoid(np.exp(log_rate(room)), life)).mean()
    system = SeriesSystem([[0.5, 0.3, 0.5]], [load(1, 2e4), load(1, 1), load(1, 1e-3)], 4.2, 0)
    assert_allclose(system.failure_probability(1e5), expected, rtol=0.03)


def test_peaks_in_windows_agree_with_paths_followed_through_the_life(monkeypatch):
    system = SeriesSystem(TRUSS, [load(0.5, 1), load(1, 30)], [3.3, 5.5, 7.8], 0.1)
    windows = system.failure_probability(4000)
    for name in ("_FEW", "_MANY"):
        monkeypatch.setattr(_histories, name, 200)
    assert 0 < abs(windows / system.failure_probability(4000) - 1) < 0.03


@pytest.mark.parametrize(("level", "cycles"), [(5, 0.09), (5, 10), (8, 1e4)])
def test_slight_gusts_leave_the_crossings_of_the_slow_load(level, cycles):
    system = SeriesSystem([[1, 1]], [Load(0, 1, cycles), Load(0, 1e-5, 1e4)], level, 0)
    expected = special.ndtr(-level) + cycles / (2 * np.pi) * np.exp(-(level**2) / 2)
    assert_allclose(system.failure_probability(1), expected, rtol=0.02)


@pytest.mark.parametrize("mean", [8, 16])
@pytest.mark.parametrize("loss", [lambda t: 2e-6 * t, lambda t: 2e-3 * t**0.5, lambda t: t > 9.3e5])
def test_a_loss_of_strength_against_quadrature(mean, loss):
    times, z = np.linspace(0, 1e6, 2001), np.linspace(-14, 6, 801)
    hazard = np.trapezoid(rice(mean + z[:, None] - loss(times), 1), times)
    weakest = 3 * stats.norm.pdf(z) * special.ndtr(-z) ** 2
    system = SeriesSystem([[1]] * 3, [load(1, 1)], mean, 1, strength_loss=loss)
    expected = np.trapezoid(weakest * -np.expm1(-hazard), z)
    assert_allclose(system.failure_probability(1e6), expected, rtol=0.015)


def test_a_loss_of_strength_under_a_dead_load():
    system = SeriesSystem([[1]], [Load(0, 0.6, 0)], 5, 0.8, strength_loss=lambda t: t)
    expected = special.ndtr([-5, -4, -1, 3])
    assert_allclose(system.failure_probability([0, 1, 4, 8]), expected, rtol=0.015)
    seen = system.simulate(4, rng=1)
    assert abs(seen.probability - expected[2]) < 4 * seen.error


def test_a_loss_of_strength_with_nothing_random():
    system = SeriesSystem([[1]], [Load(1, 0, 0)], 2, 0, strength_loss=lambda t: t)
    assert system.failure_probability([0.9, 1.1]).tolist() == [0, 1]
    assert system.simulate([0.9, 1.1], lives=5).probability.tolist() == [0, 1]


LOSSES = {
    "a short life": (
        TRUSS,
        [load(1, 1), load(1, 3)],
        [3, 3.5, 5.2],
        lambda t: [t / 9, t / 5, 0],
        5,
    ),
    "sudden": ([[1], [-1]], [load(1, 1)], 4.7, lambda t: 2 * (t > 27), 40),
    "repaired": ([[1, 1]], [load(1, 1), load(0.5, 20)], 4.7, lambda t: 0.1 * (t % 22), 50),
}


@pytest.mark.parametrize("case", LOSSES)
def test_a_loss_of_strength_against_simulation(case):
    *inputs, loss, duration = LOSSES[case]
    system = SeriesSystem(*inputs, 0.4, strength_loss=loss)
    seen = system.simulate([1, duration], lives=60_000, rng=1)
    assert_allclose(system.failure_probability(duration), seen.probability[1], rtol=0.04)


def test_no_loss_changes_nothing():
    plain = SeriesSystem([[1]] * 3, [load(1, 1)], 5, 1)
    sound = SeriesSystem([[1]] * 3, [load(1, 1)], 5, 1, strength_loss=lambda t: max(t - 100, 0))
    assert sound.failure_probability(100) == plain.failure_probability(100)


@pytest.mark.parametrize("method", ["poisson", "independent", "dependent"])
def test_the_papers_methods_refuse_a_loss(method):
    system = SeriesSystem([[1]], [load(1, 1)], 5, 1, strength_loss=lambda t: t)
    with pytest.raises(ValueError, match="'conditional' when there is a strength_loss"):
        system.failure_probability(1, method)


@pytest.mark.parametrize(
    ("loss", "message"),
    [
        (0.1, "must be a function of time"),
        (lambda t: 1 - t / 9, r"strength_loss\(0\) must be 0"),
        (lambda t: [t, t], "one for each of the 1 members"),
        (lambda t: np.nan if t > 0.5 else 0, r"strength_loss\(0.5\d*\) must be a number"),
    ],
)
def test_bad_losses(loss, message):
    with pytest.raises(ValueError, match=message):
        SeriesSystem([[1]], [load(1, 1)], 5, 1, strength_loss=loss).failure_probability(1)


def test_a_starved_integration_goes_on(monkeypatch):
    system = SeriesSystem([[1, 1]], [load(1, 5 * YEAR), load(1, 3)], 17, np.sqrt(5))
    expected = system.failure_probability(50 * YEAR)
    monkeypatch.setattr(_histories, "_BATCH_WORK", 5e3)
    monkeypatch.setattr(_histories, "_MAX_WORK", 1e6)
    assert system.failure_probability(50 * YEAR) == pytest.approx(expected, rel=0.03)


def test_an_integration_that_cannot_settle_is_refused(monkeypatch):
    monkeypatch.setattr(_histories, "_BATCH_WORK", 0)
    monkeypatch.setattr(_histories, "_MAX_WORK", 1)
    with pytest.raises(ConvergenceError, match="standard error"):
        SeriesSystem([[1]], [load(1, 1)], 1, 0).failure_probability(3)


PASSING = {
    "one swell": lambda t: 2 * np.sin(np.pi * t) ** 2,
    "64 seasons": lambda t: 2 * np.sin(64 * np.pi * t) ** 2,
    "301 seasons": lambda t: 2 * np.sin(301 * np.pi * t) ** 2,
    "on and off 100 times": lambda t: 2 * (100 * t % 1 > 0.5),
    "on briefly 1024 times": lambda t: 2 * (1024 * t % 1 > 0.9),
    "seasons on a trend": lambda t: t + np.sin(50 * np.pi * t) ** 2,
    "a day in 50 years": lambda t: 4 * (np.abs(t - 0.206) < 2.7e-5),
    "a shock that heals": lambda t: 3 * np.exp(-1500 * np.abs(t - 0.3)) * (t > 0.3),
}


@pytest.mark.parametrize(("mean", "std"), [(9, 0), (14, 2)])
@pytest.mark.parametrize("case", PASSING)
def test_a_loss_that_comes_and_goes_against_rice(case, mean, std):
    losses = np.round(1.0 * PASSING[case](np.linspace(0, 1, 2_000_003)), 3)
    values, counts = np.unique(losses, return_counts=True)
    z = np.linspace(-10, 6, 161)
    hazard = rice(mean + std * z[:, None] - values, 1e-7) @ counts / len(losses)
    expected = np.trapezoid(stats.norm.pdf(z) * -np.expm1(-hazard), z)
    system = SeriesSystem([[1]], [load(1, 1e-7)], mean, std, strength_loss=PASSING[case])
    assert_allclose(system.failure_probability(1), expected, rtol=0.02)


def test_a_known_strength_that_is_a_round_number():
    system = SeriesSystem([[1]], [Load(0, 1, 2e4)], 8, 0, strength_loss=PASSING["one swell"])
    room = 8 - 2 * np.sin(np.linspace(0, np.pi, 200, endpoint=False)) ** 2
    by_rice = 2e4 / (2 * np.pi) * np.exp(-(room**2) / 2).mean()
    assert system.failure_probability(1) == pytest.approx(by_rice, rel=0.01)


@pytest.mark.parametrize("case", ["on and off 100 times", "a day in 50 years"])
def test_a_loss_quicker_than_the_load_against_plain_histories(case):
    times = np.append(np.arange(0.7, 100, 0.25) / 100, 0.206)
    paths = histories(30_000, times, 0.2, np.random.default_rng(3))
    expected = np.mean((paths + PASSING[case](times) > 3.8).any(axis=1))
    system = SeriesSystem([[1]], [load(1, 0.2)], 3.8, 0, strength_loss=PASSING[case])
    assert_allclose(system.failure_probability(1), expected, rtol=0.04)
    assert_allclose(system.simulate(1, lives=30_000, rng=1).probability, expected, rtol=0.06)


def test_ten_durations_share_one_reading_of_the_loss():
    calls, lives = [], np.linspace(0.1, 1, 10)

    def loss(t):
        calls.append(t)
        return 3 * t

    system = SeriesSystem([[1]], [load(1, 1e-5)], 10, 1, strength_loss=loss)
    times, z = np.linspace(0, lives, 501), np.linspace(-10, 6, 161)
    hazard = np.trapezoid(rice(10 + z[:, None, None] - 3 * times, 1e-5), times[None], axis=1)
    expected = np.trapezoid(stats.norm.pdf(z)[:, None] * -np.expm1(-hazard), z, axis=0)
    assert_allclose(system.failure_probability(lives), expected, rtol=0.02)
    for_ten = len(calls)
    system.failure_probability(1)
    assert for_ten < 1.1 * (len(calls) - for_ten)


@pytest.mark.parametrize(
    ("loads", "loss"),
    [
        ([Load(0, 1, 2e4)], lambda t: 2 * np.sin(np.pi * 18_251 * t) ** 2),
        ([Load(0, 1, 1e9)], lambda t: 2 * np.sin(np.pi * 1e6 * t) ** 2),
        ([Load(0, 1, 1e4), Load(0, 1, 1e9)], PASSING["a day in 50 years"]),
    ],
)
def test_a_loss_too_rapid_to_follow_is_refused(loads, loss):
    with pytest.raises(ConvergenceError, match="strength_loss changes too often or too briefly"):
        SeriesSystem([[1] * len(loads)], loads, 12, 0, strength_loss=loss).failure_probability(1)
