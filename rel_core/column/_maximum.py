"""The exact probability that the largest |X| along the span exceeds a normal level.

The page is book/processes/column_crossings.md: (column-weight) and (column-exact).

A shape that exceeds the level crosses it n ≥ 1 times. If each crossing is given the weight 1/n,
the shape counts once. So the probability is Rice's mean number of crossings, which quadrature
gives however small it is, times the mean of 1/n over shapes drawn *given* a crossing. That mean
is of order 1, and a few thousand shapes fix it.

The scatter of the level is one more standard normal variable, the last, which lifts X bodily.
"""

import numpy as np
from scipy import special
from scipy.stats import qmc

from rel_core._checks import Array
from rel_core._numerics import given, normal_density, unit
from rel_core.column._rates import mean_crossings, rice_rate
from rel_core.column._series import FEW_MODES, loadings, mode_numbers, moments, waves_to_resolve

# Judged as if the points were random; quasi-random points do better.
_RELATIVE_ERROR = 0.002
_NEGLIGIBLE = 1e-12
_BATCH = 2048
_DIRECTION_BATCHES = 8
_POINTS_PER_MODE = 12
_NEWTON_STEPS = 10
# Between these probabilities the count of crossings hands over to the integral over directions.
_HANDOVER = (0.7, 0.9)


def maximum_exceedance(
    factor: Array, rule: tuple[Array, Array], level: float, level_std: float, below_zero: float
) -> float:
    """Return P(max |X| > level), of which `below_zero` is due to the level being negative."""
    crossings = mean_crossings(rice_rate, factor, rule, level, level_std)
    if crossings <= _NEGLIGIBLE * below_zero:
        return below_zero
    likely = share = 0.0
    # Close to 1, a small error in the mean of 1/n would swamp the chance of survival.
    if below_zero + crossings > _HANDOVER[0]:
        likely = _by_directions(factor, level, level_std)
        share = float(np.interp(likely, _HANDOVER, (0, 1)))
    if share == 1:
        return likely
    shapes = _CrossingShapes(factor, rule, level, level_std)
    error = _RELATIVE_ERROR * (1 if len(factor) <= FEW_MODES else 1.5)
    counted = below_zero + crossings * _mean_weight(shapes, below_zero / crossings, error)
    return share * likely + (1 - share) * counted


class _CrossingShapes:
    """The distribution of shapes and levels, as seen from an upcrossing chosen at random."""

    def __init__(
        self, factor: Array, rule: tuple[Array, Array], level: float, level_std: float
    ) -> None:
        positions, weights = rule
        value, slope = loadings(factor, positions)
        value = np.column_stack([value, np.full(len(value), level_std)])
        slope = np.column_stack([slope, np.zeros(len(slope))])
        std, slope_std, correlation = moments(value, slope)
        self._level, self._level_std = level, level_std
        self._grid, self._sequence = _grid_loadings(factor), qmc.Sobol(value.shape[1] + 2, rng=0)
        self._cumulative = np.cumsum(weights * rice_rate(level, std, slope_std, correlation))
        self._height = level / np.where(std > 0, std, 1.0)
        self._value_axis = unit(value)
        self._slope_axis = unit(slope - (correlation * slope_std)[:, None] * self._value_axis)
        free = np.sqrt(np.maximum(1 - correlation**2, 1e-16))
        # A crossing against a drift below −8 has a chance under 1e-16.
        self._drift = np.maximum(correlation * self._height / free, -8)

    def draw(self) -> tuple[Array, Array]:
        """Return the next batch of shapes and their levels, less those whose level is negative."""
        uniform = _next_batch(self._sequence)
        node = np.searchsorted(self._cumulative, uniform[:, 0] * self._cumulative[-1])
        u = special.ndtri(uniform[:, 2:])
        u = given(u, self._slope_axis[node], _crossing_slope(self._drift[node], uniform[:, 1]))
        u = given(u, self._value_axis[node], self._height[node])
        levels = self._level - self._level_std * u[:, -1]
        return _shapes(self._grid, u[levels > 0, :-1]), levels[levels > 0]


