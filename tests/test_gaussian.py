import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg, special, stats

from rel_core import ConvergenceError
from rel_core.gaussian import orthant_probability, union_probability


def equicorrelated(size, correlation):
    return correlation + (1 - correlation) * np.eye(size)


def by_common_factor(size, mean, correlation):
    """Return the orthant and union probabilities, by conditioning on the shared variable."""
    w = np.linspace(-38, 38, 15201)
    log_safe = size * special.log_ndtr((mean - np.sqrt(correlation) * w) / np.sqrt(1 - correlation))
    return np.trapezoid(stats.norm.pdf(w) * [np.exp(log_safe), -np.expm1(log_safe)], w)


@pytest.mark.parametrize("correlation", [0.3, 0.95])
@pytest.mark.parametrize(("size", "rtol"), [(1, 1e-11), (2, 1e-11), (3, 1e-11), (6, 1e-4)])
@pytest.mark.parametrize("mean", [1, 6, 15])
def test_both_tails_keep_their_relative_accuracy(size, rtol, mean, correlation):
    covariance = equicorrelated(size, correlation)
    union = union_probability([mean] * size, covariance)
    orthant = orthant_probability([-mean] * size, covariance)
    np.testing.assert_allclose(union, by_common_factor(size, mean, correlation)[1], rtol=rtol)
    np.testing.assert_allclose(orthant, by_common_factor(size, -mean, correlation)[0], rtol=rtol)


def test_centred_orthant_has_its_closed_form():
    correlation = np.array([[1, -0.6, 0.2], [-0.6, 1, 0.5], [0.2, 0.5, 1]])
    expected = 1 / 8 + np.arcsin([-0.6, 0.2, 0.5]).sum() / (4 * np.pi)
    assert orthant_probability([0, 0, 0], correlation) == pytest.approx(expected, rel=1e-9)


def test_copies_and_opposites_of_one_variable():
    slopes = np.array([1, 2, -1])
    expected = special.ndtr(-6) + special.ndtr(-6.5)
    actual = union_probability([7, 12, 6.5], np.outer(slopes, slopes))
    np.testing.assert_allclose(actual, expected, rtol=1e-12)


def test_a_variable_that_is_the_sum_of_two_others():
    rows = np.array([[1, 0], [0, 1], [1, 1]])

    def lost(x):
        return stats.norm.pdf(x) * special.ndtr(-min(6, 8 - x))

    expected = special.ndtr(-6) + integrate.quad(lost, -12, 6, points=[2], epsabs=0)[0]
    np.testing.assert_allclose(union_probability([6, 6, 8], rows @ rows.T), expected, rtol=1e-5)


def test_constants_and_empty_regions():
    covariance = np.diag([0, 1])
    assert union_probability([0, 2], covariance) == pytest.approx(special.ndtr(-2))
    assert union_probability([-1, 2], covariance) == 1
    assert orthant_probability([-1, 2], covariance) == 0
    assert orthant_probability([1], [[0]]) == 1
    assert union_probability([1], [[0]]) == 0
    assert orthant_probability([-1, -1], [[1, -1], [-1, 1]]) == 0


@given(st.integers(0, 1000), st.integers(2, 5), st.integers(1, 5))
def test_complementary_repeatable_and_free_of_units(seed, size, rank):
    rng = np.random.default_rng(seed)
    rows, mean = rng.normal(size=(size, rank)), rng.normal(1, 1, size)
    covariance, units = rows @ rows.T, 10 ** rng.uniform(-8, 8, size)
    union = union_probability(mean, covariance)
    assert union == union_probability(mean, covariance)
    assert union + orthant_probability(mean, covariance) == pytest.approx(1, abs=2e-4)
    rescaled = union_probability(mean * units, covariance * np.outer(units, units))
    assert rescaled == pytest.approx(union, rel=1e-6)


@pytest.mark.parametrize(
    ("size", "mean", "correlation"), [(200, 0, 0.1), (200, -3, 0.3), (120, -1, 0.02), (80, 0, 0.6)]
)
def test_the_orthant_of_many_variables(size, mean, correlation):
    actual = orthant_probability([mean] * size, equicorrelated(size, correlation))
    np.testing.assert_allclose(actual, by_common_factor(size, mean, correlation)[0], rtol=0.01)


@pytest.mark.parametrize(
    ("size", "mean", "correlation"), [(200, 4, 0.3), (70, 3, 0.8), (60, 5, 0.999)]
)
def test_the_union_of_many_variables(size, mean, correlation):
    actual = union_probability([mean] * size, equicorrelated(size, correlation))
    np.testing.assert_allclose(actual, by_common_factor(size, mean, correlation)[1], rtol=0.01)


@pytest.mark.parametrize("correlation", [0.8, -0.6])
def test_a_markov_chain_stays_positive(correlation):
    size, std = 100, np.sqrt(1 - correlation**2)
    x, weights = np.polynomial.legendre.leggauss(200)
    x, weights = 5 * (x + 1), 5 * weights
    step = stats.norm.pdf(x[:, None], correlation * x, std) * weights
    expected = weights @ np.linalg.matrix_power(step, size - 1) @ stats.norm.pdf(x)
    covariance = linalg.toeplitz(correlation ** np.arange(size))
    np.testing.assert_allclose(orthant_probability([0] * size, covariance), expected, rtol=0.01)


def test_a_smooth_process_of_low_rank():
    """cos(t) u + sin(t) v is positive over an arc with probability (π − arc) / 2π, pair by pair."""
    times = np.linspace(0, 2, 60)
    covariance = np.kron(np.eye(3), np.cos(times[:, None] - times))
    expected = ((np.pi - 2) / (2 * np.pi)) ** 3
    np.testing.assert_allclose(orthant_probability([0] * 180, covariance), expected, rtol=0.01)


@pytest.mark.parametrize("others", [0, 4])
def test_a_thin_wedge_away_from_the_mean(others):
    mean, correlation = -0.1, -0.999
    std = np.sqrt(1 - correlation**2)

    def both(x):
        return stats.norm.pdf(x - mean) * special.ndtr((mean + correlation * (x - mean)) / std)

    covariance = linalg.block_diag(equicorrelated(2, correlation), np.eye(others))
    actual = orthant_probability([mean, mean] + [0] * others, covariance)
    expected = integrate.quad(both, 0, 1, epsabs=0)[0] / 2**others
    np.testing.assert_allclose(actual, expected, rtol=1e-5)


def test_an_error_that_stays_large_is_refused():
    rows = np.random.default_rng(20).normal(size=(200, 20))
    rows[:, 0] += 3
    with pytest.raises(ConvergenceError, match=r"standard error.*fewer variables") as caught:
        orthant_probability(-2 * np.linalg.norm(rows, axis=1), rows @ rows.T)
    assert 0 < caught.value.result < special.ndtr(-2)


@pytest.mark.parametrize("function", [orthant_probability, union_probability])
@pytest.mark.parametrize(
    ("mean", "covariance", "message"),
    [
        ([np.nan], [[1]], "mean must be a number"),
        ([], [[1]], "mean must be a sequence"),
        ([0] * 201, np.eye(201), "1 to 200"),
        ([0, 0], [[1]], "2 by 2"),
        ([0, 0], [[1, 2], [2, 1]], "positive semi-definite"),
    ],
)
def test_bad_input(function, mean, covariance, message):
    with pytest.raises(ValueError, match=message):
        function(mean, covariance)
