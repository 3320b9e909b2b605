"""Where to look for a failure mode that the search has missed, and how to close in on it."""

from functools import lru_cache

import numpy as np

from rel_core._checks import Array
from rel_core._polyhedron import nearest_point
from rel_core.limit_state._form.surface import Foot
from rel_core.limit_state._radial.directions import SobolDirections
from rel_core.limit_state._running.evaluator import Margin

_SLIDES = 25
_OTHER_UNITS = np.log(100)
_SETTLING_ROUNDS = 6
_REMEMBERED_PLANES = 6
_BLENDS = np.array([1, 0.6, 0.3, 0.1])
# A point of the surface is pushed out by these factors, so as to stay across it.
_PUSHES = (1.003, 1.06)
_SHRINKS = np.array([0.6, 0.85, 0.97])


@lru_cache(maxsize=32)
def spread_directions(dimension: int, count: int) -> Array:
    """Return both ways along each axis, and `count` evenly spread directions."""
    axes = np.hstack([np.eye(dimension), -np.eye(dimension)])
    if dimension == 1:
        return axes
    return np.hstack([axes, SobolDirections(dimension, np.random.default_rng(0)).take(count)])


def probes_round(plane: Array, radius: float) -> Array:
    """Return points out to `radius`, and some just short of a known plane, given as (α, β).

    The latter find a mode that shares its chief load with the known one, and lies close by.
    """
    normal, everywhere = plane[:-1, None], _unit_probes(len(plane) - 1)
    beside = everywhere[:, -32:] * np.linspace(1, 3, 32)[-everywhere.shape[1] :]
    beside += normal * (0.98 * plane[-1] - normal.T @ beside)
    return np.concatenate([-radius * normal, radius * everywhere, beside], axis=1)


@lru_cache(maxsize=32)
def _unit_probes(dimension: int) -> Array:
    """Return points that, times a radius, fall into any half-space within that radius.

    A sphere does that in a few dimensions. In many, its points lie square to almost everything,
    so others are added whose every coordinate has a spread of half the radius.
    """
    sphere = spread_directions(dimension, min(2 ** (dimension + 4), 256))
    if dimension < 5:
        return sphere
    return np.hstack([sphere, (sphere[:, 2 * dimension :] * dimension**0.5 / 2).clip(-1, 1)])


def is_foreign(slopes: Array, known: Array) -> np.ndarray:
    """Say which slopes are so unlike all the known ones that they must be in other units."""
    with np.errstate(all="ignore"):
        unlike = np.abs(np.log(slopes[:, None] / known)) > _OTHER_UNITS
    return unlike.all(axis=1) & (slopes > 0) & bool(known.size)


def slide(g: Margin, points: Array, step: float, known: list[Foot], alike: float) -> list[Array]:
    """Move points at which g <= 0 as near the origin as they go without leaving that region.

    On that side of the surface g is the mode that has failed, whatever the others' units, so
    this reaches what a search along the surface slips off. All points are rows here. One is
    dropped when its tangent plane is within the angle `alike` of a known one, and as steep.
    """
    n, ended = points.shape[1], []
    nudges, history = step * np.eye(n + 1, n, -1), np.empty((len(points), 0, n + 1))
    places = np.array([foot.u for foot in known]).reshape(-1, n)
    known_slopes = np.array([foot.slope for foot in known])

    def apart(rows: Array) -> np.ndarray:
        return np.asarray((_lengths(rows[:, None] - places) >= near).all(axis=1))

    near = alike * _lengths(places)
    last, was_foreign = points, np.zeros(len(points), bool)
    for _ in range(_SLIDES):
        planes, slopes = _tangent_planes(points, _values(g, points[:, None] + nudges), step)
        feet, foreign = planes[:, :-1] * planes[:, -1:], is_foreign(slopes, known_slopes)
        # A point that slips from a new mode on to a known one has still found the new one.
        slipped = was_foreign & ~foreign
        ended += list(last[slipped])
        keep = foreign | (apart(feet) & ~slipped)
        if not (points := points[keep]).size:
            break
        history = np.concatenate([history[:, 1 - _REMEMBERED_PLANES :], planes[:, None]], 1)[keep]
        feet = feet[keep]
        moved = _advance(g, points, _trials(points, feet, _SHRINKS))
        before, after = _lengths(points), _lengths(moved)
        # A point that gains little, and is kept from its foot, is at a corner or a jump.
        for i in np.flatnonzero((after > 0.97 * before) & (_lengths(moved - feet) > 0.07 * after)):
            moved[i] = _round_corner(g, moved[i], history[i])
        moving = _lengths(moved) < 0.998 * before
        ended += list(moved[~moving])
        moving &= foreign[keep] | apart(moved)
        last, was_foreign, history = points[moving], foreign[keep][moving], history[moving]
        if not (points := moved[moving]).size:
            break
    return sorted([*ended, *points], key=np.linalg.norm)


