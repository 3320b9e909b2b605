import warnings

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from rel_core import ConvergenceError, ConvergenceWarning
from rel_core.distributions import gumbel, lognormal
from rel_core.limit_state import Problem, form, sorm
from rel_core.notebook.limit_states import benchmarks, concave, plane

BENCHMARKS = benchmarks()
NORMAL, TAIL = stats.norm(), stats.norm.sf


def rotated(g, dimension, seed):
    rotation = stats.ortho_group.rvs(dimension, random_state=seed)
    return Problem(lambda *u: g(*np.tensordot(rotation, u, 1)), [NORMAL] * dimension)


@given(st.floats(-8, 30), st.integers(1, 8))
def test_a_plane_is_exact_and_gives_no_warning(beta, dimension):
    problem, truth = plane(dimension, beta)
    for result in (form(problem), sorm(problem)):
        assert result.beta == pytest.approx(beta, abs=1e-6)
        assert result.probability == pytest.approx(truth, rel=1e-5, abs=0)
        assert result.error is None


@given(st.floats(0.05, 0.5), st.floats(0.05, 0.5), st.floats(-0.5, 0.5), st.integers(-12, 12))
def test_correlated_lognormals_in_any_unit(cov_r, cov_s, correlation, power):
    unit = 10.0**power
    variables = {"r": lognormal(median=2 * unit, cov=cov_r), "s": lognormal(median=unit, cov=cov_s)}
    log_r, log_s = np.log1p(cov_r**2), np.log1p(cov_s**2)
    variance = log_r + log_s - 2 * np.log1p(correlation * cov_r * cov_s)
    point = form(Problem(lambda r, s: r - s, variables, correlation)).design_point
    assert point.beta == pytest.approx(np.log(2) / np.sqrt(variance), rel=1e-7)
    assert point.physical[0] == pytest.approx(point.physical[1], rel=1e-6, abs=0)
    np.testing.assert_allclose(point.standard, point.beta * point.sensitivities, atol=1e-4)
    np.testing.assert_allclose(
        point.importance_factors, np.r_[log_r, log_s] / (log_r + log_s), 1e-5
    )


@pytest.mark.parametrize("side", [1, -1])
def test_breitungs_formula_on_a_rotated_paraboloid(side):
    problem = rotated(lambda a, b, c: side * (3 - a + 0.15 * b**2 - 0.05 * c**2), 3, seed=1)
    result = sorm(problem)
    np.testing.assert_allclose(
        result.design_point.curvatures, np.sort(side * np.r_[-0.1, 0.3]), 1e-6
    )
    assert special.ndtr(-side * result.beta) == pytest.approx(
        special.ndtr(-3) / np.sqrt(1.9 * 0.7), rel=1e-6
    )


@pytest.mark.parametrize("name", ["RP8", "RP14", "RP22", "RP38", "RP107", "R-S", "axial-beam"])
def test_sorm_is_close_and_silent_on_smooth_benchmarks(name):
    problem, truth = BENCHMARKS[name]
    assert sorm(problem).probability == pytest.approx(truth, rel=0.1)


def test_the_search_converges_where_plain_iteration_circles():
    problem = Problem(lambda a, b: a**3 + b**3 - 18, [stats.norm(10, 5), stats.norm(9.9, 5)])
    angles = np.linspace(np.pi, 1.5 * np.pi, 2001)
    radii = np.linspace(2.2, 2.3, 2001)[:, None]
    failed = problem.g(10 + 5 * radii * np.cos(angles), 9.9 + 5 * radii * np.sin(angles)) <= 0
    nearest = radii[failed.any(axis=1)].min()
    with pytest.warns(ConvergenceWarning, match="too strongly curved"):
        assert form(problem).beta == pytest.approx(nearest, abs=1e-4)


