"""Looking again for failure that the first look along the rays may have passed by."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rel_core._checks import Array
from rel_core.limit_state._radial.directions import unit
from rel_core.limit_state._radial.rays import Crossings, RadialGrid, values_along
from rel_core.limit_state._running.evaluator import Margin


def missed_by_grid(
    g: Margin, trace: Callable, grid: RadialGrid, d: Array, p: Array, crossings: Crossings
) -> Array:
    """Trace some rays again. What changes on each stands for what was missed on all like it."""
    missed, counts = np.zeros(len(p)), np.bincount(crossings.ray, minlength=len(p))
    if counts.max() > 1:
        # A stretch narrower than the grid may have been found by luck, so shift the grid.
        order = np.lexsort((crossings.radius, crossings.ray))
        ray, radius = crossings.ray[order], crossings.radius[order]
        narrowest = np.full(len(p), np.inf)
        np.minimum.at(narrowest, ray[1:], np.where(np.diff(ray), np.inf, np.diff(radius) + 1e-11))
        if (lucky := np.flatnonzero(narrowest < grid.step)).size:
            second, again = trace(d[:, lucky], grid)
            lost = np.bincount(again.ray, minlength=len(lucky)) != counts[lucky]
            odds = np.minimum(grid.step / narrowest[lucky], 1 / max(1 - lost.mean(), 1e-11))
            missed[lucky] = lost * np.abs(second - p[lucky]) * odds
    if (audits := min(len(p) // 32, 24)) and p.sum() > 1e-300:
        # Three roots in one cell look like one, so search the rays that matter more finely.
        share, finer = p.sum() / audits, replace(grid, step=grid.step / 8)
        drawn = np.unique(np.searchsorted(p.cumsum(), share * (np.arange(audits) + 0.5)))
        failed = values_along(g, d[:, drawn], finer.radii(drawn * 0.618 % 1)) <= 0
        if (odd := drawn[np.diff(failed, axis=0).sum(axis=0) > counts[drawn]]).size:
            change = np.abs(trace(d[:, odd], finer)[0] - p[odd])
            missed[odd] += change * np.maximum(share / p[odd], 1)
    return missed


def descend_to_failure(g: Margin, d: Array, crossings: Crossings, grid: RadialGrid) -> Array:
    """Follow the lowest and nearest dips by Newton's steps, and return the rays that fail."""
    ray, radius, depth = crossings.dips
    best = np.union1d(np.argsort(depth)[:12], np.argsort(radius)[:12])
    n, points, arrived = len(d), d[:, ray[best]] * radius[best], [d[:, :0]]
    nudges = 1e-4 * np.eye(n, n + 1, 1)[:, :, None]
    while points.size and len(arrived) <= 8:
        values = g((points[:, None] + nudges).reshape(n, -1)).reshape(n + 1, -1)
        arrived.append(points[:, values[0] <= 0])
        with np.errstate(all="ignore"):
            downhill = (1 - values[1:] / values[0]) / 1e-4
            slope = np.linalg.norm(downhill, axis=0)
            # Overshoot a little, since Newton's steps on a convex g never cross zero.
            points = points + downhill / slope * np.minimum(1.4 / slope, 1.0)
            points = points[:, (values[0] > 0) & (np.linalg.norm(points, axis=0) < grid.outer)]
    return unit(np.hstack(arrived))
