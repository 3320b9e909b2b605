import numpy as np
import pytest
from scipy import special, stats

from rel_core import ConvergenceError, ConvergenceWarning, limit_state
from rel_core.distributions import gumbel, lognormal
from rel_core.limit_state import Problem, importance_sampling, monte_carlo, subset_simulation
from rel_core.limit_state._running.estimate import Estimate
from rel_core.notebook.limit_states import benchmarks, concave, plane

BENCHMARKS = benchmarks()
NORMAL, TAIL = stats.norm(), stats.norm.sf


def test_monte_carlo_reports_the_binomial_error():
    problem, truth = concave()
    result = monte_carlo(problem, samples=100_000, rng=0)
    p = result.probability
    assert result.error == pytest.approx(np.sqrt(p * (1 - p) / 100_000))
    assert result.evaluations == 100_005
    assert abs(p - truth) < 4 * result.error


def test_importance_sampling_has_the_variance_of_theory_on_a_plane():
    problem, truth = plane(4)
    result = importance_sampling(problem, samples=200_000, defensive=0, rng=0)
    variance = np.exp(9) * special.ndtr(-6) - truth**2
    assert result.error == pytest.approx(np.sqrt(variance / 200_000), rel=0.01)
    assert abs(result.probability - truth) < 4 * result.error


@pytest.mark.parametrize("name", [name for name in BENCHMARKS if name != "RP63"])
def test_importance_sampling_on_the_benchmarks(name):
    problem, truth = BENCHMARKS[name]
    result = importance_sampling(problem, rtol=0.02, rng=0)
    assert result.converged
    assert abs(result.probability - truth) < 4 * result.error


def test_the_defensive_samples_find_a_mode_that_has_no_centre():
    problem = Problem(lambda x: 6 - np.abs(x - 10), [stats.norm(10, 2)])
    half, whole = (
        importance_sampling(problem, centres=[16], defensive=share, rng=0).probability
        for share in (0, 0.1)
    )
    assert (half, whole) == pytest.approx(special.ndtr(-3) * np.array([1, 2]), rel=0.04)


def test_importance_sampling_centres_on_a_corner():
    problem = Problem(lambda *u: 1.5 - np.min(u, axis=0), [stats.norm()] * 4)
    result = importance_sampling(problem, rtol=0.03, rng=0, max_evaluations=500_000)
    assert abs(result.probability - special.ndtr(-1.5) ** 4) < 4 * result.error


@pytest.mark.parametrize("name", ["RP107", "RP54", "RP63"])
def test_subset_simulation_solves_the_large_benchmarks(name):
    problem, truth = BENCHMARKS[name]
    result = subset_simulation(problem, rtol=0.03, rng=0)
    assert result.converged
    assert result.probability == pytest.approx(truth, rel=0.1)


def test_subset_levels_have_the_probabilities_of_their_thresholds():
    result = subset_simulation(plane(1, 4).problem, rtol=0.03, level_probability=0.2, rng=0)
    assert result.thresholds[-1] == 0
    assert result.level_probabilities[:-1] == pytest.approx([0.2] * 6, abs=0.05)
    exact = special.ndtr(np.array(result.thresholds) - 4)
    np.testing.assert_allclose(np.cumprod(result.level_probabilities), exact, rtol=0.1)
    assert np.prod(result.level_probabilities) == pytest.approx(result.probability, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "g", [lambda a, b: np.ceil(3 - a), lambda a, b: np.where(a > 3, -1, 1)], ids=["stairs", "step"]
)
def test_subset_simulation_copes_with_a_flat_g(g):
    result = subset_simulation(Problem(g, [stats.norm()] * 2), rtol=0.05, rng=0)
    assert abs(result.probability - special.ndtr(-3)) < 4 * result.error


