import dataclasses
import pickle

import numpy as np
import pytest
import sympy
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from rel_core.distributions import gumbel, lognormal
from rel_core.limit_state import Problem, form, radial_division

NORMAL = stats.norm()


def total(*x):
    return sum(x)


@pytest.mark.parametrize(
    "variable",
    [
        stats.norm(3.3, 2),
        stats.norm(scale=2),
        stats.lognorm(0.4, 1, 3),
        stats.lognorm(scale=3, s=0.4),
        stats.uniform(2, 5),
        stats.expon(scale=3),
        stats.gumbel_r(10, 2),
        stats.weibull_min(2.5, scale=4),
        stats.gamma(3),
        stats.genextreme(-0.1),
    ],
    ids=lambda variable: variable.dist.name,
)
def test_map_equals_scipys_quantiles_far_into_both_tails(variable):
    u = np.linspace(0, 12, 25)
    problem = Problem(total, [variable])
    tail = special.ndtr(-u)
    np.testing.assert_allclose(problem.to_physical(u[:, None])[:, 0], variable.isf(tail), 1e-11)
    np.testing.assert_allclose(problem.to_physical(-u[:, None])[:, 0], variable.ppf(tail), 1e-11)


def test_a_marginal_without_a_quantile_function_is_tabulated_accurately():
    variable, u = stats.foldnorm(2), np.linspace(-4, 7.5, 40)
    x = Problem(total, [variable]).to_physical(u[:, None])[:, 0]
    np.testing.assert_allclose(variable.sf(x), special.ndtr(-u), rtol=1e-6, atol=1e-15)


def test_scipys_newer_distributions_work():
    problem = Problem(lambda r, s: r - s, [stats.Normal(mu=5, sigma=0.6), stats.norm(2, 0.8)], 0.5)
    assert form(problem).beta == pytest.approx(3 / np.sqrt(1 - 0.48))


@given(st.lists(st.floats(-6, 6), min_size=3, max_size=3), st.floats(-0.3, 0.8))
def test_to_standard_inverts_to_physical(u, correlation):
    variables = [lognormal(mean=1e9, cov=0.2), gumbel(mean=1e-6, cov=0.3), stats.gamma(4)]
    problem = Problem(total, variables, correlation)
    np.testing.assert_allclose(problem.to_standard(problem.to_physical(u)), u, atol=1e-8)


@pytest.mark.parametrize(
    ("first", "second", "correlation"),
    [(0.3, 0.3, 0.9999), (0.2, 0.8, 0.6), (1.0, 1.0, -0.3), (3.0, 3.0, 0.5)],
)
def test_nataf_correlation_of_lognormals_equals_its_closed_form(first, second, correlation):
    variables = [lognormal(mean=1, cov=first), lognormal(mean=7, cov=second)]
    exact = np.log1p(correlation * first * second) / np.sqrt(
        np.log1p(first**2) * np.log1p(second**2)
    )
    found = Problem(total, variables, correlation).normal_correlation[0, 1]
    assert 1 - found == pytest.approx(1 - exact, rel=1e-8)


def test_nataf_correlations_of_a_field_of_unlike_lognormals():
    x, covs = np.linspace(0, 1, 300), np.linspace(0.05, 0.4, 300)
    wanted, logs = 0.9 * np.exp(-np.abs(x[:, None] - x) / 0.3), np.log1p(covs**2)
    np.fill_diagonal(wanted, 1)
    problem = Problem(total, [lognormal(mean=1, cov=cov) for cov in covs], wanted)
    exact = np.log1p(wanted * np.outer(covs, covs)) / np.sqrt(np.outer(logs, logs))
    np.testing.assert_allclose(problem.normal_correlation, exact, atol=1e-9)


def test_an_identity_matrix_is_no_correlation():
    assert (Problem(total, [NORMAL] * 2, np.eye(2)).normal_correlation == np.eye(2)).all()


def test_nataf_correlation_of_uniforms_equals_its_closed_form():
    found = Problem(total, [stats.uniform()] * 2, 0.7).normal_correlation[0, 1]
    assert found == pytest.approx(2 * np.sin(np.pi * 0.7 / 6), rel=1e-10)


def test_mapped_samples_have_the_correlation_asked_for():
    wanted = [[1, 0.6, -0.3], [0.6, 1, 0], [-0.3, 0, 1]]
    problem = Problem(total, [stats.expon(), stats.gumbel_r(), stats.triang(0.2)], wanted)
    x = problem.to_physical(np.random.default_rng(0).standard_normal((200_000, 3)))
    np.testing.assert_allclose(np.corrcoef(x.T), wanted, atol=0.008)


