import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from rel_core import ConvergenceWarning
from rel_core.limit_state import Problem, direction_set, radial_division, ray_crossings
from rel_core.notebook.limit_states import benchmarks, concave, plane

BENCHMARKS = benchmarks()
NORMAL = stats.norm()


def standard(g, dimension):
    return Problem(g, [NORMAL] * dimension)


def along(dimension, seed=0):
    """Return the function that projects a point on a random unit vector."""
    normal = np.random.default_rng(seed).standard_normal(dimension)
    return lambda u: np.tensordot(normal / np.linalg.norm(normal), u, 1)


def between(lower, upper):
    return special.ndtr(-lower) - special.ndtr(-upper)


def assert_solved(result, truth):
    assert result.converged
    assert result.error <= 0.01 * result.probability
    assert abs(result.probability - truth) <= 4 * result.error


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", [n for n, b in BENCHMARKS.items() if b.problem.dimension <= 10])
def test_public_benchmarks(name, seed):
    problem, truth = BENCHMARKS[name]
    result = radial_division(problem, rng=seed)
    assert_solved(result, truth)
    assert result.probability == pytest.approx(truth, rel=0.03)


@pytest.mark.parametrize("rule", ["adaptive", "sobol", "random", "gauss", "paper"])
@pytest.mark.parametrize("dimension", [1, 2, 3, 4])
def test_every_rule_refines_to_rtol(rule, dimension):
    problem, truth = plane(dimension, 2)
    assert_solved(radial_division(problem, rule=rule), truth)


@pytest.mark.parametrize(("case", "rtol"), [(concave(), 1e-7), (plane(3), 3e-4)])
def test_a_tight_rtol_is_met(case, rtol):
    result = radial_division(case.problem, rtol=rtol)
    assert result.error <= rtol * result.probability
    assert result.probability == pytest.approx(case.probability, rel=3 * rtol)


@pytest.mark.parametrize("dimension", [1, 2, 3, 6, 40])
def test_a_sphere_gives_the_chi_law(dimension):
    radius = np.sqrt(dimension) + 2
    result = radial_division(standard(lambda *u: radius**2 - sum(x**2 for x in u), dimension))
    assert result.probability == pytest.approx(stats.chi(dimension).sf(radius), rel=1e-8)


BAND_SHAPES = {
    "parabola": lambda x: x**2 - 1,
    "vee": lambda x: np.abs(x) - 1,
    "narrow well": lambda x: 1 - 2.0 ** (1 - x**2),
    "step": lambda x: np.where(np.abs(x) <= 1, -1.0, 1.0),
}


@pytest.mark.parametrize("shape", BAND_SHAPES)
@pytest.mark.parametrize(
    ("dimension", "middle", "half_width"),
    [(1, 4.2, 0.01), (2, 0.1, 0.005), (2, 2.4, 0.2), (2, 3.3, 0.01), (4, 1.7, 0.03)],
)
def test_thin_bands(shape, dimension, middle, half_width):
    height = along(dimension)
    problem = standard(lambda *u: BAND_SHAPES[shape]((height(u) - middle) / half_width), dimension)
    assert_solved(radial_division(problem), between(middle - half_width, middle + half_width))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("g", "truth"),
    [
        (lambda a, b: (a - 2.2) * (a - 2.200001), between(2.2, 2.200001)),
        (lambda a, b: np.abs(a) - 0.01, between(-0.01, 0.01)),
        (lambda a, b: 0.01 - np.abs(a - 1), 1 - between(0.99, 1.01)),
        (lambda a, b: (2.2 - a) * (2.25 - a) * (2.4 - a), between(2.2, 2.25) + between(2.4, 40)),
        (lambda a, b: np.minimum(3 - a, abs(a - 2.7) - 0.01), between(2.69, 2.71) + between(3, 40)),
        (lambda a, b: np.sin(20 * a), 0.5),
    ],
    ids=["hairline", "through origin", "safe gap", "three roots", "before a plane", "stripes"],
)
def test_crossings_closer_than_the_radial_step(g, truth, seed):
    assert_solved(radial_division(standard(g, 2), rng=seed), truth)


