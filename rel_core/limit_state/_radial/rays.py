"""Where rays from the origin cross g = 0, and the failure probability along each."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from rel_core._checks import Array, real_array, real_number
from rel_core._labels import last_axis_in_order
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._running.evaluator import Evaluator, Margin

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

FINEST_STEP = 1e-4
_GOLDEN = (3 - 5**0.5) / 2
_NARROWEST = 1e-11
_AUDITED_RAYS = 24
_AUDIT_REFINEMENT = 8
_NEAR_MISSES = 12
_DESCENT_STEPS = 8


@dataclass(frozen=True)
class RadialGrid:
    """The radii at which each ray is first examined.

    They span the shell that holds all the probability but `tail`, at most `step` apart. Roots
    are found to a relative `precision` in the probability that they bound.
    """

    dimension: int
    tail: float
    step: float
    precision: float

    @cached_property
    def inner(self) -> float:
        return max(np.sqrt(2 * special.gammaincinv(self.dimension / 2, self.tail / 2)), _NARROWEST)

    @cached_property
    def outer(self) -> float:
        return np.sqrt(special.chdtri(self.dimension, self.tail / 2))

    @property
    def nodes(self) -> int:
        return int(np.ceil((self.outer - self.inner) / self.step)) + 2

    def radii(self, offsets: Array) -> Array:
        """Return a column of radii for each ray, shifted by its own fraction of a step."""
        cells = self.nodes - 2
        spacing = (self.outer - self.inner) / cells
        radii = (self.inner + spacing * np.arange(-1, cells + 1))[:, None] + spacing * offsets
        radii[0], radii[-1] = self.inner, self.outer
        return radii


class Crossings(NamedTuple):
    """`starts_failed` has an entry for each ray, and the others one for each crossing."""

    starts_failed: Flags
    ray: Indices
    radius: Array
    into_failure: Flags


class _Brackets(NamedTuple):
    """`radii` and `values` of g have a column for each crossing: its inner and outer bound."""

    starts_failed: Flags
    ray: Indices
    radii: Array
    values: Array
    # The ray, radius and value of each node at which g is positive and has a minimum.
    dips: tuple[Indices, Array, Array]


def ray_crossings(problem: Problem, direction: ArrayLike, *, radial_step: float = 0.05) -> Array:
    """Return the distances at which one ray from the origin crosses the surface g = 0.

    Parameters
    ----------
    problem : Problem
    direction : array_like, shape (n,)
        In standard normal space, of any length.
    radial_step : float
        The spacing of the first look along the ray, as in `radial_division`.

    Returns
    -------
    ndarray
        Ascending, out to the radius (about 10) beyond which the probability is 1e-20.

    Examples
    --------
    >>> from scipy import stats
    >>> band = Problem(lambda a, b: (a - 2.2) * (a - 2.6), [stats.norm()] * 2)
    >>> ray_crossings(band, [1, 0])
    array([2.2, 2.6])
    """
    g = Evaluator(problem, 10**7)
    vector = real_array("direction", last_axis_in_order("direction", direction, problem.names))
    if vector.shape != (g.dimension,) or not vector.any():
        raise ValueError(
            f"direction must be {g.dimension} numbers that are not all 0, got {direction!r}"
        )
    step = real_number("radial_step", radial_step, at_least=FINEST_STEP)
    unit = (vector / np.linalg.norm(vector))[:, None]
    grid = RadialGrid(g.dimension, 1e-20, step, 1e-10)
    radii = np.sort(find_crossings(g, unit, grid, np.array([0.5])).radius)
    g.undefined.refuse()
    return radii


def ray_probabilities(
    g: Margin, directions: Array, grid: RadialGrid, rng: np.random.Generator, first_only: bool
) -> tuple[Array, Array, Array]:
    """Return each ray's conditional failure probability, what the grid missed, and near misses.

    Some rays are searched twice. If the number of crossings then changes, the change in
    probability stands for those on all the rays like it. The near misses are a few points, as
    columns, at which g dipped and recovered.
    """
    offsets = rng.random(size=directions[0].size)
    brackets = _brackets(g, directions, grid, offsets)
    crossings = _closed(g, directions, grid, brackets)
    probability = _probability(crossings, grid.dimension, first_only)
    counts = np.bincount(crossings.ray, minlength=len(offsets))

    def change(rays: Indices, other: RadialGrid) -> Array:
        subset = directions[:, rays]
        again = _brackets(g, subset, other, (offsets[rays] + 0.5) % 1)
        differs = np.bincount(again.ray, minlength=rays.size) != counts[rays]
        if not differs.any():
            return np.zeros(rays.size)
        second = _probability(_closed(g, subset, other, again), grid.dimension, first_only)
        return differs * np.abs(second - probability[rays])

    missed = np.zeros_like(probability)
    if counts.max() > 1:
        # A stretch narrower than the grid may have been found by luck, so shift the grid.
        narrowest = _narrowest_stretches(crossings)
        if (lucky := np.flatnonzero(narrowest < grid.step)).size:
            missed[lucky] = change(lucky, grid) * grid.step / narrowest[lucky]
    cumulative = np.cumsum(probability)
    if (audits := min(len(offsets) // 32, _AUDITED_RAYS)) and cumulative[-1] > 1e-300:
        # Three roots in one cell look like one, so search the rays that matter more finely.
        share = cumulative[-1] / audits
        drawn = np.unique(np.searchsorted(cumulative, share * (np.arange(audits) + rng.random())))
        finer = replace(grid, step=grid.step / _AUDIT_REFINEMENT)
        missed[drawn] += change(drawn, finer) * np.maximum(share / probability[drawn], 1)
    ray, radius, depth = brackets.dips
    best = np.union1d(np.argsort(depth)[:_NEAR_MISSES], np.argsort(radius)[:_NEAR_MISSES])
    return probability, missed, directions[:, ray[best]] * radius[best]


def descend_to_failure(g: Margin, points: Array, reach: float) -> Array:
    """Take Newton steps from safe points, staying within `reach`; return those that fail."""
    n, arrived = len(points), [points[:, :0]]
    nudges = 1e-4 * np.eye(n, n + 1, 1)[:, :, None]
    for _ in range(_DESCENT_STEPS):
        if not points.size:
            break
        values = g((points[:, None] + nudges).reshape(n, -1)).reshape(n + 1, -1)
        arrived.append(points[:, values[0] <= 0])
        with np.errstate(all="ignore"):
            downhill = (1 - values[1:] / values[0]) / 1e-4
            slope = np.linalg.norm(downhill, axis=0)
            # Overshoot a little, since Newton's steps on a convex g never cross zero.
            points = points + downhill / slope * np.minimum(1.4 / slope, 1.0)
            points = points[:, (values[0] > 0) & (np.linalg.norm(points, axis=0) < reach)]
    return np.hstack(arrived)


def _narrowest_stretches(crossings: Crossings) -> Array:
    order = np.lexsort((crossings.radius, crossings.ray))
    ray, radius = crossings.ray[order], crossings.radius[order]
    neighbours = ray[1:] == ray[:-1]
    narrowest = np.full(len(crossings.starts_failed), np.inf)
    np.minimum.at(narrowest, ray[1:][neighbours], np.diff(radius)[neighbours])
    return np.maximum(narrowest, _NARROWEST)


def _probability(crossings: Crossings, dimension: int, first_only: bool) -> Array:
    """Sum the χ² law over the failed stretches of each ray."""
    starts_failed, ray, radius, into_failure = crossings
    rays = len(starts_failed)
    if first_only:
        nearest = np.full(rays, np.inf)
        np.minimum.at(nearest, ray, radius)
        first = radius == nearest[ray]
        ray, radius, into_failure = ray[first], radius[first], into_failure[first]
    sign, squared = np.where(into_failure, 1.0, -1.0), radius**2
    # Work outwards and inwards from the middle of the law, so that both tails keep their digits.
    inside = squared < dimension
    tails = np.empty_like(squared)
    tails[inside] = -special.chdtr(dimension, squared[inside])
    tails[~inside] = special.chdtrc(dimension, squared[~inside])
    middle_failed = starts_failed + np.bincount(ray, sign * inside, rays)
    return np.maximum(middle_failed + np.bincount(ray, sign * tails, rays), 0.0)


def find_crossings(g: Margin, directions: Array, grid: RadialGrid, offsets: Array) -> Crossings:
    """Find the sign changes of g along each column of `directions`, in no particular order."""
    return _closed(g, directions, grid, _brackets(g, directions, grid, offsets))


def _closed(g: Margin, directions: Array, grid: RadialGrid, brackets: _Brackets) -> Crossings:
    starts_failed, ray, r, f, _ = brackets
    with np.errstate(all="ignore"):
        radius = _roots(g, directions.take(ray, axis=1), r, f, grid)
    return Crossings(starts_failed, ray, radius, f[1] <= 0)


def _brackets(g: Margin, directions: Array, grid: RadialGrid, offsets: Array) -> _Brackets:
    radii = grid.radii(offsets)
    values = g((directions[:, None] * radii).reshape(grid.dimension, -1)).reshape(radii.shape)
    failed = values <= 0
    changes = failed[1:] != failed[:-1]
    rays = len(offsets)
    at = np.flatnonzero(changes)
    ends = np.array([at, at + rays])
    brackets = [(at % rays, radii.take(ends), values.take(ends))]
    size = np.abs(values)
    rising = size[:-1] < size[1:]
    lowest = rising & ~changes
    lowest[1:] &= ~(rising[:-1] | changes[:-1])
    at = np.flatnonzero(lowest)
    around = np.array([np.where(at < rays, at, at - rays), at, at + rays])
    with np.errstate(all="ignore"):
        brackets += _search_dips(g, directions, at % rays, radii.take(around), values.take(around))
    ray, r, f = (np.concatenate(part, axis=-1) for part in zip(*brackets, strict=True))
    at = at[(at >= rays) & ~failed.take(at)]
    return _Brackets(failed[0], ray, r, f, (at % rays, radii.take(at), values.take(at)))


def _search_dips(
    g: Margin, directions: Array, ray: Indices, r: Array, f: Array
) -> list[tuple[Indices, Array, Array]]:
    """Bracket pairs of roots by golden section, from three nodes round each minimum of |g|."""
    brackets: list[tuple[Indices, Array, Array]] = []
    while True:
        widths = r[1:] - r[:-1]
        slope = (np.abs(f[1:] - f[:-1]) / np.maximum(widths, _NARROWEST)).max(axis=0)
        widest = widths.max(axis=0)
        # Give up on a dip once twice its steepest slope could not carry it to zero.
        live = (np.abs(f[1]) < 2 * slope * widest) & (widest > _NARROWEST)
        if not live.any():
            return brackets
        ray, r, f, widths = ray[live], r[:, live], f[:, live], widths[:, live]
        outwards = widths[1] > widths[0]
        trial = r[1] + _GOLDEN * np.where(outwards, widths[1], -widths[0])
        value = g(directions[:, ray] * trial)
        r = np.where(outwards, [r[0], r[1], trial, r[2]], [r[0], trial, r[1], r[2]])
        crossed = (value <= 0) != (f[1] <= 0)
        f = np.where(outwards, [f[0], f[1], value, f[2]], [f[0], value, f[1], f[2]])
        if crossed.any():
            for side in (0, 1):
                ends = outwards[crossed] + np.array([[side], [side + 1]]), np.flatnonzero(crossed)
                brackets.append((ray[crossed], r[ends], f[ends]))
            ray, r, f = ray[~crossed], r[:, ~crossed], f[:, ~crossed]
        keep_inner = np.abs(f[1]) <= np.abs(f[2])
        r, f = np.where(keep_inner, r[:3], r[1:]), np.where(keep_inner, f[:3], f[1:])


def _roots(g: Margin, directions: Array, r: Array, f: Array, grid: RadialGrid) -> Array:
    """Close each bracket by Chandrupatla's method.

    scipy's `find_root` would evaluate the ends again, and cannot treat a stretch on which g is
    exactly 0 as failed.
    """
    (a, b), (fa, fb) = r, f
    inner, outer = r
    roots = np.empty(len(a))
    index: NDArray = np.arange(len(a))
    fraction = np.clip(fa / (fa - fb), 1e-3, 1 - 1e-3)
    while index.size:
        x = a + fraction * (b - a)
        fx = g(directions * x)
        same_side = (fx <= 0) == (fa <= 0)
        c, fc = np.where(same_side, a, b), np.where(same_side, fa, fb)
        b, fb = np.where(same_side, b, a), np.where(same_side, fb, fa)
        a, fa = x, fx
        # A root close to an end of its first bracket may bound a very thin stretch.
        scale = np.minimum(np.minimum(x - inner, outer - x), 1 / grid.outer)
        margin = np.maximum(grid.precision * scale, 1e-14 * grid.outer) / np.abs(b - a)
        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        parabola = fa / (fb - fc) * (fc / (fb - fa) - (c - a) / (b - a) * fb / (fc - fa))
        fraction = np.where((phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi), parabola, 0.5)
        fraction = np.minimum(np.maximum(fraction, margin / 2), 1 - margin / 2)
        live = margin < 1
        if not live.all():
            roots[index] = a + (b - a) * (fa / (fa - fb))
            keep = np.flatnonzero(live)
            directions = directions.take(keep, axis=1)
            index, a, b, fa, fb, inner, outer, fraction = (
                array[keep] for array in (index, a, b, fa, fb, inner, outer, fraction)
            )
    return roots
