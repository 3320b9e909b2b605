"""How roughly g is rounded, measured from its own values."""

import math
from functools import cache, lru_cache

import numpy as np

from rel_core._checks import Array
from rel_core.limit_state._running.evaluator import Margin

# Noise below this many standard deviations is that of double precision.
_NO_NOISE = 1e-10
_ORDER = 6
# A quarter of the sizes of unit normal noise are below this.
_LOWER_QUARTILE = 0.32


@lru_cache(maxsize=16)
def slant(dimension: int, frequency: float = 1.0) -> Array:
    """Return a fixed direction along which every variable moves, each at its own speed."""
    wave = np.sin(frequency * np.arange(1.0, dimension + 1) ** 2)
    return np.copysign(0.5, wave) + wave / 2


def noise_near(g: Margin, u: Array, gradient: Array) -> float:
    """Return how far the scatter of g moves its surface near `u`, in standard deviations.

    High differences along a line leave only the noise. A kink spoils a few of them, but rounding
    spoils nearly all, so their lower quartile tells the two apart.
    """

    def along(direction: Array, places: Array) -> Array:
        return g(u[:, None] + direction[:, None] * places)

    n, scatter, slope = len(u), 0.0, math.hypot(*gradient.tolist())
    places, differences = _stencil(_ORDER + 2)
    values = along(slant(n), places)
    rise = (values.max() - values.min()) / math.sqrt(n)
    if np.abs(differences @ values).max() > _NO_NOISE * max(slope, rise):
        places, differences = _stencil(31)
        lines = np.array([along(slant(n, frequency), places) for frequency in (1.0, 2.0)])
        scatter = np.quantile(np.abs(lines @ differences.T), 0.25, axis=1).max() / _LOWER_QUARTILE
    # Stairs too wide for those lines show in the variables that seem to have no effect.
    idle = slant(n) * (gradient == 0)
    if idle.any() and np.ptp(along(idle, np.array([-1.2, 0, 1.2]))) > 0:
        heights = along(idle, np.linspace(-1.2, 1.2, 25))
        if len(treads := np.unique(heights[1:][np.diff(heights) == 0])) > 1:
            scatter = max(scatter, np.diff(treads).min() / 12**0.5)
    if not scatter > _NO_NOISE * max(slope, rise):
        return 0.0
    ahead, behind = g(u[:, None] + np.hstack([np.eye(n), -np.eye(n)]) / 2).reshape(2, -1)
    return float(scatter / max(math.hypot(*(ahead - behind)), rise, scatter))


@cache
def _stencil(points: int) -> tuple[Array, Array]:
    """Return places on a line, and the matrix of differences, scaled to keep the size of noise.

    The places are uneven, since even steps could keep time with the rounding.
    """
    counts = np.arange(points)
    places = 0.03 * (counts - points / 2 + 0.4 * np.sin(counts**2))
    differences = np.eye(points)
    for order in range(1, _ORDER + 1):
        differences = np.diff(differences, axis=0) / (places[order:] - places[:-order])[:, None]
    return places, differences / np.linalg.norm(differences, axis=1, keepdims=True)