@pytest.mark.parametrize("method", [form, radial_division])
def test_two_lognormals_correlated_at_four_nines(method):
    variables = [lognormal(median=1.01, cov=0.3), lognormal(median=1, cov=0.3)]
    spread = np.sqrt(2 * (np.log1p(0.09) - np.log1p(0.9999 * 0.09)))
    result = method(Problem(lambda r, s: r - s, variables, 0.9999))
    assert result.probability == pytest.approx(special.ndtr(-np.log(1.01) / spread), rel=1e-3)


def test_a_correlation_out_of_reach_gives_the_range():
    # Two lognormals with a c.o.v. of 2 reach down to -1 / (1 + 2²).
    with pytest.raises(ValueError, match=r"of a and b must lie between -0\.2 and 1,.*got -0\.5"):
        Problem(lambda a, b: a - b, [lognormal(mean=1, cov=2)] * 2, -0.5)


def test_a_correlation_that_nataf_makes_indefinite():
    with pytest.raises(ValueError, match="positive definite after Nataf's map"):
        Problem(total, [lognormal(mean=1, cov=1)] * 3, -0.4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((sp.Symbol("x"), [NORMAL]), "g must be a function"),
        ((total, []), "at least one distribution"),
        ((total, NORMAL), "list or dict"),
        ((total, [NORMAL, "3"]), "variable x2 must be a continuous"),
        ((total, [NORMAL, np.nan]), "variable x2 must be a number"),
        ((total, [1, 2.0]), "got only numbers"),
        ((total, [stats.poisson]), "parameters set"),
        ((total, [stats.poisson(-1)]), "valid parameters"),
        ((total, [stats.randint(0, 10**8)]), "possible values"),
        ((total, [NORMAL, stats.poisson(3)], 0.5), "0 for the discrete variable x2"),
        ((total, [NORMAL, 3], [[1, 0.5], [0.5, 1]]), "0 for the constant x2"),
        ((total, [stats.norm(0, -1)]), "valid parameters"),
        ((lambda a, b: a, [NORMAL]), "must match the arguments"),
        ((lambda a, b: a, {"a": NORMAL, "c": NORMAL}), "must match the arguments"),
        ((total, [NORMAL] * 2, 1.0), "singular"),
        ((total, [NORMAL] * 2, 1.2), "correlation must be at most"),
        ((total, [NORMAL] * 3, -0.6), "semi-definite"),
        ((total, [NORMAL] * 3, np.eye(2)), "3 by 3"),
        ((total, [NORMAL, stats.cauchy()], 0.5), "x2 must have a finite variance"),
    ],
)
def test_bad_problems_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Problem(*arguments)


def test_bad_points_are_refused():
    problem = Problem(lambda r, s: r - s, [stats.expon(), NORMAL])
    with pytest.raises(ValueError, match="u must hold 2 values"):
        problem.to_physical([1, 2, 3])
    with pytest.raises(ValueError, match=r"r must be inside the range.*got -1"):
        problem.to_standard([-1, 0])


def test_a_dict_goes_by_name_and_a_lambdified_expression_works():
    r, s = sp.symbols("r s")
    g = sp.lambdify((r, s), r - s)
    for keys in (("s", "r"), (s, r)):
        problem = Problem(g, dict(zip(keys, [stats.norm(2, 0.8), stats.norm(5, 0.6)], strict=True)))
        assert problem.names == ("s", "r")
        assert radial_division(problem).beta == pytest.approx(3, abs=1e-3)


def test_a_problem_is_frozen_and_can_be_copied():
    problem = Problem(total, [stats.lognorm(0.3), stats.gamma(2)], 0.4)
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.correlation = 0.5
    copy = pickle.loads(pickle.dumps(problem))
    np.testing.assert_array_equal(copy.to_physical([1, 2]), problem.to_physical([1, 2]))
    assert dataclasses.replace(problem, correlation=None).normal_correlation[0, 1] == 0


def test_a_symbol_that_lambdify_renames_is_explained():
    symbol = sympy.Symbol("lambda")
    with pytest.raises(ValueError, match="lambdify renames"):
        Problem(sympy.lambdify([symbol], 3 - symbol), {symbol: stats.norm()})