def settle(g: Margin, point: Array) -> Array:
    """Return a point of the surface, as near as the sign of g alone can bring one with g <= 0.

    Each round moves to the mean of the likelier half of the samples that lie in the region.
    """
    rng, n = np.random.default_rng(0), len(point)
    best, centre = _entry(g, point), point
    for _ in range(_SETTLING_ROUNDS):
        samples = centre + rng.standard_normal((min(32 + 24 * n, 2000), n))
        samples = samples[_values(g, samples) <= 0]
        if len(samples) < 4:
            break
        centre = samples[np.argsort(samples @ centre)[: len(samples) // 2]].mean(axis=0)
        if _values(g, centre[None])[0] > 0:
            break
        best = min(best, _entry(g, centre), key=np.linalg.norm)
    return best


def _entry(g: Margin, point: Array) -> Array:
    """Return where the ray to a point with g <= 0 enters that region."""
    low, high = 0.0, 1.0
    for _ in range(4):
        scales = np.linspace(low, high, 9)
        first = np.append(g(np.outer(point, scales[1:-1])) <= 0, True).argmax()
        low, high = scales[first : first + 2]
    return high * point


def _lengths(points: Array) -> Array:
    return np.sqrt((points**2).sum(axis=-1))


def _values(g: Margin, points: Array) -> Array:
    return g(points.reshape(-1, points.shape[-1]).T).reshape(points.shape[:-1])


def _tangent_planes(points: Array, values: Array, step: float) -> tuple[Array, Array]:
    """Return rows (α, β), with zeros where g has no slope, and the slopes."""
    rises = values[:, 1:] - values[:, :1]
    with np.errstate(all="ignore"):
        sizes = np.abs(rises).max(axis=1, keepdims=True)
        slopes = sizes * _lengths(rises / sizes)[:, None]
        normals = -rises / slopes
        levels = (normals * points).sum(axis=1, keepdims=True) + step * values[:, :1] / slopes
    return np.where(np.abs(levels) < 1e6, np.hstack([normals, levels]), 0.0), slopes[:, 0] / step


def _trials(points: Array, targets: Array, shrinks: Array) -> Array:
    """Return, for each point, some on the way to its target and some on the way to the origin."""
    blends = points[:, None] + _BLENDS[:, None] * (targets - points)[:, None]
    shrunk = points[:, None] * shrinks[:, None]
    return np.concatenate([*(push * blends for push in _PUSHES), shrunk], axis=1)


def _advance(g: Margin, points: Array, trials: Array) -> Array:
    """Return, for each point, the nearest of itself and its trials at which g <= 0."""
    lengths = np.where(_values(g, trials) <= 0, _lengths(trials), np.inf)
    best = trials[np.arange(len(points)), lengths.argmin(axis=1)]
    return np.where((lengths.min(axis=1) < _lengths(points))[:, None], best, points)


def _round_corner(g: Margin, u: Array, planes: Array) -> Array:
    """Aim at the corner of the planes, and drop the variables that failure does not need."""
    corner = nearest_point(planes[:, :-1], planes[:, -1])
    shares = np.array([[1.0], [0.3]])
    each = u * (1 - shares[:, None] * np.eye(len(u))).reshape(-1, len(u))
    spare = _values(g, each) <= 0
    leaner = u * (1 - (spare.reshape(2, -1) * shares).max(axis=0))
    targets = np.array([u if corner is None else corner, leaner])
    trials = _trials(np.array([u, u]), targets, np.empty(0)).reshape(-1, len(u))
    found = _advance(g, u[None], trials[None])
    return min([*found, *each[spare]], key=np.linalg.norm)
