"""Active learning: its answers, its errors, and its refusals."""

import math
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from rel_core import ConvergenceError, ConvergenceWarning
from rel_core.distributions import gumbel, lognormal
from rel_core.limit_state import Problem, active_learning
from rel_core.limit_state._learning import kriging as _kriging
from rel_core.notebook.limit_states import benchmarks, plane

PAIR = [stats.norm()] * 2
PARABOLA = benchmarks()["RP22"]
EULER, AXIAL = lognormal(mean=1000, cov=0.1), gumbel(mean=450, cov=0.2)


def recorded(calls, crash_at=0):
    """The parabola, which notes its calls, and raises at one of them."""

    def g(a, b):
        calls.append((a, b))
        if len(calls) == crash_at:
            raise RuntimeError("the mesh is tangled")
        return PARABOLA.problem.g(a, b)

    return Problem(g, PAIR)


def assert_right(result, truth):
    assert result.converged
    assert abs(result.probability - truth) <= min(3.5 * result.error, 0.05 * truth)


@pytest.mark.parametrize("name", ["four-branch", "RP25", "RP75", "RP111", "RP14", "RP107"])
def test_public_problems(name):
    problem, truth = benchmarks()[name]
    result = active_learning(problem, rng=1)
    assert_right(result, truth)
    assert result.evaluations < 130


@pytest.mark.parametrize(
    ("problem", "beta"),
    [
        (Problem(lambda a: 2 - a, PAIR[:1]), 2),
        (Problem(lambda a, b: -1 - a, PAIR), -1),
        (Problem(lambda a, b: 7 - a, PAIR), 7),
        (Problem(lambda a, b: 1e-200 * (2 - a), PAIR), 2),
        (Problem(lambda a, b: 1e200 * (2 - a), PAIR), 2),
        (Problem(lambda a, b: math.inf if a < -1 else 2 - a, PAIR), 2),
        (Problem(lambda a, b: np.full(len(a), 2.0) - a, PAIR), 2),
        (Problem(lambda r, s, c: r - s - c, [stats.norm(5), stats.norm(2), 1], 0.5), 2),
        (Problem(lambda r, s: r - s, [stats.lognorm(0.8, scale=math.e**4), stats.lognorm(0.6)]), 4),
    ],
    ids=["one", "origin fails", "rare", "tiny", "huge", "inf", "arrays", "correlated", "skewed"],
)
def test_awkward_but_well_posed_problems(problem, beta):
    assert_right(active_learning(problem, rng=0), special.ndtr(-beta))


def test_a_discrete_variable():
    count, strength = stats.poisson(5), lognormal(mean=15, cov=0.1)
    truth = count.pmf(range(60)) @ strength.cdf(range(60))
    assert_right(active_learning(Problem(lambda r, n: r - n, [strength, count]), rng=0), truth)


@pytest.mark.parametrize("seed", range(3))
def test_a_rare_accident(seed):
    chance, loads = 2e-5, [stats.norm(2)] * 4
    problem = Problem(
        lambda r, hit, *s: r * (1 - 0.45 * hit) - sum(s),
        [stats.norm(20, 1.5), stats.bernoulli(chance), *loads],
    )
    intact, damaged = (special.ndtr((8 - 20 * k) / np.hypot(1.5 * k, 2)) for k in (1, 0.55))
    assert_right(active_learning(problem, rng=seed), (1 - chance) * intact + chance * damaged)


@pytest.mark.parametrize("flag", [0, -1])
@pytest.mark.parametrize("seed", range(2))
def test_a_margin_that_only_flags_failure(flag, seed):
    strength, load = lognormal(mean=10, cov=0.1), gumbel(mean=4, cov=0.25)
    problem = Problem(lambda r, s: 1 - s / r if r > s else flag, [strength, load])
    assert_right(active_learning(problem, rng=seed), strength.expect(load.sf))


def test_a_margin_that_drops_to_zero_early_does_not_pass_for_a_smooth_one():
    problem = Problem(lambda a, b: 3.2 - a if a < 3 else 0, PAIR)
    with pytest.warns(ConvergenceWarning, match="ran out"):
        assert not active_learning(problem, rng=0, max_evaluations=60).converged


@pytest.mark.parametrize("bending", [0.03, 0.003])
@pytest.mark.parametrize("seed", range(2))
def test_a_pole_is_refused(bending, seed):
    problem = Problem(lambda pe, n: 1 - n / 2000 - bending / (1 - n / pe), [EULER, AXIAL])
    with pytest.raises(ConvergenceError, match=r"pole: it fails at pe = .*denominator"):
        active_learning(problem, rng=seed)


