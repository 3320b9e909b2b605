"""Crossing rates along the span, and their integrals over position and over a random level.

The page is book/processes/column_crossings.md: (column-rate), (column-paper-rate) and
(column-count).
"""

from collections.abc import Callable

import numpy as np

from rel_core._checks import Array
from rel_core._numerics import gauss_panels, normal_density
from rel_core.column._series import loadings, moments, waves_to_resolve
from rel_core.crossings import upcrossing_rate

Rate = Callable[[float | Array, Array, Array, Array], Array]

_PANEL_ORDER = 6
_LEVEL_ORDER = 40
_LEVEL_REACH = 7.0
_PANELS_PER_MODE = 8
_HALVINGS = 8
_NEGLIGIBLE_STD = 1e-100


def rice_rate(level: float | Array, std: Array, slope_std: Array, correlation: Array) -> Array:
    """Return the exact rate of upcrossings."""
    std = np.maximum(std, _NEGLIGIBLE_STD)
    return np.asarray(upcrossing_rate(level, std=std, rate_std=slope_std, correlation=correlation))


def paper_rate(level: float | Array, std: Array, slope_std: Array, correlation: Array) -> Array:
    """Return the paper's approximation (17), (37) of the rate of upcrossings."""
    std = np.maximum(std, _NEGLIGIBLE_STD)
    height = level / std
    free = np.sqrt((1 - correlation) * (1 + correlation))
    drift = np.abs(correlation) * height
    speed = free * normal_density(drift / np.maximum(free, _NEGLIGIBLE_STD)) + drift
    return normal_density(height) * speed * slope_std / std


RATES: dict[str, Rate] = {"rice": rice_rate, "paper": paper_rate}


def span_rule(modes: int, turns: Array, level_scale: float) -> tuple[Array, Array]:
    """Return nodes and weights that integrate a crossing rate over the span.

    Panels shrink towards each of the `turns` of the variance. The rate has a kink at a peak, and
    at a dip it has a spike whose width is in proportion to `level_scale`, the size of the level
    over the largest standard deviation.
    """
    panels = _PANELS_PER_MODE * waves_to_resolve(modes)
    halvings = _HALVINGS + max(0, int(-np.log2(level_scale)))
    offsets = 0.5 ** np.arange(halvings) / panels
    graded = turns[:, None] + np.concatenate([-offsets, [0], offsets])
    edges = np.union1d(np.linspace(0, 1, panels + 1), np.clip(graded, 0, 1))
    nodes, weights = gauss_panels(edges[:-1], np.diff(edges), _PANEL_ORDER)
    return nodes.ravel(), weights.ravel()


def mean_crossings(
    rate: Rate, factor: Array, rule: tuple[Array, Array], level: float, level_std: float
) -> float:
    """Return the mean number of times |X| rises through a normal level, counting none below 0."""
    positions, weights = rule
    std, slope_std, correlation = moments(*loadings(factor, positions))
    if level_std == 0:
        return 2 * float(weights @ rate(level, std, slope_std, correlation))
    # The level's density times that of X is Gaussian, different at each position: centre on it.
    total_std = np.hypot(std, level_std)
    centre = level * (std / total_std) ** 2
    reach = _LEVEL_REACH * std * level_std / total_std
    low, high = np.maximum(centre - reach, 0), np.maximum(centre, 0) + reach
    levels, level_weights = (x.T for x in gauss_panels(low, high - low, _LEVEL_ORDER))
    density = normal_density((levels - level) / level_std) / level_std
    averaged = (level_weights * density * rate(levels, std, slope_std, correlation)).sum(axis=0)
    return 2 * float(weights @ averaged)
