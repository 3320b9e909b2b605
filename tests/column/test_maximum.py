"""The exact method against routes that count no crossings."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from rel_core import column

LOAD = 1.5
MIXING = np.random.default_rng(3).standard_normal((24, 24))


def spectrum_for(factor):
    """Return the spectrum whose added deflection has the coefficients ``factor @ u``."""
    crookedness = factor / column.amplification(np.arange(1, len(factor) + 1), LOAD)[:, None]
    return crookedness @ crookedness.T


def on_grid(factor, points_per_mode):
    positions = np.linspace(0, 1, points_per_mode * len(factor) + 1)[1:-1]
    return np.sin(np.pi * np.outer(positions, np.arange(1, len(factor) + 1))) @ factor


def two_modes(first, second, ratio):
    factor = np.zeros((second, 2))
    factor[first - 1, 0], factor[second - 1, 1] = ratio, 1
    return factor


@pytest.mark.parametrize(
    "factor",
    [
        two_modes(1, 2, 1),
        two_modes(1, 3, 0.05),
        two_modes(2, 4, 1),
        two_modes(1, 20, 10),
        two_modes(1, 20, 0.003),
        two_modes(11, 12, 1),
        MIXING[:, :2],
    ],
)
def test_two_variables_against_the_integral_over_their_angle(factor):
    angles = np.pi * (np.arange(1500) + 0.5) / 1500
    reach = np.abs(on_grid(factor, 400) @ [np.cos(angles), np.sin(angles)]).max(axis=0)
    levels = reach.max() * np.array([0.1, 0.6, 3, 7.2])
    expected = np.exp(-0.5 * (levels[:, None] / reach) ** 2).mean(axis=1)
    computed = column.deflection_exceedance(levels, LOAD, spectrum_for(factor))
    assert_allclose(computed, expected, rtol=0.007)


def union_of_sections(sections, level, draws, rng):
    """Sample a section that exceeds the level, and weight by how many sections then do."""
    std = np.linalg.norm(sections, axis=1)
    tails = special.ndtr(-level / std)
    weights = []
    for chosen in rng.choice(len(std), (draws // 1000, 1000), p=tails / tails.sum()):
        axis = sections[chosen] / std[chosen, None]
        u = rng.standard_normal(axis.shape)
        height = -special.ndtri(rng.random(1000) * tails[chosen])
        u += (height - np.vecdot(u, axis))[:, None] * axis
        weights.append(2 * tails.sum() / np.sum(np.abs(u @ sections.T) > level, axis=1))
    return np.mean(weights), np.std(weights) / np.sqrt(draws)


@pytest.mark.parametrize("height", [2.5, 7.3])
@pytest.mark.parametrize(
    "factor",
    [np.eye(20), np.diag(1 / np.arange(1, 21)), np.diag([0.1, 0.03, 1, 0.03]), MIXING],
    ids=["flat", "decaying", "third mode", "full"],
)
def test_many_variables_against_importance_sampling(factor, height):
    sections = on_grid(factor, 100)
    level = height * np.linalg.norm(sections, axis=1).max()
    expected, error = union_of_sections(sections, level, 40_000, np.random.default_rng(4))
    computed = column.deflection_exceedance(level, LOAD, spectrum_for(factor))
    assert computed == pytest.approx(expected, rel=0, abs=4 * error)


@pytest.mark.parametrize("decay", [0, 1])
def test_the_coarser_grids_of_many_modes_against_importance_sampling(decay):
    factor = np.diag(np.arange(1.0, 64) ** -decay)
    sections = on_grid(factor, 40)
    level = 4.5 * np.linalg.norm(sections, axis=1).max()
    expected, error = union_of_sections(sections, level, 20_000, np.random.default_rng(4))
    computed = column.deflection_exceedance(level, LOAD, spectrum_for(factor))
    assert computed == pytest.approx(expected, rel=0, abs=4 * error)


def test_the_curve_falls_smoothly_from_certainty_and_is_repeatable():
    spectrum = spectrum_for(np.eye(4))
    levels = np.linspace(0, 4, 61)
    curve = column.deflection_exceedance(levels, LOAD, spectrum)
    assert curve[0] == 1
    assert np.all(np.diff(curve) < 0)
    assert np.abs(np.diff(curve, 2)).max() < 0.004
    assert column.deflection_exceedance(levels[40], LOAD, spectrum) == curve[40]
