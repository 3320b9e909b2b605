import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from rel_core import ConvergenceError
from rel_core.distributions import gumbel, lognormal
from rel_core.return_periods import (
    design_load,
    exceedance_probability,
    failure_probability,
    yearly_failure_probability,
)

LOAD, STRENGTH = gumbel(mean=1, cov=0.3), lognormal(median=2.5, cov=0.109)


def close(value, rel=1e-8):
    return pytest.approx(value, rel=rel, abs=0)


def test_exceedance_at_the_edges():
    assert exceedance_probability(1, [0, 1, 5]).tolist() == [0, 1, 1]
    assert exceedance_probability(np.inf, 50) == 0
    assert exceedance_probability(1e18, 50) == close(5e-17)


@given(period=st.floats(1.01, 1e15), years=st.floats(0, 1e4))
def test_a_strength_equal_to_the_design_load_fails_when_that_is_exceeded(period, years):
    assert failure_probability(LOAD, design_load(LOAD, period), years) == pytest.approx(
        exceedance_probability(period, years), rel=1e-9, abs=1e-300
    )


@pytest.mark.parametrize("beta", [-2, 0, 3, 8, 12])
@pytest.mark.parametrize("load_std", [1e-6, 1e-3, 0.1, 1, 1e3])
def test_one_year_of_normal_variables_at_any_ratio_of_scatter(beta, load_std):
    strength = stats.norm(beta * np.hypot(1, load_std), 1)
    assert failure_probability(stats.norm(0, load_std), strength, 1) == close(special.ndtr(-beta))


@pytest.mark.parametrize("gap", [0, 5, 20, 38])
def test_gumbel_variables_of_one_scale_give_the_logistic_law(gap):
    years = np.array([1, 50, 1e4])
    found = failure_probability(stats.gumbel_r(), stats.gumbel_r(gap), years)
    assert found == close(special.expit(np.log(years) - gap))


def test_six_digits_near_1e_minus_15_against_high_precision():
    (location, scale), strength = LOAD.args, lognormal(median=16, cov=0.109)

    def integrand(u):
        r = 16 * mpmath.exp(strength.args[0] * u)
        return -mpmath.expm1(-50 * mpmath.exp(-(r - location) / scale)) * mpmath.npdf(u)

    with mpmath.workdps(40):
        expected = float(mpmath.quad(integrand, list(range(-14, 8))))
    assert expected < 1e-15
    assert failure_probability(LOAD, strength, 50) == close(expected)


def test_bounded_distributions():
    years = np.array([1, 7, 500])
    uniform = stats.uniform()
    assert failure_probability(uniform, uniform, years) == close(years / (years + 1))
    assert failure_probability(uniform, stats.uniform(1 - 1e-4), 1) == close(0.5e-8)
    assert failure_probability(uniform, stats.uniform(2), 50) == 0
    assert failure_probability(stats.uniform(2), uniform, [0, 1]) == close(np.array([0, 1]))


@pytest.mark.parametrize(
    "load", [stats.genextreme(-0.2, 1, 0.2), stats.genextreme(0.3, 1, 0.5), stats.gamma(8, 0, 0.1)]
)
@pytest.mark.parametrize("strength", [stats.weibull_min(8, 0, 2.5), stats.t(5, 2.5, 0.2)])
def test_against_simulated_lives(load, strength):
    rng, lives = np.random.default_rng(0), 40_000
    failed = load.rvs((lives, 20), random_state=rng).max(axis=1) > strength.rvs(lives, rng)
    error = failed.std() / np.sqrt(lives)
    assert failure_probability(load, strength, 20) == pytest.approx(failed.mean(), abs=4 * error)


@pytest.mark.parametrize("strength", [STRENGTH, 2.5])
def test_yearly_probabilities_add_up_to_the_lifetime_one(strength):
    years = np.arange(1, 61)
    yearly = yearly_failure_probability(LOAD, strength, years)
    assert np.cumsum(yearly) == close(failure_probability(LOAD, strength, years))


@given(unit=st.floats(1e-6, 1e9), median=st.floats(1, 6), cov=st.floats(0.01, 0.5))
def test_units_do_not_matter_and_risk_grows_less_than_linearly(unit, median, cov):
    risk = failure_probability(LOAD, lognormal(median=median, cov=cov), [1, 50])
    scaled = gumbel(mean=unit, cov=0.3), lognormal(median=median * unit, cov=cov)
    assert failure_probability(*scaled, [1, 50]) == close(risk)
    assert 0 < risk[0] < risk[1] <= min(1, 50 * risk[0])


def test_scipys_newer_distributions_are_accepted():
    new = stats.Normal(mu=1, sigma=0.3), stats.Normal(mu=3, sigma=0.4)
    assert failure_probability(*new, 1) == close(special.ndtr(-4))
    assert design_load(new[0], 2) == close(1)


def test_shapes():
    assert failure_probability(LOAD, [[2], [3]], [1, 10, 50]).shape == (2, 3)
    assert failure_probability(LOAD, STRENGTH, [[1], [2]]).shape == (2, 1)
    assert type(failure_probability(LOAD, STRENGTH, 1)) is float


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: exceedance_probability(0.5, 1), "return_period must be at least 1, got 0.5"),
        (lambda: exceedance_probability(50, -1), "years must be at least 0, got -1"),
        (lambda: exceedance_probability([2, 3], [1, 2, 3]), "shapes must broadcast"),
        (lambda: design_load(LOAD, np.nan), "return_period must be a number"),
        (lambda: design_load(LOAD, 1), "return_period must be greater than 1"),
        (lambda: design_load(3.0, 50), "annual_maximum must be a continuous"),
        (lambda: design_load(stats.poisson(3), 50), "annual_maximum must be a continuous"),
        (lambda: design_load(stats.norm(0, -1), 50), "valid parameters"),
        (lambda: design_load(stats.norm(np.nan, 1), 50), "valid parameters"),
        (lambda: failure_probability(LOAD, np.nan, 50), "strength must be a number"),
        (lambda: failure_probability(LOAD, stats.norm([1, 2]), 50), "a single distribution"),
        (lambda: yearly_failure_probability(LOAD, 2, 0), "year must be at least 1"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def noisy_gumbel(noise):
    class Noisy(type(stats.gumbel_r)):
        def _sf(self, x):
            return np.minimum(super()._sf(x) * (1 + noise * np.sin(1e9 * x)), 1)

    return Noisy()(1, 0.2)


def test_noise_in_a_distribution_is_averaged_out_or_refused():
    strength = stats.lognorm(0.1, scale=3)
    smooth = failure_probability(stats.gumbel_r(1, 0.2), strength, 50)
    assert failure_probability(noisy_gumbel(1e-3), strength, 50) == pytest.approx(smooth, rel=1e-4)
    with pytest.raises(ConvergenceError, match="noisy in its tail") as caught:
        failure_probability(noisy_gumbel(0.5), strength, 50)
    assert caught.value.result == pytest.approx(smooth, rel=0.1)
