"""What all the methods promise: the awkward limit states, and the options for costly models."""

import math
import multiprocessing
import os
import re
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import special, stats

from rel_core import ConvergenceWarning, limit_state
from rel_core.limit_state import Problem, form, monte_carlo, radial_division, sorm
from rel_core.notebook.limit_states import _rp8, benchmarks, concave, plane

PAIR = [stats.norm()] * 2
INTEGRATORS = {
    name: partial(getattr(limit_state, name), rtol=0.05, rng=0)
    for name in (
        "radial_division",
        "monte_carlo",
        "importance_sampling",
        "line_sampling",
        "subset_simulation",
    )
}
METHODS = INTEGRATORS | {"form": form, "sorm": sorm}
integrators = pytest.mark.parametrize("method", INTEGRATORS.values(), ids=INTEGRATORS)
methods = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def assert_close(result, truth):
    assert abs(result.probability - truth) <= 4 * (result.error or 1e-6 * truth)
    assert result.beta == pytest.approx(-special.ndtri(result.probability), abs=1e-9)
    assert result.converged


@methods
@pytest.mark.parametrize(
    ("problem", "beta"),
    [
        (Problem(lambda a, b: -1 - a, PAIR), -1),
        (Problem(lambda a, b: a, PAIR), 0),
        (Problem(lambda a, b: np.expm1(a - b), PAIR), 0),
        (Problem(lambda *u: 2 - u[3], [stats.norm()] * 7), 2),
        (Problem(lambda a, b: 1e-200 * (2 - a), PAIR), 2),
        (Problem(lambda a, b: 1e200 * (2 - a), PAIR), 2),
        (
            Problem(
                lambda a, b: a / 1e12 - b * 1e9, [stats.norm(4e12, 6e11), stats.norm(2e-9, 8e-10)]
            ),
            2,
        ),
        (Problem(lambda r, s: r - s, [stats.norm(4, 1), stats.norm(2, 1)], 0.5), 2),
    ],
    ids=[
        "origin fails",
        "on surface",
        "on curved",
        "unused",
        "tiny",
        "huge",
        "units",
        "correlated",
    ],
)
def test_awkward_but_well_posed_problems(method, problem, beta):
    assert_close(method(problem), special.ndtr(-beta))


@pytest.mark.parametrize("name", [name for name in METHODS if name != "monte_carlo"])
def test_a_gumbel_tail_at_1e_minus_20(name):
    options = {"rtol": 0.2} if name == "subset_simulation" else {}
    result = METHODS[name](Problem(lambda x: 45 - x, [stats.gumbel_r()]), **options)
    assert_close(result, -np.expm1(-np.exp(-45)))


@integrators
@pytest.mark.parametrize("g", [lambda a, b: (a - 2.2) * (a - 2.6), lambda a, b: abs(a - 2.4) - 0.2])
def test_a_band(method, g):
    assert_close(method(Problem(g, PAIR)), special.ndtr(-2.2) - special.ndtr(-2.6))


@integrators
def test_two_design_points(method):
    for problem, truth in (concave(), benchmarks()["RP75"]):
        assert_close(method(problem), truth)


@integrators
def test_never_failing_gives_a_bound_and_an_infinite_index(method):
    with pytest.warns(ConvergenceWarning, match="no failure seen.*upper bound") as caught:
        result = method(Problem(lambda a, b: 1 + a**2 + b**2, PAIR), max_evaluations=1_000_000)
    assert (result.probability, result.beta, result.converged) == (0, np.inf, False)
    assert 0 < result.upper_bound < 2e-4
    assert "no failure seen; below" in str(result)
    assert caught[0].filename == __file__


def test_the_bound_holds_for_a_failure_too_rare_to_see():
    problem, truth = plane(2, 5)
    with pytest.warns(ConvergenceWarning, match="no failure seen"):
        result = monte_carlo(problem, samples=10_000, rng=0)
    assert truth < result.upper_bound == pytest.approx(3e-4, rel=0.01)