def test_monte_carlo_out_of_its_depth_warns():
    with pytest.warns(ConvergenceWarning, match="before rtol = 0.01 was assured"):
        monte_carlo(plane(2, 3.5).problem, max_evaluations=100_000, rng=0)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (monte_carlo, {"samples": 1e13}),
        (monte_carlo, {"samples": 2.5}),
        (importance_sampling, {"defensive": 1}),
        (importance_sampling, {"centres": [1, 2, 3]}),
        (subset_simulation, {"level_probability": 0.9}),
        (subset_simulation, {"samples": 1e9}),
    ],
)
def test_bad_options_are_refused(method, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must"):
        method(concave().problem, **options)


def test_importance_sampling_centres_on_a_mode_that_has_no_design_point():
    problem = Problem(lambda a, b: np.where(a > 3.5, -1, 5 - b), [stats.norm()] * 2)
    results = [importance_sampling(problem, rtol=0.05, rng=seed) for seed in range(20)]
    truth = stats.norm.sf([3.5, 5]).sum()
    assert sum(abs(each.probability - truth) < 2 * each.error for each in results) >= 17
    assert max(each.evaluations for each in results) < 5000


@pytest.mark.parametrize("unit", [1, 1e-250])
def test_the_running_mean_agrees_with_scipy(unit):
    scores = np.random.default_rng(0).random((16, 60))
    alone, in_copies = Estimate(None, 0.01), Estimate(None, 0.01, copies=16)
    for block in np.split(unit * scores, [7, 30], axis=1):
        alone.add(block)
        in_copies.add(block)
    assert alone.value / unit == pytest.approx(scores.mean())
    assert alone.error / unit == pytest.approx(stats.sem(scores, None, ddof=0))
    assert in_copies.error / unit == pytest.approx(1.25 * stats.sem(scores.mean(axis=1)), rel=0.01)


def average(f, variable):
    u = np.linspace(-10, 10, 20_001)
    x = np.where(u > 0, variable.isf(TAIL(u)), variable.ppf(TAIL(-u)))
    return np.average(f(x), weights=NORMAL.pdf(u))


def tie():
    strength, load = lognormal(mean=35, cov=0.12), gumbel(mean=5, cov=0.3)
    return Problem(lambda r, s: r - s, [strength, load]), average(load.sf, strength)


@pytest.mark.parametrize("case", [plane(2, 5), plane(6, 8), tie()], ids=["5", "8", "tie"])
def test_subset_simulation_converges_on_a_rare_failure_with_its_defaults(case):
    problem, truth = case
    result = subset_simulation(problem, rng=0)
    assert result.converged
    assert len(result.thresholds) > 6
    assert abs(result.probability - truth) < 3 * result.error < 0.16 * truth
    assert 0 < result.check_evaluations < result.evaluations / 4 < 4_000_000


@pytest.mark.parametrize(
    "g",
    [
        lambda a, b: np.minimum(1e8 * (5 - a), 5.2 - b),
        lambda a, b: {"a": 25 - a * abs(a), "b": np.expm1(5.2 - b)},
        lambda a, b: np.where((a > 5) | (b > 5.2), -1, 1),
    ],
    ids=["unlike units", "unlike shapes", "no slope"],
)
def test_subset_simulation_finds_failure_that_its_walks_pass_by(g):
    result = subset_simulation(Problem(g, [NORMAL] * 2), rtol=0.05, rng=0)
    assert result.converged
    assert abs(result.probability - TAIL(5) - TAIL(5.2)) < 3 * result.error
    assert np.prod(result.level_probabilities) == pytest.approx(result.probability, rel=1e-9, abs=0)
    assert result.evaluations < 2_000_000


def test_subset_simulation_finds_a_rare_accident():
    variables = [stats.norm(25, 1.5), stats.bernoulli(1e-8), stats.norm(12.5, 1.4)]
    problem = Problem(lambda r, hit, s: r * (1 - hit / 2) - s, variables)
    result = subset_simulation(problem, rtol=0.05, rng=0)
    assert abs(result.probability - TAIL(12.5 / np.hypot(1.5, 1.4)) - 0.5e-8) < 3 * result.error


@pytest.mark.parametrize("budget", [1000, 10_000, 100_000])
def test_subset_simulation_on_a_small_budget_has_an_honest_error(budget):
    problem, truth = plane(3, 4.5)
    with pytest.warns(ConvergenceWarning, match="budget"):
        results = [subset_simulation(problem, max_evaluations=budget, rng=s) for s in range(10)]
    assert sum(abs(each.probability - truth) < 3 * each.error for each in results) >= 7


@pytest.mark.parametrize("bending", [0.03, 0.002])
@pytest.mark.parametrize(
    "name", ["radial_division", "importance_sampling", "line_sampling", "subset_simulation"]
)
def test_a_beam_column_that_fails_in_a_thin_band_before_its_pole(name, bending):
    euler, axial = lognormal(mean=1000, cov=0.1), gumbel(mean=450, cov=0.2)

    def band(n):
        return euler.cdf(n / (1 - bending / (1 - n / 2000).clip(0.1))) - euler.cdf(n)

    problem = Problem(lambda pe, n: 1 - n / 2000 - bending / (1 - n / pe), [euler, axial])
    result = getattr(limit_state, name)(problem, rtol=0.05, rng=0)
    assert result.converged
    assert abs(result.probability - average(band, axial)) < 4 * result.error


@pytest.mark.parametrize("name", ["importance_sampling", "line_sampling", "subset_simulation"])
def test_thirty_like_members_in_one_g(name):
    problem = Problem(lambda *u: 5 - np.max(u, axis=0), [NORMAL] * 30)
    result = getattr(limit_state, name)(problem, rtol=0.05, rng=0)
    assert abs(result.probability - 30 * TAIL(5)) < 4 * result.error


def test_monte_carlo_refuses_when_its_usual_budget_sees_few_failures():
    with pytest.raises(ConvergenceError, match="subset_simulation") as caught:
        monte_carlo(plane(1, 5).problem, rng=0)
    assert abs(caught.value.result.probability - TAIL(5)) < 4 * caught.value.result.error