def test_a_pole_that_is_not_on_the_way_to_the_design_point_is_refused():
    variables = [gumbel(mean=400, cov=0.2), EULER, AXIAL]
    problem = Problem(lambda q, pe, n: 1 - q / 1100 - 0.01 / (1 - n / pe), variables)
    with pytest.raises(ConvergenceError, match="pole"):
        active_learning(problem, rng=0)


def test_the_cure_for_a_pole_works():
    problem = Problem(lambda pe, n: (1 - n / 2000) * (1 - n / pe) - 0.03, [EULER, AXIAL])
    truth = AXIAL.expect(lambda n: EULER.cdf(n / (1 - 0.03 / (1 - n / 2000))), ub=1900)
    assert_right(active_learning(problem, rng=0), truth)


def test_joined_modes_of_unlike_scale_are_refused_and_are_right_when_named():
    def margins(*u):
        return {"bending": 3.6 - sum(u[:3]) / 3**0.5, "sag": 50 * (3.5 - sum(u[3:]) / 3**0.5)}

    variables = [stats.norm()] * 6
    with pytest.raises(ConvergenceError, match="named modes") as caught:
        active_learning(Problem(lambda *u: min(margins(*u).values()), variables), rng=0)
    assert (caught.value.result.evaluations, caught.value.result.converged) == (400, False)
    truth = 1 - special.ndtr(3.6) * special.ndtr(3.5)
    assert_right(active_learning(Problem(margins, variables), rng=0), truth)


@pytest.mark.parametrize("parallel", [False, True])
@pytest.mark.parametrize("form", ["functions", "array functions", "dict"])
def test_named_modes_in_their_own_units(parallel, form):
    modes = {"a": lambda a, b: 1e-6 * (2 - a), "b": lambda a, b: 1e9 * (2.2 - b)}
    g = {
        "functions": modes,
        "array functions": modes | {"b": lambda a, b: 1e9 * (2.2 - b[:])},
        "dict": lambda a, b: {name: mode(a, b) for name, mode in modes.items()},
    }[form]
    p, q = special.ndtr([-2, -2.2])
    result = active_learning(Problem(g, PAIR, cut_sets=[modes] if parallel else None), rng=0)
    assert_right(result, p * q if parallel else p + q - p * q)
    assert result.evaluations - result.check_evaluations < 15
    assert result.check_evaluations < 30
    assert result.values["b"] == pytest.approx(1e9 * (2.2 - result.points[:, 1]))


def test_a_mode_that_the_first_points_miss_is_found_by_the_probes():
    hidden = Problem(lambda a, b, c: min(3.6 - a, 4 * (3.7 + b)), [stats.norm()] * 3)
    for seed in range(3):
        result = active_learning(hidden, rtol=0.05, rng=seed)
        assert result.probability == pytest.approx(special.ndtr([-3.6, -3.7]).sum(), rel=0.15)


def test_a_probe_that_fails_far_out_is_followed_back_to_its_mode():
    def g(a, b, c, d):
        return min(3.2 - (a + b) / 2**0.5, 2 * (3.3 - (c - d) / 2**0.5))

    result = active_learning(Problem(g, [stats.norm()] * 4), rtol=0.05, rng=0)
    assert result.probability == pytest.approx(special.ndtr([-3.2, -3.3]).sum(), rel=0.15)


def test_the_error_of_a_run_cut_short_is_mostly_the_surrogates():
    problem, truth = benchmarks()["four-branch"]
    with pytest.warns(ConvergenceWarning, match="max_evaluations = 20 ran out"):
        result = active_learning(problem, max_evaluations=20, rng=0)
    assert (result.evaluations, result.converged) == (20, False)
    assert result.surrogate_error > 0.9 * result.error > 0.02 * truth


def test_a_budget_too_small_for_any_estimate():
    with pytest.warns(ConvergenceWarning, match="before there was any estimate"):
        assert math.isnan(active_learning(plane(3).problem, max_evaluations=2).probability)


def test_a_tolerance_that_is_out_of_reach():
    with pytest.warns(ConvergenceWarning, match="was not met"):
        result = active_learning(Problem(lambda a: 2 - a, PAIR[:1]), rtol=1e-3, rng=0)
    assert result.probability == pytest.approx(special.ndtr(-2), abs=3.5 * result.error)