@integrators
@pytest.mark.parametrize("g", [lambda a, b: -1 - a**2, lambda a, b: 0])
def test_certain_failure(method, g):
    result = method(Problem(g, PAIR))
    assert (result.probability, result.beta) == (1, -np.inf)


@methods
@pytest.mark.parametrize(
    "g",
    [
        lambda u: np.sqrt(u + 2) - 0.5,
        lambda u: math.sqrt(u + 2) - 0.5,
        lambda u: (float(u) + 2) ** 0.5 - 0.5,
        lambda u: np.ma.sqrt(u + 2) - 0.5,
    ],
    ids=["nan", "domain error", "complex", "masked"],
)
def test_an_undefined_value_raises_with_the_point(method, g):
    with pytest.raises(ValueError, match=r"at u = ") as caught:
        method(Problem(g, [stats.norm()]))
    assert float(re.search(r"at u = (-[\d.]+)", str(caught.value))[1]) < -2


@pytest.mark.parametrize(
    ("g", "message"),
    [
        (lambda a, b: a > 3, "True or False"),
        (lambda a, b: np.array([3 - a, 3 - b]), "one value for each point"),
        (lambda a, b: None, "got None"),
    ],
)
def test_a_g_that_returns_the_wrong_thing_is_refused(g, message):
    with pytest.raises(ValueError, match=message):
        radial_division(Problem(g, PAIR))


def test_an_error_inside_g_is_passed_on_with_the_point():
    with pytest.raises(KeyError) as caught:
        monte_carlo(Problem(lambda a, b: {}["missing"], PAIR))
    assert "g raised this at a = " in caught.value.__notes__[0]


@integrators
@pytest.mark.parametrize(
    "g",
    [lambda a, b: 1 - max(a, b), lambda a, b: 1 - np.max([a, b]) + 0 * a],
    ids=["refuses arrays", "mixes up the points"],
)
def test_a_scalar_only_g_gives_the_same_result(method, g):
    reference = method(Problem(lambda a, b: 1 - np.maximum(a, b), PAIR))
    assert method(Problem(g, PAIR)).probability == reference.probability


@integrators
@pytest.mark.parametrize(
    ("g", "truth"),
    [
        (lambda a, b: np.minimum(2 - a, 3 - np.max([b, -b])), 1 - 0.97724987 * 0.99730020),
        (lambda a, b: 3 - a if np.all(b < 2) else 2 - a, 0.00134990 * 0.97724987 + 0.02275013**2),
    ],
    ids=["max", "all"],
)
def test_a_g_that_mixes_up_the_points_only_far_from_the_medians(method, g, truth):
    assert_close(method(Problem(g, PAIR), rtol=0.1), truth)


@pytest.mark.parametrize("refuses", [False, True], ids=["nan", "raises"])
def test_a_g_that_is_undefined_only_at_extremes_is_still_given_arrays(refuses):
    def g(a, b):
        if refuses and a.min() < -5:
            raise ValueError("outside the table")
        return np.sqrt(a + 5) - 2 + np.zeros(len(b))

    result = monte_carlo(Problem(g, PAIR), samples=20_000, rng=0)
    assert result.evaluations < 20_100
    assert abs(result.probability - special.ndtr(-1)) < 4 * result.error


@methods
@pytest.mark.parametrize("penalty", [1e9, np.inf])
def test_a_jump_beside_the_origin_is_not_taken_for_the_surface(method, penalty):
    problem = Problem(lambda a, b: np.where(a < 0, penalty, 2 - a), PAIR)
    assert_close(method(problem), special.ndtr(-2))


def test_a_g_that_changes_its_arguments_does_no_harm():
    def g(a, b):
        a -= 2
        return -a

    assert_close(radial_division(Problem(g, PAIR)), special.ndtr(-2))