def test_equation_5_has_a_saddle_and_two_design_points():
    with pytest.warns(ConvergenceWarning, match=r"two design points.*3\.0000 is a saddle"):
        result = form(concave().problem)
    along, across = 0.5 / np.sqrt(2), np.sqrt(2.5 / 2)
    np.testing.assert_allclose(
        [point.physical for point in result.design_points],
        [[along - across, along + across], [along + across, along - across]],
        atol=1e-6,
    )
    beta, correlation = np.sqrt(2.75), (0.25 - 2.5) / 2.75
    both = stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]]).cdf([-beta] * 2)
    assert result.probability == pytest.approx(2 * special.ndtr(-beta) - both, rel=1e-6)


@pytest.mark.parametrize(("dimension", "seed"), [(2, 0), (2, 1), (3, 2), (6, 3), (12, 4)])
@pytest.mark.parametrize(
    ("g", "betas"),
    [
        (lambda a, b, *_: 3 - a - b**2, [2.75**0.5] * 2),
        (lambda a, b, *_: 3 - a * b, [6**0.5] * 2),
        (lambda a, b, *_: 1e-9 * (9 - a**2), [3, 3]),
        (lambda a, b, *_: np.minimum(3.2 - a, 10 * (3 + a)), [3, 3.2]),
    ],
    ids=["saddle", "zero gradient", "two planes", "nearer mode hidden"],
)
def test_two_design_points_at_any_orientation(g, betas, dimension, seed):
    with pytest.warns(ConvergenceWarning, match="two design points"):
        result = form(rotated(g, dimension, seed))
    assert [point.beta for point in result.design_points] == pytest.approx(betas)


@pytest.mark.parametrize(("name", "count"), [("RP75", 2), ("RP111", 4), ("four-branch", 4)])
def test_sorm_adds_up_the_design_points(name, count):
    problem, truth = BENCHMARKS[name]
    with pytest.warns(ConvergenceWarning, match="design points"):
        result = sorm(problem)
    assert len(result.design_points) == count
    assert result.probability == pytest.approx(truth, rel=0.04)


def test_without_exploring_the_saddle_is_returned_but_named():
    problem = concave().problem
    with pytest.warns(ConvergenceWarning, match="is a saddle"):
        result = form(problem, explore=False)
    assert result.beta == pytest.approx(3)
    assert not result.converged
    for start in ([-1, 1], {"u2": 1, "u1": -1}):
        assert form(problem, start=start, explore=False).beta == pytest.approx(2.75**0.5)
    with pytest.raises(ConvergenceError, match="gradient of g vanished"):
        form(BENCHMARKS["RP75"].problem, explore=False)


def test_a_band_through_the_origin_has_a_design_point_on_each_side():
    with pytest.warns(ConvergenceWarning, match="two design points"):
        result = form(Problem(lambda a, b: np.abs(a) - 0.01, [NORMAL] * 2))
    assert result.probability == pytest.approx(2 * special.ndtr(0.01) - 1)


@pytest.mark.parametrize("method", [form, sorm])
@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (rotated(lambda a, b: (a - 2.2) * (a - 2.6), 2, 0), "thin band"),
        (rotated(lambda a, b, c: (a - 5) * (a - 5.001), 3, 0), "thin band"),
        (BENCHMARKS["RP31"].problem, "departs from its approximation"),
        (BENCHMARKS["RP54"].problem, "too strongly curved"),
    ],
)
def test_out_of_their_depth_they_warn(method, problem, message):
    with pytest.warns(ConvergenceWarning, match=message):
        method(problem)


def test_a_surface_that_wraps_round_the_origin():
    with pytest.warns(ConvergenceWarning, match="too strongly curved"):
        form(BENCHMARKS["RP63"].problem)
    for problem in (BENCHMARKS["RP63"].problem, rotated(lambda a, b: 9 - a**2 - b**2, 2, 0)):
        with pytest.raises(ConvergenceError, match="SORM does not apply"):
            sorm(problem)


