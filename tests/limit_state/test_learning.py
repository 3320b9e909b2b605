"""Active learning: its answers, its errors, and the evaluations that it must not lose."""

import math
import re
import tempfile
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from rel_core import ConvergenceWarning
from rel_core.distributions import lognormal
from rel_core.limit_state import Problem, active_learning
from rel_core.limit_state._learning import kriging as _kriging
from rel_core.notebook.limit_states import benchmarks, plane

PAIR = [stats.norm()] * 2
PARABOLA = benchmarks()["RP22"]


class Counted:
    """The parabola, which records its calls, and raises `fault` at the chosen ones."""

    def __init__(self, fault=None, at=()):
        self.calls, self.fault, self.at, self.lock = [], fault, at, threading.Lock()
        self.problem = Problem(lambda a, b: self(a, b), PAIR)

    def __call__(self, a, b):
        with self.lock:
            self.calls.append((a, b))
            if len(self.calls) in self.at:
                raise self.fault
        return PARABOLA.problem.g(a, b)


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


@pytest.mark.parametrize("parallel", [False, True])
def test_named_modes_in_their_own_units(parallel):
    modes = {"a": lambda a, b: 1e-6 * (2 - a), "b": lambda a, b: 1e9 * (2.2 - b)}
    p, q = special.ndtr([-2, -2.2])
    result = active_learning(Problem(modes, PAIR, cut_sets=[modes] if parallel else None), rng=0)
    assert_right(result, p * q if parallel else p + q - p * q)
    assert result.evaluations < 30
    assert result.values["b"] == pytest.approx(1e9 * (2.2 - result.points[:, 1]))


def test_a_mode_that_the_first_points_miss_is_found_by_the_probes():
    hidden = Problem(lambda a, b, c: min(3.6 - a, 4 * (3.7 + b)), [stats.norm()] * 3)
    for seed in range(3):
        result = active_learning(hidden, rtol=0.05, rng=seed)
        assert result.probability == pytest.approx(special.ndtr([-3.6, -3.7]).sum(), rel=0.15)


def test_the_error_of_a_run_cut_short_is_mostly_the_surrogates():
    problem, truth = benchmarks()["four-branch"]
    with pytest.warns(ConvergenceWarning, match="max_evaluations = 20 ran out"):
        result = active_learning(problem, max_evaluations=20, rng=0)
    assert (result.evaluations, result.converged) == (20, False)
    assert result.surrogate_error > 0.9 * result.error > 0.02 * truth


def test_a_budget_too_small_for_any_estimate():
    with pytest.warns(ConvergenceWarning, match="before there was any estimate"):
        assert math.isnan(active_learning(plane(3).problem, max_evaluations=2).probability)


@pytest.mark.parametrize("g", [lambda a, b: 1.0, lambda a, b: 1 + a * a], ids=["flat", "bowl"])
def test_a_g_that_never_fails(g):
    with pytest.warns(ConvergenceWarning) as caught:
        result = active_learning(Problem(g, PAIR), max_evaluations=60, rng=0)
    assert "extrapolation" in " ".join(str(warning.message) for warning in caught)
    assert result.probability < 1e-12
    assert not result.converged


def test_every_call_is_counted_and_an_executor_changes_nothing(capsys):
    g = Counted()
    alone = active_learning(g.problem, rng=3)
    assert alone.evaluations == len(g.calls)
    assert alone.points == pytest.approx(np.array(g.calls))
    with ThreadPoolExecutor(3) as pool:
        assert active_learning(g.problem, rng=3, executor=pool, progress=True) == alone
    assert f"100%  {alone.evaluations} evaluations" in capsys.readouterr().err


def test_a_process_pool():
    problem, truth = benchmarks()["RP8"]
    with ProcessPoolExecutor(2) as pool:
        assert_right(active_learning(problem, rng=0, executor=pool), truth)


@pytest.mark.parametrize("call", [1, 10])
def test_one_failed_run_is_set_aside(call):
    g = Counted(RuntimeError("the mesh is tangled"), at=[call])
    with pytest.warns(ConvergenceWarning, match=r"1 of \d+ runs.*the mesh is tangled"):
        result = active_learning(g.problem, rng=0)
    assert_right(result, PARABOLA.probability)
    assert np.isnan(result.values["g"]).sum() == 1


def test_a_g_that_has_no_value_wherever_it_would_fail_is_not_trusted():
    problem = Problem(lambda a, b: math.sqrt(2.5 - a) + 0.1, PAIR)
    with pytest.warns(ConvergenceWarning):
        assert not active_learning(problem, rng=0, max_evaluations=60).converged


def test_a_g_that_never_works_raises_its_own_error():
    with pytest.raises(KeyError, match="node"):
        active_learning(Problem(lambda a, b: {}["node"], PAIR))


@pytest.mark.parametrize("threads", [0, 2])
@pytest.mark.parametrize("named", [False, True])
def test_an_interrupted_run_goes_on_from_its_journal(tmp_path, monkeypatch, named, threads):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    g = Counted(KeyboardInterrupt(), at=[10])
    with ThreadPoolExecutor(2) as pool, pytest.raises(KeyboardInterrupt) as caught:
        journal = tmp_path / "runs.csv" if named else None
        active_learning(g.problem, rng=0, journal=journal, executor=pool if threads else None)
    (journal,) = tmp_path.rglob("*.csv")
    assert repr(str(journal)) in caught.value.__notes__[0]
    paid, again = set(g.calls) - {g.calls[9]}, Counted()
    result = active_learning(again.problem, journal=journal, rng=1)
    assert_right(result, PARABOLA.probability)
    assert paid <= set(map(tuple, result.points))
    assert len(paid & set(again.calls)) == 1
    assert result.evaluations == len(again.calls) == len(result.points) - len(paid) + 1


def test_a_result_can_be_resumed_with_other_distributions():
    first = active_learning(PARABOLA.problem, rng=0)
    narrower = Problem(PARABOLA.problem.g, [stats.norm(0, 0.9)] * 2)
    truth = integrate.quad(
        lambda v: stats.norm.pdf(v) * special.ndtr(-(2.5 + 0.2 * (0.9 * v) ** 2) / 0.9), -9, 9
    )[0]
    second = active_learning(narrower, resume=first, rng=0)
    assert_right(second, truth)
    assert second.evaluations < first.evaluations / 2


def test_a_journal_is_never_misread(tmp_path):
    journal = tmp_path / "runs.csv"
    first = active_learning(PARABOLA.problem, rng=0, journal=journal)
    whole = journal.read_bytes()
    with pytest.raises(ValueError, match="g must be the function whose runs were kept"):
        active_learning(Problem(lambda a, b: 2.6 - a, PAIR), journal=journal)
    with pytest.raises(ValueError, match=re.escape("with the columns ['r', 's', 'g (g)']")):
        active_learning(Problem(lambda r, s: r - s, PAIR), journal=journal)
    assert journal.read_bytes() == whole
    journal.write_bytes(whole + b"2.0,2.0,-0")
    second = active_learning(PARABOLA.problem, rng=0, journal=journal)
    assert len(second.points) == len(first.points) + second.evaluations - 1
    assert np.loadtxt(journal, delimiter=",", skiprows=1)[:, :2] == pytest.approx(second.points)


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
