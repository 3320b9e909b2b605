"""Where rays from the origin cross g = 0."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from rel_core._checks import Array, real_array, real_number
from rel_core._labels import last_axis_in_order
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._running.evaluator import Evaluator, Margin

Indices = NDArray[np.intp]

FINEST_STEP = 1e-4
_GOLDEN = (3 - 5**0.5) / 2
_NARROWEST = 1e-11


@dataclass
class RadialGrid:
    """The radii at which each ray is first examined.

    They span the shell that holds all the probability but `tail`, at most `step` apart. Roots
    are found to a relative `precision` in the probability that they bound.
    """

    dimension: int
    tail: float
    step: float
    precision: float

    def __post_init__(self) -> None:
        n, each_end = self.dimension, self.tail / 2
        self.inner = max(np.sqrt(2 * special.gammaincinv(n / 2, each_end)), _NARROWEST)
        self.outer = np.sqrt(special.chdtri(n, each_end))
        self.nodes = int(np.ceil((self.outer - self.inner) / self.step)) + 2

    def radii(self, offsets: Array) -> Array:
        """Return a column of radii for each ray, shifted by its own fraction of a step."""
        cells = self.nodes - 2
        spacing = (self.outer - self.inner) / cells
        radii = (self.inner + spacing * np.arange(-1, cells + 1))[:, None] + spacing * offsets
        radii[0], radii[-1] = self.inner, self.outer
        return radii


class Crossings(NamedTuple):
    """`starts_failed` has an entry for each ray, and the next three one for each crossing."""

    starts_failed: NDArray[np.bool_]
    ray: Indices
    radius: Array
    into_failure: NDArray[np.bool_]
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
    g = Evaluator(problem)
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


def find_crossings(g: Margin, d: Array, grid: RadialGrid, offsets: Array) -> Crossings:
    """Solve Equation radial-root for every root along each column of `d`, in no particular order.

    The steps are those of "Finding every root" (book/instant/radial_surfaces.md).
    """
    radii, m = grid.radii(offsets), len(offsets)
    values = values_along(g, d, radii)  # Step 1
    failed, size = values <= 0, np.abs(values)
    # Step 2: a root lies between neighbours that differ in sign. The next node is m further on.
    changes = failed[1:] != failed[:-1]
    ends = np.flatnonzero(changes) + np.array([[0], [m]])
    brackets = [(ends[0] % m, radii.take(ends), values.take(ends))]
    # Step 3: two more may hide where |g| is lower than at both neighbours.
    rising = size[:-1] < size[1:]
    lowest = rising & ~changes
    lowest[1:] &= ~(rising[:-1] | changes[:-1])
    at = np.flatnonzero(lowest)
    around = np.array([np.where(at < m, at, at - m), at, at + m])
    with np.errstate(all="ignore"):
        brackets += _search_dips(g, d, at % m, radii.take(around), values.take(around))
        ray, r, f = (np.concatenate(part, axis=-1) for part in zip(*brackets, strict=True))
        roots = _roots(g, d.take(ray, axis=1), r, f, grid)
    at = at[(at >= m) & ~failed.take(at)]
    return Crossings(failed[0], ray, roots, f[1] <= 0, (at % m, radii.take(at), values.take(at)))


def values_along(g: Margin, d: Array, radii: Array) -> Array:
    return g((d[:, None] * radii).reshape(len(d), -1)).reshape(radii.shape)


def _search_dips(g: Margin, d: Array, ray: Indices, r: Array, f: Array) -> list[tuple]:
    """Bracket pairs of roots by golden section, from three nodes round each minimum of |g|."""
    brackets: list[tuple] = []
    # Beside a pole a shallow dip is bottomless. Unlike any other, it gets no smoother from near.
    rough, first_change = r[0] < r[1], None
    while True:
        widths = r[1:] - r[:-1]
        slope = (np.abs(f[1:] - f[:-1]) / np.maximum(widths, _NARROWEST)).max(axis=0)
        widest = widths.max(axis=0)
        # Otherwise give up on a dip once twice its steepest slope could not carry it to zero.
        live = (rough | (np.abs(f[1]) < 2 * slope * widest)) & (widest > _NARROWEST)
        if not live.any():
            return brackets
        ray, r, f, widths = ray[live], r[:, live], f[:, live], widths[:, live]
        outwards = widths[1] > widths[0]
        trial = r[1] + _GOLDEN * np.where(outwards, widths[1], -widths[0])
        value = g(d[:, ray] * trial)
        change = np.minimum(abs(value - f[1]), abs(value - np.where(outwards, f[2], f[0])))
        first_change = change if first_change is None else first_change[live]
        crossed = (value <= 0) != (f[1] <= 0)
        rough = rough[live] & (change > first_change / 2)
        r = np.where(outwards, [r[0], r[1], trial, r[2]], [r[0], trial, r[1], r[2]])
        f = np.where(outwards, [f[0], f[1], value, f[2]], [f[0], value, f[1], f[2]])
        for side in (0, 1):
            ends = outwards[crossed] + np.array([[side], [side + 1]]), np.flatnonzero(crossed)
            brackets.append((ray[crossed], r[ends], f[ends]))
        keep_inner = np.abs(f[1]) <= np.abs(f[2])
        r, f = np.where(keep_inner, r[:3], r[1:]), np.where(keep_inner, f[:3], f[1:])
        r[:, crossed] = 0  # With no width left, these dips are done.


def _roots(g: Margin, d: Array, r: Array, f: Array, grid: RadialGrid) -> Array:
    """Close each bracket by Chandrupatla's method. scipy's would double the time of a short run."""
    (a, b), (fa, fb), roots = r, f, np.empty(r.shape[1])
    index: NDArray = np.arange(len(a))
    fraction = np.clip(fa / (fa - fb), 1e-3, 1 - 1e-3)
    while index.size:
        x = a + fraction * (b - a)
        fx = g(d.take(index, axis=1) * x)
        same_side = (fx <= 0) == (fa <= 0)
        c, fc = np.where(same_side, a, b), np.where(same_side, fa, fb)
        b, fb = np.where(same_side, b, a), np.where(same_side, fb, fa)
        a, fa = x, fx
        # A root close to an end of its first bracket may bound a very thin stretch.
        scale = np.minimum(np.abs(r.take(index, axis=1) - x).min(axis=0), 1 / grid.outer)
        margin = np.maximum(grid.precision * scale, 1e-14 * grid.outer) / np.abs(b - a)
        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        parabola = fa / (fb - fc) * (fc / (fb - fa) - (c - a) / (b - a) * fb / (fc - fa))
        fraction = np.where((phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi), parabola, 0.5)
        fraction = np.minimum(np.maximum(fraction, margin / 2), 1 - margin / 2)
        roots[index], live = a + (b - a) * (fa / (fa - fb)), np.flatnonzero(margin < 1)
        index, a, b, fa, fb, fraction = (each[live] for each in (index, a, b, fa, fb, fraction))
    return roots