@pytest.mark.parametrize(
    ("g", "message"),
    [
        (lambda a, b: 1 + a**2 + b**2, "never fails"),
        (lambda a, b: 1 + (a - 1) ** 2 + (b + 2) ** 2, "never fails"),
        (lambda a, b: np.exp(-a), "never fails"),
        (lambda a, b: -1 - a**2, "failure seems to be certain"),
    ],
)
def test_no_design_point_raises_with_the_cause(g, message):
    with pytest.raises(ConvergenceError, match=message):
        form(Problem(g, [NORMAL] * 2))


def test_nan_met_only_by_the_checks_warns_with_the_point():
    with pytest.warns(ConvergenceWarning, match=r"incomplete.*NaN at u = -\d"):
        assert form(Problem(lambda u: np.sqrt(u + 2) - 1.3, [NORMAL])).beta == pytest.approx(0.31)


def test_a_longer_difference_step_copes_with_a_rounded_g():
    problem = Problem(lambda a, b: np.round(3 - 0.6 * a - 0.8 * b, 4), [NORMAL] * 2)
    assert form(problem, difference_step=0.1).beta == pytest.approx(3, abs=1e-3)


def test_the_budget():
    problem = plane(3).problem
    with pytest.warns(ConvergenceWarning, match="max_evaluations = 40 ran out"):
        assert form(problem, max_evaluations=40).beta == pytest.approx(3)
    with pytest.raises(ConvergenceError, match="max_evaluations = 8 ran out"):
        form(problem, max_evaluations=8)


@pytest.mark.parametrize("start", [[1], {"u1": 0}, [0, np.nan]])
def test_a_bad_start_is_refused(start):
    with pytest.raises(ValueError, match="start must"):
        form(concave().problem, start=start)


def test_a_long_table_prints_only_the_most_important_variables():
    text = str(form(Problem(lambda *u: 3 - u[17], [NORMAL] * 20)))
    assert "x18" in text
    assert "100.0%" in text
    assert "and 8 variables" in text


