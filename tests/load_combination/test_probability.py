from dataclasses import replace
from itertools import product

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

from rel_core.load_combination import ShockLoad, SustainedLoad, failure_probability

FLOOR = SustainedLoad(0.5, stats.norm(1, 0.25))
STORMS = ShockLoad(0.2, [0.2, 0.6, 1.2], [[0.8, 0.15, 0.05], [0.3, 0.6, 0.1], [0.1, 0.2, 0.7]])
CYCLE = [[0, 1, 0], [0, 0, 1], [1, 0, 0]]


def papers_chain(redraw_rate, shocks, capacity, duration):
    """Exponentiate the paper's own generator in 50 digits, for the magnitude of FLOOR."""
    with mpmath.workdps(50):
        levels = [mpmath.mpf(level) for level in shocks.levels]
        rows = [[mpmath.mpf(p) for p in row] for row in shocks.transition]
        states = list(product(range(len(levels)), {0, *(s for s in levels if s > 0)}))
        generator = mpmath.zeros(len(states))

        def holds(shock):
            return mpmath.ncdf(mpmath.mpf(capacity) - shock, 1, 0.25)

        for row, (last, largest) in enumerate(states):
            generator[row, row] -= mpmath.mpf(redraw_rate) + shocks.rate
            generator[row, states.index((last, 0))] += redraw_rate * holds(0)
            for new, level in enumerate(levels):
                peak = max(largest, level)
                chance = rows[last][new] / sum(rows[last]) * holds(peak) / holds(largest)
                generator[row, states.index((new, peak))] += shocks.rate * chance
        flow = mpmath.expm(generator * duration)
        start = shocks.stationary if shocks.initial is None else shocks.initial
        return float(
            sum(
                share * (1 - holds(0) * sum(flow[states.index((last, 0)), :]))
                for last, share in enumerate(start)
            )
        )


@pytest.mark.parametrize(
    ("redraw_rate", "shocks", "capacity", "duration"),
    [
        (0.5, STORMS, 2.5, 50),
        (0.5, STORMS, 4.2, 50),
        (0.5, STORMS, 4.6, 50),
        (0.5, STORMS, 4.0, 1e-6),
        (0.5, STORMS, 4.0, 1e6),
        (200, STORMS, 4.1, 50),
        (0.5, replace(STORMS, rate=1e8), 4.4, 50),
        (0, replace(STORMS, rate=1e8), 3.4, 50),
        (0.5, ShockLoad(1e7, [0, 1, 2], np.eye(3) + 1e-8 * (CYCLE - np.eye(3)), 0), 3.5, 100),
        (0.5, ShockLoad(1e6, [1.2, 0.2, 0.6], CYCLE), 3.5, 200),
        (0.5, ShockLoad(1, [0.3, 5], [[1 - 1e-22, 1e-22], [0.5, 0.5]]), 3.9, 2e4),
        (0.2, replace(STORMS, rate=200), 4.1, 50),
        (0, STORMS, 3, 50),
        (0.5, ShockLoad(2, [1.2, 0.2, 0.6], CYCLE), 3.5, 200),
        (0, ShockLoad(2, [1.2, 0.2, 0.6], CYCLE, initial=1.2), 3, 0.3),
        (0.5, ShockLoad(1, [0.5, 1.0], np.eye(2, dtype=int), initial=[0.9, 0.1]), 2.7, 400),
        (0.5, ShockLoad(1, [-0.5, 0.7, 0.7], STORMS.transition), 2.2, 5),
        (0.5, ShockLoad(1, [0.3, 5], [[1 - 1e-14, 1e-14], [0.5, 0.5]]), 3.3, 20),
        # This chain looks settled long before it is.
        (0.5, ShockLoad(1, [0.3, 1.5], [[1 - 1e-9, 1e-9], [0, 1]], initial=0.3), 3, 2000),
    ],
)
def test_agrees_with_the_papers_chain_in_high_precision(redraw_rate, shocks, capacity, duration):
    computed = failure_probability(replace(FLOOR, rate=redraw_rate), shocks, capacity, duration)
    assert_allclose(computed, papers_chain(redraw_rate, shocks, capacity, duration), rtol=1e-9)