@methods
def test_evaluations_are_counted_and_batches_bounded(method):
    sizes = []

    def g(a, b):
        sizes.append(len(a))
        return 2 - a

    assert method(Problem(g, PAIR), batch_size=50).evaluations == sum(sizes)
    assert 10 < max(sizes) <= 50


@integrators
@pytest.mark.parametrize("budget", [1, 30, 200, 1000, 5000, 40_000])
@pytest.mark.parametrize("dimension", [2, 5])
def test_a_budget_stops_the_run_with_a_warning(method, budget, dimension):
    problem, truth = plane(dimension, 1.5)
    with pytest.warns(ConvergenceWarning, match="budget of max_evaluations"):
        result = method(problem, rtol=1e-13 if dimension == 2 else 1e-5, max_evaluations=budget)
    assert result.evaluations <= budget
    assert not result.converged
    if budget >= 1000:
        assert abs(result.probability - truth) < 4 * result.error < np.inf


@pytest.mark.parametrize("options", [{"rule": "gauss"}, {"rule": "paper", "steps": 32}])
def test_a_budget_stops_a_grid_rule(options):
    problem, truth = plane(5, 1.5)
    with pytest.warns(ConvergenceWarning, match="budget of max_evaluations"):
        result = radial_division(problem, rtol=1e-5, max_evaluations=100_000, **options)
    assert result.probability == pytest.approx(truth, rel=0.1)


@methods
def test_the_progress_bar_is_drawn_only_on_request(method, capsys):
    problem = plane(2, 2).problem
    quiet = method(problem)
    assert capsys.readouterr() == ("", "")
    assert method(problem, progress=True).probability == quiet.probability
    assert f"{quiet.evaluations}/{quiet.evaluations}" in capsys.readouterr().err


@methods
@pytest.mark.parametrize(
    "options", [{"max_evaluations": 0}, {"executor": 4}, {"batch_size": 0.5}], ids=str
)
def test_bad_options_are_refused(method, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must"):
        method(concave().problem, **options)


@integrators
def test_a_bad_rtol_or_problem_is_refused(method):
    with pytest.raises(ValueError, match="rtol must be greater than 0"):
        method(concave().problem, rtol=0)
    with pytest.raises(ValueError, match="problem must be a Problem"):
        method(lambda u: u)


# Workers must be able to import g, so it comes from the package and not from this file.
FRAME = Problem(_rp8, [stats.lognorm(0.2, scale=m) for m in (90, 90, 90, 90, 50, 40)], 0.2)


def assert_same_with(executor, method, problem=FRAME):
    here, there = method(problem), method(problem, executor=executor)
    assert (there.probability, there.error) == (here.probability, here.error)
    assert there.evaluations == here.evaluations


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@methods
def test_a_process_pool_gives_the_same_result(method, processes):
    assert_same_with(processes, method)


def test_threads_give_the_same_result_for_a_scalar_only_g():
    with ThreadPoolExecutor(3) as pool:
        assert_same_with(pool, radial_division, Problem(lambda a, b: 2 - math.hypot(a, b), PAIR))


def test_a_g_that_cannot_be_pickled_says_what_to_do(processes):
    with pytest.raises(Exception, match="top level"):
        radial_division(concave().problem, executor=processes)


def test_nan_in_a_worker_raises_with_the_point(processes):
    with pytest.raises(ValueError, match="NaN at x"):
        monte_carlo(Problem(np.log, [stats.norm(1, 1)]), executor=processes, rng=0)


def test_a_dask_cluster_gives_the_same_result():
    distributed = pytest.importorskip("distributed")
    here = os.getpid()
    remote = Problem(lambda a, b: (5 if os.getpid() == here else 2) - a, PAIR)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cluster = distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        )
    with cluster, distributed.Client(cluster) as client:
        executor = client.get_executor(pure=False)
        for name in ("radial_division", "importance_sampling"):
            assert_same_with(executor, METHODS[name])
        assert form(remote, executor=executor).beta == pytest.approx(2)