@pytest.mark.filterwarnings("ignore::rel_core.ConvergenceWarning")
@pytest.mark.parametrize("method", [form, sorm])
@pytest.mark.parametrize(
    ("g", "safe"),
    [
        (lambda a, b, c: 10 / (4 + 2 * a) - 1, 1 - TAIL(2) - TAIL(3)),
        (lambda a, b, c: np.where(a > 2, -1, 1), 1 - TAIL(2)),
        (lambda a, b, c: np.where(a > 1.5, -np.inf, 3 - b), TAIL(-1.5) * TAIL(-3)),
        (
            lambda a, b, c: np.minimum(10 * np.maximum(1.5 - a, 3 - 2 * c), 3 - b),
            (1 - TAIL(1.5) ** 2) * TAIL(-3),
        ),
        (lambda a, b, c: np.maximum(3 - a, 0), 1 - TAIL(3)),
    ],
    ids=["pole", "step", "jump", "corner", "clipped"],
)
def test_a_mode_whose_slope_misleads_is_followed_by_its_sign(method, g, safe):
    assert method(rotated(g, 3, seed=0)).probability == pytest.approx(1 - safe, rel=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_a_single_jump_is_not_taken_for_rounding(seed):
    with warnings.catch_warnings(action="ignore"):
        result = form(rotated(lambda a, b, c: np.where(a > 2.5, -1, 1), 3, seed))
    assert result.probability == pytest.approx(TAIL(2.5), rel=0.01)


@pytest.mark.parametrize("unit", [1e20, 1e160, 1e250])
def test_a_change_of_units_is_not_learnt_as_curvature(unit):
    def g(a, b):
        margin = 3 - a + 0.1 * (b - 0.3) ** 2
        return np.where(margin < 1, unit * margin, margin)

    nearest = optimize.minimize_scalar(lambda b: np.hypot(b, 3 + 0.1 * (b - 0.3) ** 2)).fun
    assert form(rotated(g, 2, seed=0)).beta == pytest.approx(nearest, abs=1e-3)


def test_sorm_finds_the_curvature_of_a_margin_clipped_at_zero():
    result = sorm(rotated(lambda a, b: np.maximum(3 - a + 0.1 * b**2, 0), 2, seed=0))
    assert result.design_point.curvatures == pytest.approx([0.2], rel=1e-3)


def beam_column(bending, thrust):
    """A margin with a pole at Euler's load, and the probability of the band before the pole."""
    euler, load = lognormal(mean=900, cov=0.12), gumbel(mean=thrust, cov=0.18)
    band = load.expect(
        lambda n: euler.cdf(n / (1 - bending / (1 - n / 2500))) - euler.cdf(n), ub=1500
    )
    return Problem(lambda e, n: 1 - n / 2500 - bending / (1 - n / e), [euler, load]), band


@pytest.mark.parametrize("thrust", [350, 480])
@pytest.mark.parametrize("bending", [0.06, 0.02])
def test_the_search_does_not_step_over_a_pole(bending, thrust):
    problem, truth = beam_column(bending, thrust)
    with pytest.warns(ConvergenceWarning, match=r"thin band.*pole"):
        result = form(problem)
    assert result.probability == pytest.approx(truth, rel=0.05)
    with warnings.catch_warnings(action="ignore"):
        alone = form(problem, explore=False)
    assert alone.design_point.beta == pytest.approx(result.design_point.beta, abs=0.01)


@pytest.mark.parametrize("bending", [0.004, 0.0005])
def test_a_band_too_thin_to_follow_is_refused(bending):
    with pytest.raises(ConvergenceError, match="changes sign"):
        form(beam_column(bending, 350)[0])


def test_failure_that_cannot_be_followed_raises_with_what_was_found():
    def g(a, b):
        return np.where((a < -2) & (np.sin(3e4 * (a + b)) > 0), -1, 3 - a)

    with pytest.raises(ConvergenceError, match=r"also changes sign.*radial_division") as caught:
        form(Problem(g, [NORMAL] * 2))
    assert not caught.value.result.converged
    assert pytest.approx(3) in [point.beta for point in caught.value.result.design_points]


def test_the_learnt_curvature_makes_a_sharp_bend_cheap():
    problem = rotated(lambda a, b: 3 - a + 5 * (b - 0.3) ** 2, 2, seed=0)
    nearest = optimize.minimize_scalar(lambda b: np.hypot(b, 3 + 5 * (b - 0.3) ** 2)).fun
    with pytest.warns(ConvergenceWarning, match="too strongly curved"):
        result = form(problem, explore=False)
    assert result.beta == pytest.approx(nearest, abs=1e-3)
    assert result.evaluations < 60


@pytest.mark.parametrize("name", ["RP8", "RP22", "RP38", "R-S", "axial-beam"])
def test_the_cost_on_smooth_problems(name):
    problem, calls = BENCHMARKS[name].problem, []

    def g(*x):
        calls.append(np.size(x[0]))
        return problem.g(*x)

    counted, n = Problem(g, problem.variables), problem.dimension
    alone = form(counted, explore=False)
    assert alone.evaluations == sum(calls) <= 9 * n
    result = form(counted)
    assert result.evaluations == sum(calls) - alone.evaluations <= 60 * n
    assert 2 * n < result.evaluations - result.check_evaluations < 13 * n
    assert alone.beta == pytest.approx(result.beta, abs=2e-5)


def test_a_corner_at_the_origin_is_reported():
    with pytest.warns(ConvergenceWarning, match="departs from its approximation"):
        form(Problem(np.maximum, [NORMAL] * 2))


def test_a_start_may_be_keyed_by_symbols():
    r, s = sympy.symbols("r s")
    problem = Problem(sympy.lambdify((s, r), r - s), {r: stats.norm(10, 3), s: stats.norm(0, 4)})
    assert form(problem, start={s: 5, r: 6}).beta == pytest.approx(2)
