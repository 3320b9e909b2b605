"""Where to look for failure that the search has missed: all round, and along lines."""

from functools import lru_cache

import numpy as np
from scipy import special

from rel_core._checks import Array
from rel_core._polyhedron import sobol
from rel_core.limit_state._running.evaluator import Margin
from rel_core.limit_state._running.model import LARGEST_VALUE


@lru_cache(maxsize=32)
def all_round(dimension: int, count: int, seed: int) -> Array:
    """Return points that, times a radius, fall into almost any mode that comes within it.

    Points of the sphere lie square to almost everything in many dimensions, and miss the cone of
    a parallel group. So these lie farther out, though no one variable goes beyond the radius.
    """
    spread = special.ndtri(sobol(dimension, 2048, seed).T)
    spread /= np.linalg.norm(spread, axis=0)
    points, nearness = [np.eye(dimension)], np.abs(spread).max(axis=0)
    for _ in range(count // 2):
        loneliest = spread[:, nearness.argmin()]
        nearness = np.maximum(nearness, np.abs(loneliest @ spread))
        points.append((0.7 * max(dimension, 2.1) ** 0.5 * loneliest[:, None]).clip(-1, 1))
    return np.hstack([*points, -np.hstack(points)])


def short_of(plane: Array, count: int) -> Array:
    """Return points just short of a plane (α, β), for a mode that shares its chief load."""
    alpha, aside = plane[:-1, None], special.ndtri(sobol(len(plane) - 1, 16)[: count // 2].T)
    aside -= alpha @ (alpha.T @ aside)
    aside *= np.linspace(0.6, 3, count // 2) / np.linalg.norm(aside, axis=0).clip(1e-9)
    return 0.98 * plane[-1] * alpha + np.hstack([aside, -aside])


def along(g: Margin, start: Array, end: Array) -> tuple[Array, bool]:
    """Return the points tried on a line at which g <= 0, and whether g has a kink or a pole there.

    A pole hides a thin band between any points tried. But it spoils the differences round it, and
    they grow as the search closes in, where those of a smooth g soon die away.
    """
    points = np.linspace(start, end, max(int(1.5 * np.linalg.norm(end - start)), 5) + 1).T
    values = g(points)
    failed, worst, least = [points[:, values <= 0]], 0.0, 2e-3 * np.ptp(values)
    while len(failed) < 14 and values.max() < LARGEST_VALUE:
        bumps = np.abs(np.diff(values, 4))
        if not bumps.max() > max(least, worst / 5):
            break
        worst, first = max(worst, bumps.max()), bumps.argmax()
        points = np.linspace(points[:, first], points[:, first + 4], 9).T
        values = np.insert(values[first : first + 5], [1, 2, 3, 4], g(points[:, 1::2]))
        failed.append(points[:, values <= 0])
    return np.hstack(failed), len(failed) > 2
