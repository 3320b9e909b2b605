from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from rel_core.column import Column
from rel_core.crossings import upcrossing_rate

METHODS = ["exact", "rice", "paper"]
STRUT = Column(86, np.sqrt(3), 1e-10, [1, 0.15, 0.03, 0.01], 2800, 0.1, 2.1e6)


def stress_modes(strut, safety_factor, positions):
    """Return moment over section modulus for each unit mode, from statics, with unit core."""
    modes = np.arange(1, len(strut.spectrum) + 1)[:, None]
    axial = strut.nominal_strength / safety_factor
    length = strut.slenderness * strut.core_ratio
    crookedness = np.sqrt(strut.curvature_variance) * length**2 * np.sin(np.pi * modes * positions)
    return axial * crookedness / (1 - axial / (modes**2 * strut.euler_stress))


def test_stress_covariance_matches_statics():
    positions = np.array([0.1, 0.35, 0.8])
    value = stress_modes(STRUT, 2, positions)
    slope = stress_modes(STRUT, 2, positions + 1e-20j).imag / 1e-20
    expected = np.einsum("aip,i,bip->pab", [value, slope], STRUT.spectrum, [value, slope])
    assert_allclose(STRUT.stress_covariance(positions, 2), expected)


def test_crookedness_is_the_papers_one_in_644():
    assert (
        round(1 / replace(STRUT, slenderness=100, curvature_variance=1.35e-10).crookedness) == 644
    )


@pytest.mark.parametrize(
    ("slenderness", "safety_factor", "spectrum"),
    [
        (20, 0.92, STRUT.spectrum),
        (20, 1.0, STRUT.spectrum),
        (20, 1.2, [1]),
        (40, 1.3, np.ones(20)),
        (86, 1.25, STRUT.spectrum),
        (86, 1.8, [0.01, 0, 0, 0, 2]),
        (150, 1.4, STRUT.spectrum),
    ],
)
def test_exact_matches_simulated_columns(slenderness, safety_factor, spectrum):
    strut = replace(STRUT, slenderness=slenderness, spectrum=spectrum)
    draws = np.random.default_rng(5).standard_normal((40_000, len(spectrum))) * np.sqrt(spectrum)
    shapes = stress_modes(strut, safety_factor, np.linspace(0, 1, 30 * len(spectrum) + 1))
    stress = strut.nominal_strength / safety_factor + np.abs(draws @ shapes).max(axis=1)
    failing = stats.norm.cdf(stress, 2800, 280)
    assert strut.failure_probability(safety_factor) == pytest.approx(
        failing.mean(), abs=4 * failing.std() / 200
    )


@pytest.mark.parametrize(("slenderness", "safety_factor"), [(10, 3.2), (40, 3.2), (100, 4.5)])
@pytest.mark.parametrize("spectrum", [[1, 0], [1, 0.5], [0.01, 0, 0, 0, 0, 3]])
def test_exact_matches_a_double_integral_far_into_the_tail(slenderness, safety_factor, spectrum):
    strut = replace(STRUT, slenderness=slenderness, spectrum=spectrum)
    shapes = stress_modes(strut, safety_factor, np.linspace(0, 1, 2001))
    shapes = (np.sqrt(spectrum)[:, None] * shapes)[[0, -1]]
    angles = np.pi * (np.arange(400) + 0.5) / 400
    reach = np.abs(np.column_stack([np.cos(angles), np.sin(angles)]) @ shapes).max(axis=1)
    radius = np.linspace(0, 15, 601)
    stress = strut.nominal_strength / safety_factor + np.outer(reach, radius)
    integrand = stats.norm.cdf(stress, 2800, 280) * stats.rayleigh.pdf(radius)
    expected = integrate.simpson(integrand, x=radius).mean()
    assert_allclose(strut.failure_probability(safety_factor), expected, rtol=0.005)