def test_too_many_variables_are_refused_before_any_run():
    calls = []
    with pytest.raises(ValueError, match="at most 50 random variables"):
        active_learning(Problem(lambda *u: calls.append(u), [stats.norm()] * 51))
    assert not calls


@pytest.mark.parametrize("g", [lambda a, b: 1.0, lambda a, b: 1 + a * a], ids=["flat", "bowl"])
def test_a_g_that_never_fails(g):
    with pytest.raises(ConvergenceError, match="g failed at no point") as caught:
        active_learning(Problem(g, PAIR), rng=0)
    assert caught.value.result.probability < 1e-12


def test_every_call_is_counted_and_an_executor_changes_nothing(capsys):
    calls = []
    alone = active_learning(recorded(calls), rng=3)
    assert 0 < alone.check_evaluations < alone.evaluations == len(calls)
    assert alone.points == pytest.approx(np.array(calls))
    with ThreadPoolExecutor(3) as pool:
        assert active_learning(recorded([]), rng=3, executor=pool, progress=True) == alone
    assert f"{alone.evaluations}/{alone.evaluations}" in capsys.readouterr().err


def test_a_process_pool():
    problem, truth = benchmarks()["RP8"]
    with ProcessPoolExecutor(2) as pool:
        assert_right(active_learning(problem, rng=0, executor=pool), truth)


@pytest.mark.parametrize("call", [1, 10])
def test_one_failed_run_is_set_aside(call):
    with pytest.warns(ConvergenceWarning, match=r"1 of \d+ runs.*the mesh is tangled"):
        result = active_learning(recorded([], crash_at=call), rng=0)
    assert_right(result, PARABOLA.probability)
    assert np.isnan(result.values["g"]).sum() == 1


@pytest.mark.parametrize(
    "g",
    [
        lambda a, *rest: math.sqrt(2.5 - a) + 0.1,
        lambda a, *rest: 2.5 - a if a < 2.5 else math.nan,
        lambda a, b, *rest: 3 - a + 0 * math.sqrt(3.2 + b),
    ],
    ids=["before failure", "at failure", "elsewhere"],
)
@pytest.mark.parametrize("dimension", [2, 6])
def test_a_g_that_has_no_value_where_it_matters_is_refused(g, dimension):
    with pytest.raises(ConvergenceError, match=r"has no value|failed at no point") as caught:
        active_learning(Problem(g, [stats.norm()] * dimension), rng=0)
    assert caught.value.result.evaluations < 150


def test_a_g_that_has_no_value_only_far_away_is_answered():
    problem = Problem(lambda a, b: 2 - a + 0 * math.sqrt(3.3 + min(b, -b)), PAIR)
    with pytest.warns(ConvergenceWarning, match="gave no value"):
        assert_right(active_learning(problem, rng=0), special.ndtr(-2))


def test_a_g_that_never_works_raises_its_own_error():
    with pytest.raises(KeyError, match="node"):
        active_learning(Problem(lambda a, b: {}["node"], PAIR))


def test_a_result_can_be_resumed_with_other_distributions():
    first = active_learning(PARABOLA.problem, rng=0)
    narrower = Problem(PARABOLA.problem.g, [stats.norm(0, 0.9)] * 2)
    truth = integrate.quad(
        lambda v: stats.norm.pdf(v) * special.ndtr(-(2.5 + 0.2 * (0.9 * v) ** 2) / 0.9), -9, 9
    )[0]
    second = active_learning(narrower, resume=first, rng=0)
    assert_right(second, truth)
    own = [result.evaluations - result.check_evaluations for result in (first, second)]
    assert own[1] < own[0] / 2


@pytest.mark.parametrize(
    "bad", [{"rtol": 0}, {"batch_size": 0}, {"journal": 3}, {"resume": 3}, {"max_evaluations": 0}]
)
def test_bad_options_are_named(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must"):
        active_learning(PARABOLA.problem, **bad)


@pytest.mark.parametrize("smooth", [True, False])
def test_the_likelihood_has_the_gradient_that_it_reports(smooth):
    x = np.random.default_rng(0).standard_normal((3, 15))
    logs, given = np.array([0.2, 0.5, 1.0, -1.0, -6.0]), (x, np.sin(x).sum(axis=0), smooth)
    slopes = optimize.approx_fprime(logs, lambda at: _kriging._misfit(at, *given)[0], 1e-6)
    assert _kriging._misfit(logs, *given)[1] == pytest.approx(slopes, abs=1e-3)