@pytest.mark.parametrize(
    "magnitude",
    [
        stats.gumbel_r(1, 0.2),
        stats.lognorm(0.3),
        stats.uniform(0, 3),
        stats.Normal(mu=1, sigma=0.3),
    ],
)
@pytest.mark.parametrize("rate", [0, 0.5, 300])
def test_sustained_load_alone(magnitude, rate):
    sustained, capacity = SustainedLoad(rate, magnitude), np.array([-200, 0.5, 2.9, 8])
    with np.errstate(over="ignore"):
        risk = sustained.magnitude.sf(capacity)
    expected = risk + (1 - risk) * -np.expm1(-rate * 10 * risk)
    computed = failure_probability(sustained, replace(STORMS, rate=0), capacity, 10)
    assert_allclose(computed, expected, rtol=1e-10)


def test_a_shock_that_alone_exceeds_the_capacity_fails_when_it_comes():
    sustained = SustainedLoad(3, stats.uniform(0, 1))
    shocks = ShockLoad(0.4, [9, 0.5], [[0.1, 0.9], [0.1, 0.9]])
    durations = np.array([0, 1e-12, 1, 50, 1e5])
    assert_allclose(
        failure_probability(sustained, shocks, 2, durations), -np.expm1(-0.04 * durations)
    )


def test_arrays_broadcast_and_match_single_calls():
    capacities, durations = [[3], [2.5], [3]], [50, 0, 700, 5]
    table = failure_probability(FLOOR, STORMS, capacities, durations)
    singles = [[failure_probability(FLOOR, STORMS, c, t) for t in durations] for (c,) in capacities]
    assert_allclose(table, singles, rtol=1e-12)
    assert type(singles[0][0]) is float
    assert failure_probability(FLOOR, STORMS, 3, []).shape == (0,)


def test_splitting_each_level_into_many_copies_changes_nothing():
    copies = np.kron(STORMS.transition, np.full((70, 70), 1 / 70))
    many = ShockLoad(0.2, np.repeat(STORMS.levels, 70), copies)
    assert_allclose(
        failure_probability(FLOOR, many, 4, 700), failure_probability(FLOOR, STORMS, 4, 700), 1e-10
    )


def drifting(z):
    return np.exp(-((z - 0.8 * z[:, None]) ** 2) / 0.72)


CHAINS = {
    "reversible": drifting(np.linspace(-3, 12, 80)),
    "random": np.random.default_rng(0).random((80, 80)) ** 20,
    "a long cycle": np.roll(np.eye(80), 1, axis=1),
    "a slow climb": 30 * np.eye(80) + np.eye(80, k=1),
}


@pytest.mark.parametrize("redraw_rate", [0, 0.1, 30])
@pytest.mark.parametrize("chain", CHAINS)
def test_one_long_life_of_many_levels_agrees_with_following_every_event(chain, redraw_rate):
    transition = CHAINS[chain] / CHAINS[chain].sum(axis=1, keepdims=True)
    shocks = ShockLoad(20, np.linspace(0, 3, 80), transition, initial=0)
    arguments = replace(FLOOR, rate=redraw_rate), shocks, 4
    # So many durations share one pass through the events.
    stepped = failure_probability(*arguments, np.linspace(0, 50, 20))[-1]
    assert_allclose(failure_probability(*arguments, 50), stepped, rtol=1e-8)


@st.composite
def problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    size = draw(st.integers(1, 6))
    rates = st.sampled_from([0, 0.003, 0.3, 3])
    transition = rng.dirichlet(np.full(size, 0.5), size)
    shocks = ShockLoad(draw(rates), rng.uniform(-0.5, 2, size), transition)
    return replace(FLOOR, rate=draw(rates)), shocks, draw(st.floats(1, 4.5))