def _mean_weight(shapes: _CrossingShapes, offset: float, error: float) -> float:
    """Return the mean of 1/n, to an `error` relative to its sum with `offset`."""
    weights, needed = np.empty(0), 1.0
    while len(weights) < needed:
        # The known crossing may be too slight for the grid to see.
        weights = np.append(weights, 1 / np.maximum(_count_excursions(*shapes.draw()), 1))
        total = offset + weights.mean()
        # Where the mean is small, rare shapes of weight 1 matter: draw enough to meet them.
        needed = max(_BATCH / (2 * total), (weights.std() / total / error) ** 2)
    return float(weights.mean())


def _by_directions(factor: Array, level: float, level_std: float) -> float:
    """Average over directions in u the chi-squared probability of failing along each."""
    dimension = factor.shape[1] + 1
    sequence, grid = qmc.Sobol(dimension, rng=0), _grid_loadings(factor)
    total = 0.0
    for _ in range(_DIRECTION_BATCHES):
        direction = unit(special.ndtri(_next_batch(sequence)))
        growth = np.abs(_shapes(grid, direction[:, :-1])).max(axis=0) + level_std * direction[:, -1]
        radius = np.where(level * growth > 0, level / growth, np.inf)
        beyond = special.chdtrc(dimension, radius**2).mean()
        total += beyond if level > 0 else 1 - beyond
    return total / _DIRECTION_BATCHES


def _crossing_slope(drift: Array, tail: Array) -> Array:
    """Return the upper `tail` quantile of the density ∝ max(drift + t, 0)·φ(t).

    Steep shapes cross more often, so the slope at a crossing is weighted by its own size.
    """

    def survival(t: Array) -> Array:
        return normal_density(t) + drift * special.ndtr(-t)

    target = tail * survival(-drift)
    # The logarithm of the survival is concave, so Newton descends safely from this upper bound.
    t = np.maximum(-drift, 0) + np.sqrt(-2 * np.log(tail))
    for _ in range(_NEWTON_STEPS):
        remaining = survival(t)
        t += np.log(remaining / target) * remaining / ((drift + t) * normal_density(t))
    return t


def _grid_loadings(factor: Array) -> Array:
    """Return the loadings on an even grid that runs two points past each end of the span."""
    cells = _POINTS_PER_MODE * waves_to_resolve(len(factor))
    return np.sin(np.pi * np.outer(np.arange(-2, cells + 3) / cells, mode_numbers(factor))) @ factor


def _shapes(grid: Array, u: Array) -> Array:
    """Return one shape per column, each grid peak and trough moved out to its true height."""
    values = grid @ u.T
    rising = values[2:-1] > values[1:-2]
    stride = len(u)
    turns = np.flatnonzero(rising[:-1] != rising[1:]) + 2 * stride
    far_left, left, middle, right, far_right = (
        values.take(turns + offset * stride) for offset in range(-2, 3)
    )
    # Stirling's five-point interpolation, at the vertex of the three-point parabola.
    first, second = (right - left) / 2, (right - middle) + (left - middle)
    third = (far_right - far_left) / 2 - 2 * first
    fourth = far_right + far_left - 2 * middle - 4 * second
    x = -first / second
    rise = x * (first + x * second / 2 + (x**2 - 1) * (third / 6 + x * fourth / 24))
    values.put(turns, middle + rise)
    return values[2:-2]


def _count_excursions(shapes: Array, levels: Array) -> Array:
    """Count, for each shape, the stretches that lie above its level or below minus its level."""
    above, below = shapes > levels, shapes < -levels
    return ((above[1:] > above[:-1]) | (below[1:] > below[:-1])).sum(axis=0, dtype=np.int16)


def _next_batch(sequence: qmc.Sobol) -> Array:
    # Half a step keeps the points off 0, where the normal quantile is infinite.
    return sequence.random(_BATCH) + 0.5 ** (sequence.bits + 1)