@pytest.mark.parametrize(
    ("dimension", "distance", "radius"),
    [(2, 0, 0.01), (2, 0.5, 0.05), (2, 4, 0.02), (2, 8, 0.2), (3, 3, 0.15), (7, 3, 0.5)],
)
def test_small_islands(dimension, distance, radius):
    height = along(dimension)

    def g(*u):
        return sum(x**2 for x in u) - 2 * distance * height(u) + distance**2 - radius**2

    truth = stats.ncx2.cdf(radius**2, dimension, distance**2)
    assert_solved(radial_division(standard(g, dimension)), truth)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("dimension", "radius"), [(2, 0.02), (3, 0.1), (5, 0.35)])
def test_an_island_beside_a_larger_region(dimension, radius, seed):
    def g(a, b, *rest):
        island = (a - 1.2) ** 2 + (b - 1.6) ** 2 + sum(x**2 for x in rest) - radius**2
        return np.minimum(3.5 + a, island)

    truth = special.ndtr(-3.5) + stats.ncx2.cdf(radius**2, dimension, 4)
    assert_solved(radial_division(standard(g, dimension), rng=seed), truth)


@pytest.mark.parametrize("width", [1e-3, 1e-4])
def test_a_thin_band_before_a_pole(width):
    problem = standard(lambda a, b: 1 - a / 8 - width / (2 - a), 2)
    entry = np.roots([1 / 8, -1.25, 2 - width]).min()
    assert_solved(radial_division(problem), between(entry, 2))


def test_series_and_parallel_systems():
    series = standard(lambda *u: 3.5 - np.max(u, axis=0), 5)
    parallel = standard(lambda *u: 1.5 - np.min(u, axis=0), 4)
    assert_solved(radial_division(series), 1 - special.ndtr(3.5) ** 5)
    assert_solved(radial_division(parallel), special.ndtr(-1.5) ** 4)


@pytest.mark.parametrize(
    "g",
    [
        lambda a, b: (3 - a) ** 3,
        lambda a, b: np.maximum(3 - a, 0),
        lambda a, b: np.where(a > 3, -np.inf, np.inf),
        lambda a, b: np.exp(30) - np.exp(10 * a),
    ],
    ids=["flat root", "zero plateau", "infinite", "steep"],
)
def test_only_the_sign_of_g_matters(g):
    assert_solved(radial_division(standard(g, 2)), special.ndtr(-3))


@given(st.floats(-6, 25))
def test_any_reliability_index_in_two_dimensions(beta):
    problem, truth = plane(2, beta)
    assert_solved(radial_division(problem), truth)


def test_a_failed_origin_keeps_the_digits_of_a_tiny_probability():
    result = radial_division(standard(lambda *u: sum(x**2 for x in u) - 0.01, 12))
    assert result.probability == pytest.approx(stats.chi2(12).cdf(0.01), rel=1e-4, abs=0)


def test_the_error_does_not_vanish_when_copies_put_equally_many_rays_in_a_wedge():
    fraction = 16.05 / 64
    wedge = standard(lambda a, b: np.abs(np.arctan2(b, a)) - np.pi * fraction, 2)
    results = [radial_division(wedge, rng=seed) for seed in range(40)]
    assert sum(abs(r.probability - fraction) <= 2 * r.error for r in results) >= 36


def test_the_default_is_repeatable_and_a_seed_changes_it():
    problem = plane(3).problem
    assert radial_division(problem) == radial_division(problem)
    assert radial_division(problem, rng=1) != radial_division(problem, rng=2)


@pytest.mark.parametrize(
    ("dimension", "steps", "count", "printed"),
    [
        (2, 16, 16, 1.35136e-3),
        (3, 32, 320, 1.34275e-3),
        (3, 64, 1292, 1.35154e-3),
        (4, 32, 2170, 1.35269e-3),
        (4, 64, 18_992, 1.35416e-3),
        (5, 16, 604, 1.26767e-3),
        (5, 64, 229_794, 1.36102e-3),
    ],
)
def test_the_papers_directions_give_its_table(dimension, steps, count, printed):
    result = radial_division(plane(dimension).problem, rule="paper", steps=steps, roots="first")
    assert result.directions == count
    assert result.probability == pytest.approx(printed, rel=1.5e-5)


