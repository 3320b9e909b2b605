"""Named modes and cut sets, and the same systems hidden in one g."""

import contextlib
import dataclasses
import functools
import itertools
import warnings
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

from rel_core import ConvergenceError, ConvergenceWarning, gaussian, limit_state
from rel_core.distributions import gumbel, lognormal
from rel_core.limit_state import Problem, form, sorm, system_bounds

NORMAL, TAIL = stats.norm(), stats.norm.sf
METHODS = {"form": form, "sorm": sorm} | {
    name: partial(getattr(limit_state, name), rtol=0.1, rng=0)
    for name in ("radial_division", "importance_sampling", "line_sampling", "subset_simulation")
}
methods = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def is_right(result, truth, rtol=0.01):
    return abs(result.probability - truth) <= (4 * result.error if result.error else rtol * truth)


def plane(normal, beta, unit=1.0):
    return lambda *u: unit * (beta - sum(a * x for a, x in zip(normal, u, strict=True)))


def mixed(units):
    """A pair in parallel, in series with two more modes. All four are independent."""
    modes = {
        "a": plane([1, 0, 0, 0], 2.0, units[0]),
        "b": lambda *u: units[1] * np.expm1(2.2 - u[1]),
        "c": plane([0, 0, 0.6, 0.8], 3.5, units[2]),
        "d": lambda *u: -units[3] * np.expm1(3 * (0.8 * u[2] - 0.6 * u[3] - 3.3)),
    }
    truth = 1 - (1 - TAIL(2) * TAIL(2.2)) * (1 - TAIL(3.5)) * (1 - TAIL(3.3))
    return Problem(modes, [NORMAL] * 4, cut_sets=[("a", "b"), ("c",), ("d",)]), truth


def hidden(problem):
    cuts = problem.cut_sets or [(name,) for name in problem.g]

    def g(*x):
        return np.min([np.max([problem.g[m](*x) for m in cut], axis=0) for cut in cuts], axis=0)

    return Problem(g, problem.variables)


@pytest.mark.parametrize(
    "method",
    [*METHODS.values(), partial(limit_state.monte_carlo, rtol=0.1, rng=0)],
    ids=[*METHODS, "monte_carlo"],
)
def test_every_method_is_right_and_the_same_in_any_units(method):
    problem, truth = mixed([1, 1, 1, 1])
    result = method(problem)
    assert is_right(result, truth)
    assert result.converged
    other = method(mixed([3e8, 1e-5, 7e-3, 2e11])[0])
    assert other.probability == pytest.approx(result.probability, rel=1e-5)


def test_form_says_which_cut_sets_govern():
    result = form(mixed([1e6, 1, 1e-3, 1])[0])
    expected = {("d",): TAIL(3.3), ("a", "b"): TAIL(2) * TAIL(2.2), ("c",): TAIL(3.5)}
    assert list(result.cut_sets) == list(expected)
    assert result.cut_sets == pytest.approx(expected, rel=1e-4)
    assert result.governing == ("d",)
    assert "governed by          d" in str(result)
    assert result.design_point.modes == ("a", "b")
    np.testing.assert_allclose(result.design_point.standard, [2, 2.2, 0, 0], atol=1e-4)


def beam(seed):
    """Yield in Pa and deflection in m, and each one's index by a general optimiser."""
    rng = np.random.default_rng(seed)
    modulus, limit = rng.uniform(2.8e-4, 3.8e-4), rng.uniform(0.007, 0.009)
    variables = [
        lognormal(mean=3.55e8, cov=0.07),
        gumbel(mean=5e4, cov=0.15),
        lognormal(mean=2.1e11, cov=0.05),
    ]
    modes = {
        "yield": lambda fy, f, e: fy - f / modulus,
        "deflection": lambda fy, f, e: limit - f * 1.6e4 / e,
    }

    def index(g, size):
        def failed(u):
            return -g(*(v.isf(TAIL(z)) for v, z in zip(variables, u, strict=True))) / size

        rule = {"type": "ineq", "fun": failed}
        return optimize.minimize(lambda u: u @ u, np.zeros(3), constraints=rule).fun ** 0.5

    betas = {"yield": index(modes["yield"], 1e8), "deflection": index(modes["deflection"], 0.01)}
    return Problem(modes, variables), betas


