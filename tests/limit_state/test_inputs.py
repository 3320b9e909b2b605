"""Labels, constants, discrete variables, and functions written for single numbers."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from rel_core import limit_state
from rel_core.limit_state import Problem, form, importance_sampling, monte_carlo, radial_division
from rel_core.limit_state._running.evaluator import Evaluator

NORMAL = stats.norm()
VARIABLES = {"R": stats.norm(10, 1), "G": stats.norm(3, 0.5), "Q": stats.norm(2, 1)}
BETA = 5 / np.sqrt(2.25 + 2 * 0.8 * 0.5)


def margin(R, G, Q):
    return R - G - Q


def table(rows, columns):
    matrix = pd.DataFrame(np.eye(3), index=list("RGQ"), columns=list("RGQ"))
    matrix.loc["G", "Q"] = matrix.loc["Q", "G"] = 0.8
    return matrix.loc[list(rows), list(columns)]


@given(st.permutations("RGQ"), st.permutations("RGQ"), st.permutations("RGQ"))
def test_labels_decide_and_order_does_not(order, rows, columns):
    for variables in (pd.Series(VARIABLES)[order], list(VARIABLES.values())):
        assert form(Problem(margin, variables, table(rows, columns))).beta == pytest.approx(BETA)


def test_a_table_with_headings_alone_or_with_none():
    for matrix in (
        table("QRG", "QRG").reset_index(drop=True),
        pd.DataFrame(table("RGQ", "RGQ").values),
    ):
        assert form(Problem(margin, VARIABLES, matrix)).beta == pytest.approx(BETA)


def test_points_go_by_their_labels():
    problem, point = Problem(margin, VARIABLES), pd.Series({"Q": 5.0, "R": 8.0, "G": 3.0})
    np.testing.assert_allclose(problem.to_standard(point), [-2, 0, 3], atol=1e-12)
    np.testing.assert_allclose(problem.to_standard(pd.DataFrame([point])), [[-2, 0, 3]], atol=1e-12)
    run = partial(importance_sampling, problem, samples=1000, rng=0)
    assert run(centres=point).probability == run(centres=[8, 3, 5]).probability
    with pytest.raises(ValueError, match="start must name exactly R, G, Q"):
        form(problem, start=point.rename({"Q": "W"}))


@pytest.mark.parametrize(
    ("g", "variables", "correlation"),
    [
        (margin, VARIABLES, table("RGQ", "RGQ").rename(index={"Q": "W"})),
        (margin, VARIABLES, table("RG", "RG")),
        (margin, VARIABLES, table("RGG", "RGG")),
        (lambda *x: sum(x), list(VARIABLES.values()), table("RGQ", "RGQ")),
        (lambda a, b, c: a, pd.Series(VARIABLES), None),
    ],
)
def test_labels_that_do_not_match_are_refused(g, variables, correlation):
    with pytest.raises(ValueError, match=r"must name exactly|must match the arguments"):
        Problem(g, variables, correlation)


PAIRS = {
    "sum": lambda a, b: np.sum([a, b]),
    "min": lambda a, b: np.min([a, b]),
    "max": lambda a, b: np.max([a, b]),
    "mean": lambda a, b: np.mean([a, b]),
    "norm": lambda a, b: np.linalg.norm([a, b]) - 1,
    "dot": lambda a, b: np.dot(a, b),
    "median": lambda a, b: np.median([a, b, 0 * a]),
    "all": lambda a, b: -a if np.all([a > 1, b < -1]) else a,
    "compiled": lambda a, b: np.max([special.erf(a), special.erf(b)]) + 0.9,
    "if": lambda a, b: a if a < b else b,
    "minimum": np.minimum,
    "maximum": np.maximum,
    "stacked": lambda a, b: np.max([a, b], axis=0),
    "where": lambda a, b: np.where(a > 1, b, a),
    "interp": lambda a, b: np.interp(a, [-3, 3], [0, 1]) + b,
}
FOR_ARRAYS = ["minimum", "maximum", "stacked", "where", "interp"]


@pytest.mark.parametrize("inner", PAIRS)
@given(
    outer=st.sampled_from(list(PAIRS)),
    shifts=st.tuples(*[st.floats(-3, 3)] * 3),
    unit=st.sampled_from([1e-6, 1, 1e8]),
)
def test_a_batch_agrees_with_single_calls(inner, outer, shifts, unit):
    def g(a, b, c):
        return PAIRS[outer](a + shifts[0], unit * PAIRS[inner](b + shifts[1], c + shifts[2]))

    points = 2 * np.random.default_rng(0).standard_normal((3, 100))
    batch = Evaluator(Problem(g, [NORMAL] * 3), 1000)(points)
    np.testing.assert_allclose(batch, [g(*point) for point in points.T.tolist()], rtol=1e-9)


@pytest.mark.parametrize("name", FOR_ARRAYS)
def test_a_g_for_arrays_is_given_them(name):
    sizes = []

    def g(a, b):
        sizes.append(np.size(a))
        return PAIRS[name](a, b)

    monte_carlo(Problem(g, [NORMAL] * 2), samples=1000, rng=0)
    assert max(sizes) == 1000


@pytest.mark.parametrize("vectorized", [None, False])
@pytest.mark.parametrize(
    "correlation", [0.5, [[1, 0.5], [0.5, 1]], [[1, 0, 0.5], [0, 1, 0], [0.5, 0, 1]]]
)
def test_a_constant_is_passed_to_g_and_is_no_dimension(vectorized, correlation):
    variables = [stats.norm(10, 1), 2, stats.norm(2, 1)]
    problem = Problem(lambda r, k, s: r - k * s, variables, correlation, vectorized=vectorized)
    assert (problem.names, problem.constants) == (("r", "s"), {"k": 2})
    assert form(problem, start={"r": 9, "k": 2, "s": 3}).beta == pytest.approx(6 / 3**0.5)


@pytest.mark.parametrize("name", ["monte_carlo", "subset_simulation", "radial_division"])
@pytest.mark.parametrize(
    ("law", "values"),
    [
        (stats.poisson(3), np.arange(60)),
        (stats.binom(12, 0.3, loc=-1), np.arange(-1, 12)),
        (stats.rv_discrete(values=([0.5, 2.5, 8.25], [0.7, 0.29, 0.01])), [0.5, 2.5, 8.25]),
    ],
)
def test_a_discrete_variable(name, law, values):
    strength = stats.norm(10, 1.5)
    result = getattr(limit_state, name)(
        Problem(lambda r, n: r - n, [strength, law]), rtol=0.05, rng=0
    )
    assert abs(result.probability - law.pmf(values) @ strength.cdf(values)) < 4 * result.error


def test_a_count_can_index_a_table_and_keeps_its_far_tail():
    loads = [0, 1, 5]
    result = monte_carlo(Problem(lambda n: 2 - loads[n], [stats.binom(2, 0.5)]), rtol=0.05, rng=0)
    assert abs(result.probability - 0.25) < 4 * result.error
    rare = radial_division(Problem(lambda n: 39.5 - n, [stats.poisson(3)]))
    assert rare.probability == pytest.approx(stats.poisson(3).sf(39), rel=0.01, abs=0)


@pytest.mark.parametrize("name", ["form", "sorm", "importance_sampling", "line_sampling"])
def test_a_method_that_needs_slopes_says_which_do_not(name):
    with pytest.raises(ValueError, match=r"variable n must be continuous.*monte_carlo"):
        getattr(limit_state, name)(Problem(lambda r, n: r - n, [NORMAL, stats.poisson(3)]))


def test_a_distribution_known_by_its_cdf_alone_is_inverted_in_few_calls():
    calls = []

    class Largest(stats.rv_continuous):
        def _cdf(self, x):
            calls.append(1)
            return special.ndtr((x - 3) / 0.8) ** 18250

    problem, u = Problem(lambda s: 10 - s, [Largest()()]), np.linspace(-8, 5, 300)
    calls.clear()
    x = problem.to_physical(u[:, None])[:, 0]
    np.testing.assert_allclose(x, 3 + 0.8 * NORMAL.isf(-np.expm1(NORMAL.logcdf(u) / 18250)), 1e-6)
    assert len(calls) < len(u)
