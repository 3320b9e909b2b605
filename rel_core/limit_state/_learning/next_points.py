"""Where active learning evaluates g: at the start, while it learns, and before it stops."""

import numpy as np
from scipy import special

from rel_core._checks import Array
from rel_core.limit_state._learning.cloud import Cloud, farthest
from rel_core.limit_state._learning.surrogate import Surrogate

_CANDIDATES = 256
# The share of its variance that a point keeps once it is asked, for the sake of rounding.
_UNEXPLAINED = 1e-4
_FIRST_RADIUS = 3.0
_LONGEST_RADIUS = 8.0
_MOST_PROBES = 10
# The probes look for a mode that would hold this share of the probability.
_OVERLOOKED = 0.2


def first_points(dimension: int, rng: np.random.Generator) -> Array:
    """Return the medians and points all round them, enough to fix a plane and to see it bend."""
    directions = _directions(dimension, rng)
    count = dimension + 5
    chosen = directions[:, farthest(directions, directions[:, :1], count)]
    around = chosen * _FIRST_RADIUS * rng.uniform(0.7, 1.3, count)
    return np.hstack([np.zeros((dimension, 1)), around])


def most_instructive(
    surrogate: Surrogate, cloud: Cloud, unusable: Array, count: int, rng: np.random.Generator
) -> Array:
    """Return the points whose values would settle the most doubt, each given those before.

    The `unusable` points, where g gave nothing, count as asked, so that the next go elsewhere.
    """
    drawn = rng.choice(
        len(cloud.modes), _CANDIDATES + 4 * count, p=special.softmax(cloud.log_doubt)
    )
    drawn, weights = np.unique(drawn, return_counts=True)
    u, modes = np.hstack([cloud.u[:, drawn], unusable]), cloud.modes[drawn]
    left = {mode: surrogate.correlation(mode, u) for mode in np.unique(modes)}

    def ask(j: int) -> None:
        for matrix in left.values():
            matrix -= np.outer(matrix[j], matrix[j]) / (max(matrix[j, j], 0) + _UNEXPLAINED)

    for j in range(len(drawn), u.shape[1]):
        ask(j)
    chosen: list[int] = []
    for _ in range(min(count, len(drawn))):
        gains = np.zeros(u.shape[1])
        for mode, matrix in left.items():
            own, variances = np.flatnonzero(modes == mode), matrix.diagonal().clip(0)
            after = variances[own, None] - matrix[own] ** 2 / (variances + _UNEXPLAINED)
            gains += weights[own] @ (np.sqrt(variances[own, None]) - np.sqrt(after.clip(0)))
        gains[chosen] = -np.inf
        chosen.append(int(gains[: len(drawn)].argmax()))
        ask(chosen[-1])
    return u[:, chosen]


def probes(
    surrogate: Surrogate, safe: Array, probability: float, rng: np.random.Generator
) -> Array:
    """Return far points that are thought safe, and that would expose the most hidden modes.

    A hidden mode is pictured as a plane, and any safe point beyond it rules it out.
    """
    n, beta = len(safe), -special.ndtri(_OVERLOOKED * min(probability, 0.5))
    # Real modes often depend on a few of the variables.
    few = _directions(n, rng) * (rng.random((n, 1000)).argsort(axis=0) < rng.integers(1, 4, 1000))
    normals = np.hstack([few / np.linalg.norm(few, axis=0), _directions(n, rng)])
    open_planes = (safe.T @ normals < beta).all(axis=0) & (
        surrogate.certainty(beta * normals)[0] > 0
    )
    # No one variable goes much farther than it must, since g may have no value there.
    reach = beta + 0.8
    candidates = (max(_LONGEST_RADIUS, reach) * normals[:, ::2]).clip(-reach, reach)
    candidates = candidates[:, surrogate.certainty(candidates)[0] > 0]
    beyond = candidates.T @ normals[:, open_planes] > beta
    chosen: list[int] = []
    while beyond.any() and len(chosen) < min(2 * n + 2, _MOST_PROBES):
        chosen.append(int(beyond.sum(axis=1).argmax()))
        beyond = beyond[:, ~beyond[chosen[-1]]]
    return candidates[:, chosen]


def _directions(dimension: int, rng: np.random.Generator) -> Array:
    points = rng.standard_normal((dimension, 1000))
    return points / np.linalg.norm(points, axis=0)