@pytest.mark.parametrize("seed", range(6))
def test_a_beam_that_yields_or_deflects(seed):
    problem, betas = beam(seed)
    result = form(problem)
    assert {p.modes[0]: p.beta for p in result.design_points} == pytest.approx(betas, abs=1e-3)
    assert result.governing == (min(betas, key=betas.get),)
    assert form(problem.mode("yield")).beta == pytest.approx(betas["yield"], abs=1e-3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        joined = form(hidden(problem))
    assert is_right(joined, result.probability, 0.1) or "named modes" in "".join(joined.notes)


@methods
@pytest.mark.parametrize("units", [[1, 1, 1, 1], [1e8, 1e8, 1e-3, 1e6], [1e-3, 1e5, 1e8, 1]])
def test_hidden_modes_are_right_or_point_to_named_ones(method, units):
    problem, truth = mixed(units)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        result = method(hidden(problem))
    assert is_right(result, truth, 0.1) or "named modes" in "".join(result.notes)


@pytest.mark.parametrize("load_cov", [0.2, 0.35])
@pytest.mark.parametrize("ratio", [0.97, 1.0, 1.03, 1.08])
def test_hidden_modes_that_share_a_dominant_load(load_cov, ratio):
    steel, modulus = lognormal(mean=355e6, cov=0.07), lognormal(mean=2.1e11, cov=0.05)
    load = gumbel(mean=2e4, cov=load_cov)
    a, b = np.array([355e6 * ratio, 2.1e11]) / load.isf(1e-4) / 1.03
    problem = Problem(
        lambda f, w, e: np.minimum(f - a * w, 0.024 * (1 - b * w / e)), [steel, load, modulus]
    )
    w = np.linspace(1e4, 3e5, 20_001)
    truth = integrate.simpson(load.pdf(w) * (1 - steel.sf(a * w) * modulus.sf(b * w)), x=w)
    assert is_right(limit_state.line_sampling(problem, rng=0), truth)
    with warnings.catch_warnings(action="ignore"):
        result = form(problem)
    assert is_right(result, truth, 0.1) or "named modes" in "".join(result.notes)


@pytest.mark.parametrize("explore", [True, False])
def test_a_mode_that_cannot_fail_costs_little(explore):
    modes = {"a": lambda x, d: 3 - x, "never": lambda x, d: 1.5 - d}
    result = form(Problem(modes, [NORMAL, stats.uniform()]), explore=explore, max_evaluations=3000)
    assert result.beta == pytest.approx(3)


def test_a_hidden_pair_that_only_just_sticks_out_beside_another_mode():
    modes = {
        "a": plane([0.69, 0.72], 2.2, 1e4),
        "b": plane([-0.84, 0.54], 2.08, 0.1),
        "c": plane([-0.57, 0.82], 3.55, 1e3),
    }
    with pytest.warns(ConvergenceWarning, match="named modes"):
        form(hidden(Problem(modes, [NORMAL] * 2, cut_sets=[("a", "b"), ("c",)])))


def test_a_hidden_partner_that_trims_a_flat_mode():
    problem = Problem(
        lambda x, y: np.maximum(1e3 * (2.45 - x), 1.86 - 0.79 * x - 0.61 * y), [NORMAL] * 2
    )
    with pytest.warns(ConvergenceWarning, match="named modes"):
        form(problem)


def test_ten_hidden_members_under_one_load_are_all_found():
    variables = [gumbel(mean=4, cov=0.15)] + [lognormal(mean=11, cov=0.12)] * 10
    problem = Problem(lambda s, *r: np.min(r, axis=0) - s, variables)
    with pytest.warns(ConvergenceWarning, match="10 design points"):
        form(problem)
    truth = variables[0].expect(lambda s: -np.expm1(10 * variables[1].logsf(s)), lb=0, ub=30)
    assert is_right(limit_state.line_sampling(problem, rng=44), truth)


def test_subset_simulation_counts_a_mode_that_gives_no_sign_until_it_fails():
    problem = Problem({"a": lambda x, y: 1e8 * (5 - x), "b": lambda x, y: 6 - y}, [NORMAL] * 2)
    for each in (problem, hidden(problem)):
        assert is_right(METHODS["subset_simulation"](each), TAIL(5) + TAIL(6))


@pytest.mark.parametrize("name", ["form", "importance_sampling", "line_sampling"])
def test_many_members_are_all_counted_whether_named_or_not(name):
    members = {f"bar {i}": lambda *u, i=i: 4.5 - u[i] for i in range(40)}
    problem = Problem(members, [NORMAL] * 40)
    assert is_right(METHODS[name](problem), 1 - special.ndtr(4.5) ** 40)
    with warnings.catch_warnings(action="ignore"):
        assert is_right(METHODS[name](hidden(problem)), 1 - special.ndtr(4.5) ** 40)


def random_system(seed):
    """Independent planes in any units and at any orientation: one alone, and a parallel group."""
    rng = np.random.default_rng(seed)
    size, n = rng.integers(1, 4), rng.integers(4, 9)
    normals, alone = stats.ortho_group.rvs(n, random_state=rng), rng.uniform(3, 4)
    each = NORMAL.isf((TAIL(alone) * rng.uniform(1, 10)) ** (1 / size))
    modes = {
        f"m{i}": plane(normals[i], each if i else alone, 10 ** rng.uniform(-4, 6))
        for i in range(size + 1)
    }
    problem = Problem(modes, [NORMAL] * n, cut_sets=[["m0"], list(modes)[1:]])
    return problem, 1 - TAIL(-alone) * (1 - TAIL(each) ** size)


@pytest.mark.parametrize("seed", range(40))
def test_form_finds_and_counts_a_hidden_group(seed):
    problem, truth = random_system(seed)
    with warnings.catch_warnings(action="ignore"):
        assert is_right(form(hidden(problem)), truth, 0.05)


def test_a_surface_that_bends_inwards_does_not_mask_a_hidden_pair():
    loads, bar = [gumbel(mean=1, cov=0.3)] * 2, lognormal(mean=1, cov=0.15)

    def g(s, t, a, b, c):
        return np.minimum(2.9 * a - 0.8 * s - 0.2 * t, 2.4 * np.maximum(b, c) - t)

    problem = Problem(g, [*loads, bar, bar, bar])
    with pytest.warns(ConvergenceWarning, match="two design points|corner"):
        result = form(problem)
    assert len(result.design_points) == 2
    assert is_right(result, limit_state.radial_division(problem).probability, 0.25)


def common_load(count, beta, rho):
    """Equally correlated linear modes, and the integral over their common part."""
    rows = np.hstack([np.full((count, 1), rho**0.5), (1 - rho) ** 0.5 * np.eye(count)])
    modes = {f"m{i}": plane(row, beta) for i, row in enumerate(rows)}

    def mean(of_share):
        def term(z):
            return NORMAL.pdf(z) * of_share(TAIL((beta - rho**0.5 * z) / (1 - rho) ** 0.5))

        return integrate.quad(term, -9, 9, epsabs=0)[0]

    return modes, [NORMAL] * (count + 1), mean


@pytest.mark.parametrize(("k", "count"), [(1, 4), (2, 4), (3, 5), (5, 5)])
def test_k_out_of_n_with_overlapping_cut_sets(k, count):
    modes, variables, mean = common_load(count, 2.5, 0.5)
    problem = Problem(modes, variables, cut_sets=itertools.combinations(modes, k))
    truth = mean(lambda p: stats.binom.sf(k - 1, count, p))
    assert form(problem).probability == pytest.approx(truth, rel=0.005)
    assert is_right(METHODS["line_sampling"](problem), truth)


def test_a_mode_that_is_slack_at_the_joint_point_still_counts():
    modes = {"a": lambda x, y: 3 - x, "b": lambda x, y: np.expm1(-0.5 - y)}
    result = form(Problem(modes, [NORMAL] * 2, cut_sets=[("a", "b")]))
    assert result.probability == pytest.approx(TAIL(3) * TAIL(-0.5), rel=1e-3)


def test_sorm_allows_for_curvature_along_the_edge_of_a_cut_set():
    modes = {"a": lambda x, y, z: 2.5 - x + 0.1 * z**2, "b": lambda x, y, z: 2 - y + 0.1 * z**2}
    problem = Problem(modes, [NORMAL] * 3, cut_sets=[("a", "b")])
    truth = NORMAL.expect(lambda z: TAIL(2.5 + 0.1 * z**2) * TAIL(2 + 0.1 * z**2))
    assert form(problem).probability > 1.35 * truth
    assert sorm(problem).probability == pytest.approx(truth, rel=0.05)


def test_the_corner_of_two_strongly_curved_modes_is_found():
    modes = {
        "a": lambda x, y, z: 2.5 - x + 0.2 * (z - 0.5) ** 2,
        "b": lambda x, y, z: 2 - y + 0.2 * (z + 0.3) ** 2,
    }
    nearest = optimize.minimize_scalar(
        lambda z: np.linalg.norm([modes["a"](0, 0, z), modes["b"](0, 0, z), z])
    )
    result = sorm(Problem(modes, [NORMAL] * 3, cut_sets=[("a", "b")]))
    assert result.design_point.beta == pytest.approx(nearest.fun, abs=1e-3)


@methods
def test_modes_that_never_fail_always_fail_or_exclude_each_other(method):
    modes = {
        "up": lambda x, y: 3 - x,
        "down": lambda x, y: 3 + x,
        "never": lambda x, y: 1 + y**2,
        "always": lambda x, y: -1 - y**2,
    }
    cuts = [("up", "always"), ("never",), ("up", "down"), ("down", "never")]
    assert is_right(method(Problem(modes, [NORMAL] * 2, cut_sets=cuts)), TAIL(3))


def test_a_mode_with_two_design_points_inside_a_cut_set():
    modes = {"sway": lambda x, y: 4 - x**2, "crack": lambda x, y: 2 - y}
    result = form(Problem(modes, [NORMAL] * 2, cut_sets=[("sway", "crack")]))
    assert result.probability == pytest.approx(2 * TAIL(2) ** 2, rel=1e-3)


def test_a_system_that_cannot_fail_raises():
    with pytest.raises(ConvergenceError, match="never fails"):
        form(Problem({"a": lambda x: 1 + x**2}, [NORMAL]))


def test_a_named_mode_with_no_slope_is_counted():
    modes = {"a": lambda x: 3 - x, "b": lambda x: np.where(x < -2, -1, 1)}
    assert is_right(form(Problem(modes, [NORMAL])), TAIL(3) + TAIL(2))


def test_a_remote_mode_needs_no_design_point():
    modes = {"a": lambda x, y: 3 - x, "b": lambda x, y: np.where(y > 12, -1, 1)}
    assert form(Problem(modes, [NORMAL] * 2)).beta == pytest.approx(3)


def test_the_bounds_of_song_and_der_kiureghians_truss():
    loadings = np.array([0.90, 0.96, 0.91, 0.95, 0.92, 0.94, 0.93])
    beta = (200 - 100 / 3**0.5) / 40
    rows = np.column_stack([loadings, np.diag(np.sqrt(1 - loadings**2))])
    bounds = system_bounds(
        Problem({f"bar {i}": plane(row, beta) for i, row in enumerate(rows)}, [NORMAL] * 8)
    )
    assert bounds.simple == pytest.approx((TAIL(beta), 7 * TAIL(beta)))
    assert bounds.ditlevsen == pytest.approx((4.0189e-4, 9.12163e-4), rel=1e-4)


@given(st.integers(0, 1000), st.integers(1, 5))
def test_the_bounds_are_nested_round_the_true_probability(seed, count):
    rng = np.random.default_rng(seed)
    rows, betas = rng.standard_normal((count, 3)), rng.uniform(-1, 4, count)
    rows /= np.linalg.norm(rows, axis=1)[:, None]
    modes = {f"m{i}": plane(rows[i], betas[i], 10.0**i) for i in range(count)}
    bounds = system_bounds(Problem(modes, [NORMAL] * 3))
    truth = gaussian.union_probability(betas, rows @ rows.T)
    chain = [bounds.simple[0], bounds.ditlevsen[0], truth, bounds.ditlevsen[1], bounds.simple[1]]
    assert (np.diff(np.log(chain)) > -1e-4).all()


@pytest.mark.parametrize("problem", [mixed([1] * 4)[0], Problem(lambda x: 3 - x, [NORMAL])])
def test_bounds_are_for_named_modes_in_series(problem):
    with pytest.raises(ValueError, match="series system of named modes"):
        system_bounds(problem)


MODES = {"a": lambda x, y: 3 - x, "b": lambda x, y: 3 - y}


@pytest.mark.parametrize(
    ("g", "cut_sets", "message"),
    [
        ({}, None, "at least one mode"),
        ({1: MODES["a"]}, None, "named by a string"),
        ({"a": 3}, None, "mode 'a' must be a function"),
        ({"a": lambda x: x}, None, r"arguments of a\(x\)"),
        (MODES | {"c": lambda y, x: x}, None, "in one order"),
        (MODES, ("a", "b"), "list of tuples"),
        (MODES, [], "list of tuples"),
        (MODES, [()], "one or more of the modes a, b"),
        (MODES, [("a", "c")], "one or more of the modes a, b"),
        (MODES, [("a",)], "every mode, got none with 'b'"),
    ],
)
def test_a_bad_system_is_refused(g, cut_sets, message):
    with pytest.raises(ValueError, match=message):
        Problem(g, [NORMAL] * 2, cut_sets=cut_sets)


def one_analysis(problem, **options):
    """The same system, as one function that returns all the margins."""

    def g(*x):
        return {name: mode(*x) for name, mode in problem.g.items()}

    return Problem(g, problem.variables, **{"cut_sets": problem.cut_sets} | options)


@methods
@pytest.mark.parametrize("vectorized", [None, False])
def test_g_may_return_a_dict_of_margins(method, vectorized):
    problem, truth = mixed([1e6, 1, 1e-3, 1])
    assert is_right(method(one_analysis(problem, vectorized=vectorized)), truth)


def test_a_returned_dict_has_modes_and_bounds_like_any_other():
    problem = one_analysis(Problem(MODES, [NORMAL] * 2))
    assert form(problem.mode("b")).design_point.standard == pytest.approx([0, 3])
    assert system_bounds(problem).modes == pytest.approx({"a": TAIL(3), "b": TAIL(3)})


@pytest.mark.parametrize(
    ("g", "cut_sets", "message"),
    [
        (lambda x: {"a": 3 - x, "b": 3 + x}, [("a",)], "every mode, got none with 'b'"),
        (lambda x: {"a": 3 - x}, [("a", "c")], "one or more of the modes a"),
        (lambda x: 3 - x, [("a", "b")], "one or more of the modes g"),
        (lambda x: {"a" if x < 1 else "b": 3 - x}, None, "same modes at every point"),
        (lambda x: {1: 3 - x}, None, "each by a string"),
        (lambda x: {"a": 3 - x, "b": x > 3}, None, "mode 'b' must return a number"),
        (lambda x: {}, None, "at least one mode"),
    ],
)
def test_a_bad_dict_of_margins_is_refused(g, cut_sets, message):
    for method in (form, limit_state.monte_carlo):
        with pytest.raises(ValueError, match=message):
            method(Problem(g, [NORMAL], cut_sets=cut_sets))


@pytest.mark.parametrize("as_functions", [False, True])
def test_many_modes_share_the_runs_of_one_analysis(as_functions):
    rng = np.random.default_rng(0)
    normals = rng.uniform(0.1, 1, (30, 8))
    normals /= np.linalg.norm(normals, axis=1)[:, None]
    betas = np.append([3.2, 3.5], rng.uniform(5.5, 9, 28))

    @functools.cache
    def analyse(*u):
        return {f"m{i}": np.expm1(0.1 * m) for i, m in enumerate(betas - normals @ u)}

    g = {name: lambda *u, name=name: analyse(*u)[name] for name in analyse(*np.zeros(8))}
    result = form(Problem(g if as_functions else analyse, [NORMAL] * 8, vectorized=False))
    assert is_right(result, gaussian.union_probability(betas, normals @ normals.T))
    assert len(result.cut_sets) == 30
    assert analyse.cache_info().misses < 600


def test_modes_made_in_a_loop_take_named_variables_in_their_order():
    modes = {name: lambda *x, i=i: 3 + i - x[i] for i, name in enumerate("ab")}
    result = form(Problem(modes, {"wind": NORMAL, "snow": NORMAL}))
    assert result.cut_sets == pytest.approx({("a",): TAIL(3), ("b",): TAIL(4)})


def test_a_mode_can_be_taken_out_and_a_system_restated():
    problem = Problem(MODES, [NORMAL] * 2, 0.5, cut_sets=[["b", "a"]])
    assert problem.cut_sets == (("a", "b"),)
    assert form(problem.mode("b")).beta == pytest.approx(3)
    series = form(dataclasses.replace(problem, cut_sets=None)).probability
    assert series + form(problem).probability == pytest.approx(2 * TAIL(3), rel=1e-5)
    with pytest.raises(ValueError, match="one of 'a', 'b'"):
        problem.mode("c")


def test_a_budget_that_ends_before_every_mode_is_solved_is_never_silent():
    for name in ("form", "importance_sampling", "line_sampling"):
        with contextlib.suppress(ConvergenceError), warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            assert "budget" in "".join(METHODS[name](mixed([1] * 4)[0], max_evaluations=400).notes)