def test_the_one_root_rule_takes_a_band_for_a_half_space():
    band = standard(lambda a, b: (a - 2.2) * (a - 2.6), 2)
    assert_solved(radial_division(band, roots="first"), special.ndtr(-2.2))


@pytest.mark.parametrize("axis", [*np.eye(5), *np.random.default_rng(0).standard_normal((5, 5))])
def test_the_gauss_rule_beats_the_paper_tenfold_at_any_orientation(axis):
    problem = standard(lambda *u: 3 - np.tensordot(axis / np.linalg.norm(axis), u, 1), 5)
    result = radial_division(problem, rule="gauss", directions=10_000)
    assert result.directions == 9052
    assert abs(result.probability - special.ndtr(-3)) < min(7e-4 * special.ndtr(-3), result.error)


@pytest.mark.parametrize("dimension", [2, 3, 4, 6])
def test_the_gauss_rule_gives_a_moment_of_the_sphere(dimension):
    directions, weights = direction_set(dimension, rule="gauss", steps=16)
    np.testing.assert_allclose(np.linalg.norm(directions, axis=1), 1)
    fourth_moment = 3 / (dimension * (dimension + 2))
    assert weights @ along(dimension)(directions.T) ** 4 == pytest.approx(fourth_moment, rel=1e-4)


@pytest.mark.parametrize("rule", ["adaptive", "sobol", "random"])
def test_a_fixed_number_of_directions_is_not_refined(rule):
    problem, truth = plane(5)
    result = radial_division(problem, rule=rule, directions=1000)
    assert result.directions == 992
    assert not result.converged
    assert abs(result.probability - truth) < 3 * result.error


def test_narrowing_the_sectors_saves_evaluations():
    problem = plane(6, 4).problem
    adaptive, even = (radial_division(problem, rule=r, rtol=0.02) for r in ("adaptive", "sobol"))
    assert adaptive.evaluations < even.evaluations / 3


def test_even_steps_from_the_pole_make_a_plane_cheap_in_many_dimensions():
    problem, truth = plane(10, 6)
    result = radial_division(problem)
    assert_solved(result, truth)
    assert 0 < result.check_evaluations < result.evaluations / 10 < 150_000


def test_rays_that_crowd_round_one_of_two_remote_modes():
    problem = standard(lambda *u: 8 - np.maximum(u[0], u[1]), 15)
    assert_solved(radial_division(problem), 2 * special.ndtr(-8))


def test_memory_does_not_grow_with_the_number_of_directions():
    tracemalloc.start()
    radial_division(plane(5).problem, rule="sobol", directions=400_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # Its points would take 270 MB if they were held at once.
    assert peak < 30e6


@pytest.mark.parametrize("name", ["RP54", "RP63"])
def test_out_of_its_depth_it_warns(name):
    with pytest.warns(ConvergenceWarning, match="subset_simulation"):
        assert not radial_division(BENCHMARKS[name].problem, max_evaluations=200_000).converged


def test_ray_crossings():
    problem = standard(lambda a, b: np.cos(a), 2)
    np.testing.assert_allclose(ray_crossings(problem, [3, 4]), np.pi / 0.6 * np.array([0.5, 1.5]))
    assert ray_crossings(problem, [0, 1]).size == 0
    with pytest.raises(ValueError, match="direction must be 2 numbers that are not all 0"):
        ray_crossings(problem, [0, 0])


@pytest.mark.parametrize(
    ("dimension", "options", "message"),
    [
        (2, {"rule": "best"}, "rule must be one of"),
        (2, {"roots": 1}, "roots must be one of"),
        (2, {"radial_step": 0}, "radial_step must be at least"),
        (2, {"steps": 16}, "steps must be given with rule"),
        (2, {"rule": "paper", "steps": 15}, "steps must be even"),
        (2, {"directions": 1e12}, "directions must be at most"),
        (7, {"rule": "paper", "steps": 4096}, "steps must give at most"),
        (7, {"rule": "gauss", "steps": 64}, "steps must give at most"),
        (5, {"rule": "gauss", "directions": 10}, "directions must be at least 32"),
        (30, {"rule": "gauss"}, "too large"),
    ],
)
def test_bad_or_oversized_requests_are_refused(dimension, options, message):
    with pytest.raises(ValueError, match=message):
        radial_division(plane(dimension).problem, **options)