@pytest.mark.parametrize(("slenderness", "safety_factor"), [(20, 1.1), (20, 1.7), (120, 2)])
def test_rice_averages_the_count_over_positive_levels(slenderness, safety_factor):
    strut = replace(STRUT, slenderness=slenderness)
    positions = (np.arange(600) + 0.5) / 600
    (variance, cross), (_, slope_variance) = strut.stress_covariance(positions, safety_factor).T
    level = stats.norm(2800 - strut.nominal_strength / safety_factor, 280)
    levels = np.geomspace(1e-3, 5000, 801)
    counts = 2 * upcrossing_rate(
        levels[:, None],
        std=np.sqrt(variance),
        rate_std=np.sqrt(slope_variance),
        correlation=np.clip(cross / np.sqrt(variance * slope_variance), -1, 1),
    ).mean(axis=1)
    count = integrate.simpson(counts * level.pdf(levels), x=levels) / level.sf(0)
    expected = level.cdf(0) - level.sf(0) * np.expm1(-count)
    assert_allclose(strut.failure_probability(safety_factor, method="rice"), expected, rtol=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_without_bending_only_the_yield_stress_matters(method):
    assert_allclose(STRUT.failure_probability(np.inf, method=method), special.ndtr(-10))
    stub = replace(STRUT, slenderness=1e-3)
    assert_allclose(stub.failure_probability(2, method=method), special.ndtr(-5), rtol=1e-6)


@given(
    st.floats(0.1, 400),
    st.floats(-15, 6),
    st.sampled_from([0, 1e-12, 0.1, 1]),
    st.sampled_from([0, 1e-30, 1e-10, 1e-4]),
    st.sampled_from(METHODS),
)
def test_extreme_columns_give_probabilities(slenderness, power, yield_cov, variance, method):
    strut = Column(slenderness, 2.3, variance, STRUT.spectrum, 2800, yield_cov, 2.1e6)
    safety_factor = strut.nominal_strength / strut.euler_stress * (1 + 10**power)
    assert 0 <= strut.failure_probability(safety_factor, method=method) <= 1


@pytest.mark.parametrize("method", METHODS)
def test_units_do_not_matter(method):
    in_pascals = replace(STRUT, yield_mean=2800 * 98066.5, modulus=2.1e6 * 98066.5)
    assert_allclose(
        in_pascals.failure_probability([2, 4], method=method),
        STRUT.failure_probability([2, 4], method=method),
    )
    assert_allclose(
        in_pascals.required_safety_factor(1e-4, method=method),
        STRUT.required_safety_factor(1e-4, method=method),
        rtol=1e-6,
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"slenderness": 5},
        {"slenderness": 250, "spectrum": [1]},
        {"yield_cov": 0},
        {"slenderness": 40, "spectrum": [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 2]]},
    ],
)
def test_the_required_safety_factor_meets_its_target(changes, method):
    strut, targets = replace(STRUT, **changes), [0.3, 1e-4, 1e-12]
    factors = strut.required_safety_factor(targets, method=method)
    assert np.all(np.diff(factors) > 0)
    assert_allclose(strut.failure_probability(factors, method=method), targets, rtol=1e-3)


def test_a_straight_stub_needs_the_textbook_factor():
    stub = replace(STRUT, slenderness=20, curvature_variance=0)
    assert stub.required_safety_factor(special.ndtr(-4)) == pytest.approx(1 / (1 - 4 * 0.1))


def test_a_column_is_frozen_and_keeps_its_own_spectrum():
    spectrum = np.array(STRUT.spectrum)
    copy = replace(STRUT, spectrum=spectrum)
    spectrum[0] = 9
    assert {copy} == {STRUT}
    with pytest.raises(FrozenInstanceError):
        copy.slenderness = 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(STRUT, slenderness=0), "slenderness must be greater than 0"),
        (lambda: replace(STRUT, curvature_variance=-1), "curvature_variance must be at least 0"),
        (lambda: replace(STRUT, spectrum=[1, -1]), "variance in spectrum"),
        (lambda: replace(STRUT, modulus=np.nan), "modulus must be a number"),
        (lambda: replace(STRUT, slenderness=120).failure_probability(1), "Euler.*got 1"),
        (lambda: STRUT.failure_probability(-2), "safety_factor must be greater than"),
        (lambda: STRUT.failure_probability(2, method="form"), "method must be one of"),
        (lambda: STRUT.required_safety_factor(1), "probability must be less than 1"),
        (lambda: STRUT.required_safety_factor(0), "probability must be greater than"),
        (lambda: replace(STRUT, yield_cov=0.3).required_safety_factor(1e-4), "0.000429.*unloaded"),
        (lambda: Column(200, 2, 0, [1], 2800, 0.1, 2.1e6).required_safety_factor(0.1), "Euler"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("slenderness", [10, 20, 50])
def test_the_required_factor_is_safe_where_the_probability_jumps(slenderness):
    certain = Column(slenderness, 1, 0, [1], yield_mean=275, yield_cov=0, modulus=206_000)
    factor = certain.required_safety_factor(1e-4, "exact")
    assert factor == pytest.approx(1, rel=1e-7)
    assert certain.failure_probability(factor, "exact") == 0


def test_a_column_of_many_modes_is_sized_to_its_target():
    strut = replace(STRUT, spectrum=np.arange(1.0, 41) ** -3)
    assert_allclose(strut.failure_probability(strut.required_safety_factor(1e-4)), 1e-4, rtol=1e-3)
