import numpy as np
import pytest
from scipy import stats

from rel_core.limit_state import Problem, line_sampling
from rel_core.notebook.limit_states import benchmarks, plane

BENCHMARKS = benchmarks()


@pytest.mark.parametrize("beta", [-2, 0.5, 3, 12])
def test_a_plane_is_exact(beta):
    problem, truth = plane(6, beta)
    assert line_sampling(problem, rng=0).probability == pytest.approx(truth, rel=1e-6, abs=0)


@pytest.mark.parametrize("name", [name for name in BENCHMARKS if name != "RP63"])
def test_the_benchmarks(name):
    problem, truth = BENCHMARKS[name]
    result = line_sampling(problem, rng=0)
    assert result.converged
    assert abs(result.probability - truth) < 4 * result.error


@pytest.mark.parametrize("name", ["RP8", "RP14", "RP38"])
def test_one_per_cent_in_5000_evaluations_with_an_honest_error(name):
    problem, truth = BENCHMARKS[name]
    results = [line_sampling(problem, rng=seed) for seed in range(50)]
    assert max(result.evaluations for result in results) <= 5000
    assert sum(abs(r.probability - truth) <= 2 * r.error for r in results) >= 45
    assert np.sqrt(np.mean([(r.probability / truth - 1) ** 2 for r in results])) < 0.011


def test_a_ring_of_design_points():
    strength = stats.lognorm(0.1, scale=10)
    problem = Problem(lambda r, a, b: r - np.hypot(a, b), [strength, *[stats.norm(0, 2.3)] * 2])
    result = line_sampling(problem, rng=0)
    truth = strength.expect(lambda r: np.exp(-(r**2) / (2 * 2.3**2)))
    assert abs(result.probability - truth) < 4 * result.error


def test_a_line_that_also_fails_on_the_near_side():
    problem = Problem(lambda a, b: (3 - a) * np.abs(a - 1.5) - 0.02 * (a < 3), [stats.norm()] * 2)
    a = np.linspace(-8, 8, 1_600_001)
    truth = stats.norm.pdf(a[problem.g(a, 0) <= 0]).sum() * 1e-5
    result = line_sampling(problem, rtol=0.03, rng=0)
    assert abs(result.probability - truth) < 4 * result.error


def test_parallel_planes_are_counted_once():
    modes = {"near": lambda a, b: 3 - a, "far": lambda a, b: 3.2 - a, "other": lambda a, b: 3 - b}
    result = line_sampling(Problem(modes, [stats.norm()] * 2), rng=0)
    assert abs(result.probability - (1 - stats.norm.cdf(3) ** 2)) < 4 * result.error
    assert result.evaluations < 5000


def test_lines_follow_the_edge_of_a_parallel_pair():
    modes = {"a": lambda x, y, z: 2.5 - x, "b": lambda x, y, z: 2.2 - y}
    result = line_sampling(Problem(modes, [stats.norm()] * 3, cut_sets=[("a", "b")]), rng=0)
    assert abs(result.probability - stats.norm.sf([2.5, 2.2]).prod()) < 4 * result.error
    assert result.evaluations < 5000
