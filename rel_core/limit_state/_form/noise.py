"""How roughly g is rounded, measured from its own values."""

import math
from functools import cache

import numpy as np

from rel_core._checks import Array
from rel_core.limit_state._running.evaluator import Margin

# Noise below this many standard deviations is that of double precision.
_NO_NOISE = 1e-10


def slant(dimension: int, frequency: float = 1.0) -> Array:
    """Return a fixed direction along which every variable moves, each at its own speed."""
    wave = np.sin(frequency * np.arange(1.0, dimension + 1) ** 2)
    return np.copysign(0.5, wave) + wave / 2


def noise_near(g: Margin, u: Array, gradient: Array) -> float:
    """Return how far the scatter of g moves its surface near `u`, in standard deviations."""
    n, slope = len(u), math.hypot(*gradient.tolist())
    if (scatter := _scatter(g, u, slant(n), 8)) > _NO_NOISE * slope:
        scatter = max(_scatter(g, u, slant(n, frequency), 31) for frequency in (1.0, 2.0))
    # Stairs too wide for those lines show in the variables that seem to have no effect.
    idle = np.outer(slant(n) * (gradient == 0), np.linspace(-1.2, 1.2, 25))
    if idle.any() and np.ptp(g(u[:, None] + idle[:, ::12])) > 0:
        heights = g(u[:, None] + idle)
        if len(treads := np.unique(heights[1:][np.diff(heights) == 0])) > 2:  # Two make a jump.
            scatter = max(scatter, np.diff(treads).min() / 12**0.5)
    if not scatter > _NO_NOISE * slope:
        return 0.0
    ahead, behind = g(u[:, None] + np.hstack([np.eye(n), -np.eye(n)]) / 2).reshape(2, -1)
    return float(scatter / max(math.hypot(*(ahead - behind)), scatter))


def _scatter(g: Margin, u: Array, direction: Array, count: int) -> float:
    places, weights = _sixth_differences(count)
    sizes = np.abs(weights @ g(u[:, None] + np.outer(direction, places)))
    # A kink spoils a few of them, and rounding nearly all. A quarter of normal noise is under 0.32.
    return np.sort(sizes)[len(sizes) // 4] / 0.32


@cache
def _sixth_differences(count: int) -> tuple[Array, Array]:
    """Return places on a line, and the weights that leave only the noise of values there."""
    # The places are uneven, since even steps could keep time with the rounding.
    places = 0.03 * (np.arange(count) - count / 2 + 0.4 * np.sin(np.arange(count) ** 2))
    weights = np.eye(count)
    for order in range(1, 7):
        weights = np.diff(weights, axis=0) / (places[order:] - places[:-order])[:, None]
    return places, weights / np.linalg.norm(weights, axis=1, keepdims=True)
