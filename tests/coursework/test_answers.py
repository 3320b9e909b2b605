"""A student's numbers, and the ways in which an answer is tested."""

import hashlib
import sys
import unicodedata
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from rel_core.limit_state import Problem
from rel_core.limit_state import monte_carlo as renamed
from rel_core.notebook import Phi, _simulators
from rel_core.notebook.coursework import (
    Worksheet,
    equivalent,
    evaluate,
    has_breaking_points,
    is_close,
    is_estimate_of,
    is_own_simulation,
    package_calls,
)

BEAM = Worksheet("beam", span=(4, 9, 0.1), load=(10, 30, 1))
x, y = sp.symbols("x y")
n, k = sp.symbols("n k", integer=True)


def test_numbers_follow_from_sha256_of_the_id():
    def draw(quantity):
        return int(hashlib.sha256(f"beam\0josé\0{quantity}".encode()).hexdigest(), 16)

    assert vars(BEAM.numbers("José")) == {
        "span": (40 + draw("span") % 51) / 10,
        "load": 10 + draw("load") % 21,
    }


@pytest.mark.parametrize(
    "spelling", ["JOSÉ 12", " josé  12\n", unicodedata.normalize("NFD", "José 12"), "Ｊosé　１２"]
)
def test_the_spelling_of_an_id_does_not_matter(spelling):
    assert BEAM.numbers(spelling) == BEAM.numbers("josé 12")


@given(st.integers(0, 10**12))
def test_numbers_stay_in_range(student):
    numbers = BEAM.numbers(student)
    assert numbers == BEAM.numbers(str(student))
    assert 4 <= numbers.span <= 9 and numbers.load in range(10, 31)


def test_adding_a_quantity_leaves_the_others_alone():
    wider = Worksheet("beam", depth=(1, 9, 1), **BEAM.ranges)
    assert wider.numbers("ab123").span == BEAM.numbers("ab123").span


@pytest.mark.parametrize("student", ["", "  ", None, 1.5])
def test_a_missing_id_is_refused(student):
    with pytest.raises(ValueError, match="student_id must"):
        BEAM.numbers(student)


@pytest.mark.parametrize("limits", [(9, 4, 1), (4, 9, 0), (4, 9), "wide"])
def test_a_bad_range_is_refused(limits):
    with pytest.raises(ValueError, match="span must"):
        Worksheet("beam", span=limits)


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        ((x**2 - 1) / (x - 1), x + 1),
        (0.5 * sp.Symbol("x", positive=True), x / 2),
        (Phi(-x), sp.erfc(x / sp.sqrt(2)) / 2),
        (sp.exp(n * sp.log(x)), x**n),
        (sp.Sum(x**k, (k, 0, n - 1)), (x**n - 1) / (x - 1)),
        (sp.Integral(y, (y, 0, x)), x**2 / 2),
        (sp.Piecewise((x, x > 0), (0, True)), sp.Abs(x)),
        ((sp.exp(sp.I * x) + sp.exp(-sp.I * x)) / 2, sp.cos(x)),
        (x * (sp.sin(y) ** 2 + sp.cos(y) ** 2), x),
        (sp.solve(y - 2 * x, y), 2 * x),
        (sp.Eq(y, 2 * x), 2 * x),
        ([x, 0], sp.Matrix([x, 0])),
        (sp.Matrix([[x, 1]]), sp.Matrix([x, 1])),
        (np.array([x, 1]), sp.Matrix([x, 1])),
    ],
)
def test_any_equivalent_form_passes(answer, expected):
    assert equivalent(answer, expected, x=(2, 5), n=range(1, 9))


@pytest.mark.parametrize(
    "answer",
    [
        x * (1 + 1e-6),
        x * y,
        sp.Min(x, 4.4),
        sp.Function("f")(x),
        sp.I * x,
        sp.nan,
        sp.zoo,
        [x, -x],
        [],
        "x",
        None,
        3.5,
    ],
)
def test_anything_else_fails_without_crashing(answer):
    assert not equivalent(answer, x, x=(2, 5))


def test_a_form_that_is_zero_over_zero_at_a_point_has_its_limit():
    assert evaluate((x**2 - 1) / (x - 1), x=1) == pytest.approx(2)
    with pytest.raises(ValueError, match="finite real value"):
        evaluate(1 / (x - 1), x=1)


def test_a_stray_symbol_is_named():
    with pytest.raises(ValueError, match="depend only on x, got one in y"):
        evaluate(x * y, x=1)