@given(problems())
def test_rises_with_duration_and_falls_with_capacity(problem):
    sustained, shocks, capacity = problem
    table = failure_probability(sustained, shocks, [[capacity], [capacity + 0.1]], [0, 1, 10, 100])
    assert np.all((table >= 0) & (table <= 1))
    assert np.all(table[:, 1:] >= table[:, :-1] * (1 - 1e-12))
    assert np.all(table[1] <= table[0] * (1 + 1e-12))


@given(problems(), st.sampled_from(["exact", "turkstra", "wen", "maxima"]))
def test_units_and_the_order_of_levels_do_not_matter(problem, method):
    sustained, shocks, capacity = problem
    converted = failure_probability(
        SustainedLoad(sustained.rate / 365, stats.norm(1000, 250)),
        ShockLoad(shocks.rate / 365, 1000 * shocks.levels[::-1], shocks.transition[::-1, ::-1]),
        1000 * capacity,
        20 * 365,
        method=method,
    )
    assert_allclose(converted, failure_probability(*problem, 20, method=method), rtol=1e-9)


@given(problems())
def test_turkstra_and_the_sum_of_maxima_bracket_the_truth(problem):
    low, exact, high = (
        failure_probability(*problem, [0, 1, 30], method=m) for m in ("turkstra", "exact", "maxima")
    )
    assert np.all(low <= exact * (1 + 1e-10))
    assert np.all(exact <= high * (1 + 1e-10))


@pytest.mark.parametrize("method", ["turkstra", "maxima"])
def test_rules_against_integrals_over_the_sustained_load(method):
    shocks, law = STORMS.without_memory(), FLOOR.magnitude
    redraws = 25 if method == "maxima" else 0

    def integrand(load):
        density = law.pdf(load) * (1 + redraws * law.cdf(load)) * np.exp(-redraws * law.sf(load))
        fatal = shocks.stationary[load + shocks.levels > 2.6].sum()
        return density * (1 if load > 2.6 else -np.expm1(-10 * fatal))

    expected, _ = integrate.quad(integrand, 1, 4, points=[1.4, 2, 2.4, 2.6], epsabs=1e-13)
    assert_allclose(failure_probability(FLOOR, shocks, 2.6, 50, method=method), expected, 1e-9)


def test_turkstra_lets_the_sustained_load_lead_when_shocks_are_slight():
    slight = ShockLoad(0.2, [1e-3], [[1]])
    alone = failure_probability(FLOOR, replace(slight, rate=0), 2, 50)
    assert_allclose(failure_probability(FLOOR, slight, 2, 50, method="turkstra"), alone)


@pytest.mark.parametrize("shock_rate", [0, 0.01])
def test_wen_is_right_when_no_two_shocks_meet_the_same_sustained_load(shock_rate):
    arguments = replace(FLOOR, rate=100), replace(STORMS, rate=shock_rate), 3.2, 500
    assert_allclose(
        failure_probability(*arguments, method="wen"), failure_probability(*arguments), rtol=2e-4
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((STORMS, FLOOR, 3, 50), "sustained must be a SustainedLoad"),
        ((FLOOR, None, 3, 50), "shocks must be a ShockLoad"),
        ((FLOOR, STORMS, np.nan, 50), "capacity must be a number"),
        ((FLOOR, STORMS, 3, -1), "duration must be at least 0, got -1"),
        ((FLOOR, STORMS, 3, np.inf), "duration must be finite"),
        ((FLOOR, STORMS, [3, 4], [1, 2, 3]), "must broadcast"),
        ((replace(FLOOR, rate=1e300), STORMS, 3, 1e300), "too large"),
        (
            (FLOOR, ShockLoad(1, range(900), np.roll(np.eye(900), 1, 1)), 3, 1e4),
            "large: 900 levels",
        ),
    ],
)
def test_bad_or_oversized_calls_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        failure_probability(*arguments)


def test_an_unknown_method_is_refused():
    with pytest.raises(ValueError, match="method must be one of"):
        failure_probability(FLOOR, STORMS, 3, 50, method="paper")
