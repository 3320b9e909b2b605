"""A Gaussian sine series on the span 0 to 1.

It is held as a `factor`, with one row per mode and one column per independent standard normal
variable: the coefficients of the modes are ``factor @ u``. On the page book/processes/column.md,
the series is (column-series), and `gain` is (column-gain).
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from rel_core._checks import Array, covariance_matrix, real_array, require
from rel_core._numerics import correlation_root

_NEWTON_STEPS = 4
# Beyond this, a probability is so dear that it is given coarser grids and half as much error again.
FEW_MODES = 20


def spectrum_factor(spectrum: ArrayLike) -> Array:
    """Validate a spectrum, and return its factor with no more columns than its rank."""
    values = real_array("spectrum", spectrum)
    if values.ndim not in (1, 2) or not values.size:
        raise ValueError(
            f"spectrum must be a list of variances or a square matrix, got shape {values.shape}"
        )
    if values.ndim == 2:
        values = covariance_matrix("spectrum", values)
    variances = np.diag(values) if values.ndim == 2 else values
    require("each variance in spectrum", variances, variances >= 0, "at least 0")
    present = np.flatnonzero(variances)
    if not present.size:
        return np.zeros((1, 1))
    spread = np.sqrt(variances[present])
    root = np.eye(present.size)
    if np.count_nonzero(values) > present.size:
        # The rank is judged on correlations: a weak mode may be strongly amplified later.
        root = correlation_root(values[np.ix_(present, present)] / np.outer(spread, spread))
    factor = np.zeros((present[-1] + 1, root.shape[1]))
    factor[present] = spread[:, None] * root
    return factor


def mode_numbers(factor: Array) -> Array:
    return np.arange(1.0, len(factor) + 1)


def waves_to_resolve(modes: int) -> int:
    return max(min(modes, FEW_MODES), modes // 3)


def gain(mode: Array, euler_fraction: float | Array) -> Array:
    """Return a mode's added deflection per unit of crookedness, at a fraction of Euler's load."""
    return euler_fraction / (mode**2 - euler_fraction)


def loadings(factor: Array, position: Array, scale: float | Array = 1.0) -> tuple[Array, Array]:
    """Return the vectors whose products with u are the value and the slope at each position.

    The last axis of `scale` multiplies the modes.
    """
    modes = mode_numbers(factor)
    # In degrees, the zeros at the ends and at mid-span are exact.
    angle = 180 * position[..., None] * modes
    value = (special.sindg(angle) * scale) @ factor
    slope = (special.cosdg(angle) * np.pi * modes * scale) @ factor
    return value, slope


def covariance(value: Array, slope: Array) -> Array:
    """Return the 2 by 2 covariance matrix of value and slope, from their loadings."""
    pair = np.stack([value, slope], axis=-2)
    return pair @ pair.swapaxes(-1, -2)


def moments(value: Array, slope: Array) -> tuple[Array, Array, Array]:
    """Return the two standard deviations, and the correlation (0 where either vanishes)."""
    std, slope_std = np.linalg.norm(value, axis=-1), np.linalg.norm(slope, axis=-1)
    product = std * slope_std
    correlation = np.vecdot(value, slope) / np.where(product > 0, product, np.inf)
    return std, slope_std, np.clip(correlation, -1, 1)


def turning_points(factor: Array) -> Array:
    """Return the ends of the span and the positions at which the variance peaks or dips."""
    cells = 32 * waves_to_resolve(len(factor))
    grid = (np.arange(cells) + 0.5) / cells
    rising = np.vecdot(*loadings(factor, grid)) > 0
    turns = np.flatnonzero(rising[:-1] != rising[1:])
    left, right = grid[turns], grid[turns + 1]
    position = (left + right) / 2
    curvature_factor = -((np.pi * mode_numbers(factor)[:, None]) ** 2) * factor
    for _ in range(_NEWTON_STEPS):
        value, slope = loadings(factor, position)
        curvature, _ = loadings(curvature_factor, position)
        bend = np.vecdot(slope, slope) + np.vecdot(value, curvature)
        step = np.vecdot(value, slope) / np.where(bend != 0, bend, np.inf)
        position = np.clip(position - step, left, right)
    return np.concatenate([[0.0], position, [1.0]])