@pytest.mark.parametrize("answer", [None, "3", np.nan, np.inf, [3, 3], [], x, 3.01, 3j])
def test_only_a_near_number_is_close(answer):
    assert not is_close(answer, 3, rtol=1e-3)


def test_numbers_of_any_type_are_close():
    for answer in [3, sp.Float(3.001), np.array([3.0]), np.float32(3), np.complex128(3)]:
        assert is_close(answer, 3, rtol=1e-3)
    assert not is_close(0, 1e-12, rtol=0.1)
    assert not is_close(1e-20 + 1e-20j, 1e-20, rtol=0.1)


@pytest.mark.parametrize(
    ("simulate", "verdict"),
    [
        (lambda n, rng: np.mean(rng.random(n) < 0.2), True),
        (lambda n, rng: np.mean(rng.random(n) < 0.22), False),
        (lambda n, rng: 0.2, False),
        (lambda n, rng: 0.2 + 1e-3 * rng.random(), False),
        (lambda n, rng: None, False),
        (lambda n, rng: np.mean(rng.random(n // 100) < 0.2), False),
    ],
)
def test_an_estimate_must_be_an_unbiased_count(simulate, verdict):
    assert is_estimate_of(simulate, 0.2, samples=5000) is verdict


def test_more_runs_find_a_smaller_bias_unless_the_simulator_is_slow(monkeypatch):
    def biased(n, rng):
        return np.mean(rng.random(n) < 0.205)

    assert not is_estimate_of(biased, 0.2, samples=5000, runs=200)
    monkeypatch.setattr(_simulators, "_PATIENCE", -1)
    assert is_estimate_of(biased, 0.2, samples=5000, runs=200)
    with pytest.raises(ValueError, match="runs must be at least 8"):
        is_estimate_of(biased, 0.2, samples=5000, runs=2)


def borrowed(n, rng):
    problem = Problem(lambda r, s: r - s, [stats.norm(1), stats.norm()])
    return renamed(problem, samples=n, rng=rng).probability


def in_a_thread(n, rng):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(borrowed, n, rng).result()


def simulate(n, rng):
    return np.mean(rng.normal(1, 1, n) < rng.normal(0, 1, n))


@pytest.mark.parametrize(
    ("simulator", "verdict"),
    [
        (simulate, True),
        (lambda n, rng: simulate(n, np.random.default_rng(rng.integers(99))), True),
        (lambda n, rng: np.mean(rng.binomial(9, rng.random(n)) > 5), True),
        (borrowed, False),
        (in_a_thread, False),
        (lambda n, rng: np.mean(rng.random(n) < 0.2), False),
        (lambda n, rng: stats.binom(n, 0.2).rvs(random_state=rng) / n, False),
    ],
)
def test_a_simulator_must_be_the_students_own(simulator, verdict):
    assert is_own_simulation(simulator) is verdict


def test_an_error_ends_the_watch_on_the_package():
    before = sys.getprofile()
    with pytest.raises(ZeroDivisionError):
        package_calls(lambda: 1 / 0)
    assert sys.getprofile() is before


def chain(means):
    return lambda n, rng: np.mean(rng.normal(means, 1, (n, len(means))).min(axis=1) < 0)


def link_by_link(n, rng):
    return np.mean([any(rng.normal(mean) < 0 for mean in (9, 2)) for _ in range(n)])


def one_link_by_inversion(n, rng):
    return np.mean((rng.normal(2, 1, n) < 0) | (stats.norm.ppf(rng.random(n), 9) < 0))


@pytest.mark.parametrize(
    ("simulator", "verdict"),
    [
        (chain([9, 2]), True),
        (link_by_link, True),
        (one_link_by_inversion, True),
        (lambda n, rng: np.mean(rng.normal([9, 2], 1, (n, 2)).squeeze().min(axis=1) < 0), True),
        (chain([2]), False),
        (chain([2, 8.7]), False),
        (chain([2, 9, 9]), False),
    ],
)
def test_a_link_that_never_fails_by_chance_is_still_looked_for(simulator, verdict):
    assert has_breaking_points(simulator, [2, 9]) is verdict


@pytest.mark.parametrize(
    ("failures", "verdict"),
    [
        (lambda a, b: a - b > 3, True),
        (lambda a, b: (a > 3) | (b < -3), False),
        (lambda a, b: 1 * (a - b > 3) + (a - b > 5), False),
    ],
)
def test_variables_must_act_together_and_a_failure_counts_once(failures, verdict):
    def simulator(n, rng):
        return np.mean(failures(*rng.standard_normal((2, n))))

    assert has_breaking_points(simulator, [3, 3], pairs=[1.5]) is verdict
