"""The conditional method and the simulator, against quadrature and against each other."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from rel_core import crossings
from rel_core.series import Load, SeriesSystem

TRUSS = [[1, 0], [1, np.sqrt(0.5)], [np.sqrt(2), 1]]


def load(std, correlation_time, mean=0):
    return Load(mean, std, np.sqrt(2) * std / correlation_time)


def weakest_of(members, mean, std, duration):
    """Average over the density of the weakest member, under a unit load with τ_c = 1."""
    z = np.linspace(-15, 10, 20001)
    level = mean + std * z
    density = members * stats.norm.pdf(z) * special.ndtr(-z) ** (members - 1)
    log_below = special.log_ndtr(level)
    hazard = duration * np.sqrt(2) / (2 * np.pi) * np.exp(-(level**2) / 2 - log_below)
    return np.trapezoid(density * -np.expm1(log_below - hazard), z)


@pytest.mark.parametrize(
    ("members", "mean", "std", "duration"),
    [(1, 5, 1, 5), (3, 5, 1.3, 1000), (100, 5, 0.01, 1e4), (10, 40, 5, 1e8), (2, 12, 0.3, 100)],
)
def test_one_load_against_quadrature(members, mean, std, duration):
    system = SeriesSystem(np.ones((members, 1)), [load(1, 1)], mean, std)
    expected = weakest_of(members, mean, std, duration)
    assert_allclose(system.failure_probability(duration), expected, rtol=1e-8)


@pytest.mark.parametrize("mean", [3, 5, 14])
def test_members_under_separate_loads_fail_independently(mean):
    system = SeriesSystem(np.eye(3), [load(1, 1), load(1, 2), load(1, 4)], mean, 1)
    each = np.array([weakest_of(1, mean, 1, 200 / time) for time in (1, 2, 4)])
    assert_allclose(system.failure_probability(200), -np.expm1(np.log1p(-each).sum()), rtol=0.015)


@pytest.mark.parametrize("mean", [5, 15])
def test_correlated_strengths_against_quadrature(mean):
    system = SeriesSystem(np.ones((5, 1)), [load(1, 1)], mean, 1, 0.64)
    shared = np.linspace(-14, 6, 81)
    given = [weakest_of(5, mean + 0.8 * w, 0.6, 100) for w in shared]
    expected = np.trapezoid(stats.norm.pdf(shared) * given, shared)
    assert_allclose(system.failure_probability(100), expected, rtol=5e-3)


@pytest.mark.parametrize("strengths", [(2.5, 3, 9), (2.4, 9, 5), (4, 3, 4)])
def test_known_strengths_under_two_loads_against_the_two_faces(strengths):
    # Members 2 and 3 carry proportional forces, so only the weaker of them bounds the region.
    std = np.sqrt(1.5)
    first, second = strengths[0], min(strengths[1], strengths[2] / np.sqrt(2)) / std

    def safe(beta, other_at):
        return special.ndtr((beta - other_at / std) / np.sqrt(1 - 1 / std**2))

    faces = stats.norm.pdf(first) * safe(second, first)
    faces += stats.norm.pdf(second) * safe(first, second)
    start = integrate.quad(lambda u: stats.norm.pdf(u) * safe(second, u), -9, first)[0]
    durations = np.array([0, 1, 100])
    expected = 1 - start * np.exp(-durations * faces / np.sqrt(np.pi) / start)
    system = SeriesSystem(TRUSS, [load(1, 1), load(1, 1)], strengths, 0)
    assert_allclose(system.failure_probability(durations), expected, rtol=1e-7)


def test_averaging_the_rate_first_errs_more_as_strength_scatters():
    ratios = []
    for factor, scatter in [(2.49, 0.05), (3.3, 0.1), (5.3, 0.15)]:
        system = SeriesSystem(np.ones((10, 1)), [load(0.2, 1, mean=1)], factor, factor * scatter)
        true = weakest_of(10, (factor - 1) / 0.2, factor * scatter / 0.2, 18_250)
        assert true == pytest.approx(special.ndtr(-3.8), rel=0.1)
        ratios.append(system.failure_probability(18_250, "independent") / true)
    assert_allclose(ratios, [1.1, 5.5, 150], rtol=0.05)


@pytest.mark.parametrize("rate_std", [0, 1e-9])
def test_a_dead_load_acts_as_a_loss_of_strength(rate_std):
    system = SeriesSystem([[1, 1]], [load(1, 1), Load(2, 0.6, rate_std)], 7, 0.8)
    assert_allclose(system.failure_probability(100), weakest_of(1, 5, 1, 100), rtol=1e-8)


def test_an_unloaded_member_can_only_fail_at_the_start():
    system = SeriesSystem([[1], [0]], [load(1, 1)], [5, 2], 1)
    expected = 1 - special.ndtr(2) * (1 - weakest_of(1, 5, 1, 100))
    assert_allclose(system.failure_probability(100), expected, rtol=1e-8)


def test_it_is_repeatable_and_continuous_at_the_start():
    def system():
        return SeriesSystem(TRUSS, [load(1, 1), load(1, 5)], [4, 5, 7], 0.5, 0.3)

    assert system().failure_probability(20) == system().failure_probability(20)
    assert_allclose(system().failure_probability(1e-12), system().failure_probability(0), rtol=0.02)


CASES = {
    "correlated strengths": (TRUSS, [load(1, 1), load(0.5, 1)], [3.5, 3.7, 5], 0.8, 0.5),
    "fixed strengths, singular": (TRUSS, [load(1, 1), load(1, 3)], [3, 3.5, 5.2], 0),
    "both signs": ([[1], [-1], [0], [1]], [load(1, 1)], [4, 3.5, 2, 4], 0.8),
    "a slow load shared": (
        [[1, 0, 1], [0, 1, 1]],
        [load(1, 1), load(1, 1), load(1, 30)],
        3.8,
        0.2,
    ),
    "a slow load dominant": ([[0.3, 1], [-0.3, 1]], [load(1, 1), load(1, 50)], 1.8, 0),
    "failure within one clump": ([[1, 1]], [load(1, 1), load(1, 10)], 1.5, 0.3),
    "fluctuating strengths": ([[1]] * 3, [load(1, 1)], 4, 1.3, 0.6, 0.05),
    "strengths of different speeds": ([[1]] * 3, [load(1, 1)], 4, [1, 1.3, 1.5], 0.3, 0.1),
    "one strength fluctuates": ([[1]] * 2, [load(1, 1)], 4, 1.3, 0, [0, 0.5]),
}


@pytest.mark.parametrize("case", CASES)
def test_against_simulated_histories(case):
    system = SeriesSystem(*CASES[case])
    simulated = system.simulate([0, 40], lives=60_000, rng=2)
    difference = np.abs(system.failure_probability([0, 40]) - simulated.probability)
    assert simulated.error[1] < 0.012 * simulated.probability[1]
    assert difference[0] < 4 * simulated.error[0]
    assert difference[1] < 0.04 * simulated.probability[1]


SHORT_LIVES = {
    "a level of 0.5": ([[1]], [load(1, 1)], 0.5, 0),
    "a level of 1": ([[1]], [load(1, 1)], 1, 0),
    "an uncertain strength": ([[1]], [load(1, 1)], 3, 1),
    "a narrow band": ([[1], [-1]], [load(1, 1)], 0.7, 0),
    "the weakest of many": ([[1]] * 50, [load(1, 1)], 3.5, 1),
    "two loads": (TRUSS, [load(1, 1), load(1, 1)], [1, 9, 2], 0),
}


@pytest.mark.parametrize("case", SHORT_LIVES)
def test_failure_within_a_few_correlation_times_against_simulation(case):
    system, lives = SeriesSystem(*SHORT_LIVES[case]), [0.5, 1, 2, 5, 15]
    simulated = system.simulate(lives, lives=200_000, rng=1)
    difference = np.abs(system.failure_probability(lives) - simulated.probability)
    assert (difference < 0.025 * simulated.probability + 2 * simulated.error).all()


def test_a_constant_strength_cannot_follow_a_fluctuating_one():
    system = SeriesSystem([[1]] * 2, [load(1, 1)], 4, 1, 0.5, [0, 1])
    assert 0 < system.failure_probability(10, "poisson") < 1
    with pytest.raises(ValueError, match="similar for correlated strengths"):
        system.failure_probability(10)


def test_the_simulator_finds_the_peaks_of_finely_sampled_paths():
    paths = crossings.sample_paths(40_000, 101, step=0.05, correlation_time=1, rng=0)
    expected = np.mean(paths.max(axis=1) > 1.5)
    result = SeriesSystem([[1]], [load(1, 1)], 1.5, 0).simulate(5, lives=40_000, rng=0)
    assert abs(result.probability - expected) < 4 * np.sqrt(2) * result.error


def test_the_simulator_is_seeded_and_never_claims_certainty():
    system = SeriesSystem([[1]], [load(1, 1)], 3, 1)
    assert system.simulate(5, rng=1) == system.simulate(5, rng=1) != system.simulate(5, rng=2)
    nothing = SeriesSystem([[1]], [Load(1, 0, 0)], 2, 0).simulate(5, lives=100)
    assert (nothing.probability, nothing.error, nothing.lives) == (0, 0.01, 100)
