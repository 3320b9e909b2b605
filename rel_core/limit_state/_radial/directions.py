"""Sets of unit directions, held as columns, and the share of the sphere that each stands for."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy import special
from scipy.stats import qmc

from rel_core._checks import Array, one_of, whole_number

GRID_RULES = ("paper", "gauss")
MOST_COORDINATES = 10**8
# No sector of a stretched set is more than this many times as wide as an equal share.
_WIDEST_SECTOR = 32.0
_REMEMBERED_POINTS = 512


def direction_set(dimension: int, *, rule: str, steps: int) -> tuple[Array, Array]:
    """Return the directions of a fixed rule for averaging over the sphere, and their weights.

    Parameters
    ----------
    dimension : int
    rule : {"paper", "gauss"}
        As in `radial_division`.
    steps : int
        The number of steps round a great circle; even.

    Returns
    -------
    directions : ndarray, shape (m, dimension)
    weights : ndarray, shape (m,)
        They sum to 1.

    Examples
    --------
    >>> directions, weights = direction_set(3, rule="paper", steps=32)
    >>> directions.shape
    (320, 3)
    """
    one_of("rule", rule, GRID_RULES)
    dimension = whole_number("dimension", dimension, at_most=1000)
    steps = checked_steps(rule, dimension, steps)
    directions, weights = _whole_grid(rule, dimension, steps, nested=False)
    return directions.T, weights / weights.sum()


def checked_steps(rule: str, dimension: int, steps: int) -> int:
    steps = whole_number("steps", steps, at_least=4, at_most=10**6 if dimension < 3 else 4096)
    if steps % 2:
        raise ValueError(f"steps must be even, got {steps}")
    if not grid_fits(rule, dimension, steps):
        raise ValueError(
            f"steps must give at most {MOST_COORDINATES // dimension:,} directions in "
            f"{dimension} dimensions, got {steps}, for which the {rule} rule has more"
        )
    return steps


def grid_fits(rule: str, dimension: int, steps: int) -> bool:
    # Counting a set that is far too large would itself take long.
    if dimension > 26 or (steps / 8) ** (dimension - 1) > MOST_COORDINATES:
        return False
    return grid_size(rule, dimension, steps) * dimension <= MOST_COORDINATES


@lru_cache(maxsize=4096)
def grid_size(rule: str, dimension: int, steps: int, nested: bool = False) -> int:
    if dimension == 1 or steps == 0:
        return 2 if steps else 1
    if dimension == 2:
        return steps
    rings = _rings(rule, dimension, steps, nested)
    return sum(grid_size(rule, dimension - 1, ring, True) for *_, ring in rings)


def grid_pieces(
    rule: str, dimension: int, steps: int, nested: bool = False
) -> Iterator[tuple[Array, Array]]:
    """Yield a rule's directions and unnormalised weights, one ring of latitude at a time."""
    if steps == 0:
        yield np.zeros((dimension, 1)), np.ones(1)
    elif dimension == 1:
        yield np.array([[1.0, -1.0]]), np.ones(2)
    elif dimension == 2:
        yield _circle(np.arange(steps) / steps), np.full(steps, 1 / steps if rule == "gauss" else 1)
    else:
        for height, weight, ring in _rings(rule, dimension, steps, nested):
            section, weights = _section(rule, dimension - 1, ring)
            heights = np.full(len(weights), height)
            yield np.vstack([np.sqrt(1 - height**2) * section, heights]), weight * weights


def _section(rule: str, dimension: int, steps: int) -> tuple[Array, Array]:
    small = grid_size(rule, dimension, steps, True) * dimension <= 20_000
    return (_remembered_grid if small else _whole_grid)(rule, dimension, steps, True)


def _whole_grid(rule: str, dimension: int, steps: int, nested: bool) -> tuple[Array, Array]:
    directions, weights = zip(*grid_pieces(rule, dimension, steps, nested), strict=True)
    return np.hstack(directions), np.concatenate(weights)


_remembered_grid = lru_cache(maxsize=256)(_whole_grid)


@lru_cache(maxsize=256)
def _rings(rule: str, dimension: int, steps: int, nested: bool) -> list[tuple[float, float, int]]:
    """Return each ring's last coordinate, weight and steps a circle. A pole has no steps."""
    if rule == "gauss":
        heights, weights = special.roots_gegenbauer(steps // 2, dimension / 2 - 1)
        # A small ring needs fewer steps, and the saving buys a higher order: with the plain
        # product, a plane square to the last axis would be 1% out at 8192 directions for n = 5.
        sizes = 2 * np.maximum(np.floor(steps / 2 * np.sqrt(1 - heights**2) + 0.8), 1)
        return list(zip(heights, weights / weights.sum(), map(int, sizes), strict=True))
    # The paper does not describe its directions. These rules give its printed counts: a sphere
    # inside another has one band fewer and an even number of steps, and π is taken as 3.1416
    # when a ring's steps are rounded down.
    bands = max(steps // 2 - nested, 1)
    latitudes = np.arange(1, bands) / bands
    multiple = 1 if dimension == 3 else 2
    sizes = multiple * ((steps * np.sin(3.1416 * latitudes) + 1e-6) // multiple)
    heights = np.cos(np.pi * latitudes)
    between = [(h, 1.0, int(size)) for h, size in zip(heights, sizes, strict=True) if size]
    return [(1.0, 1.0, 0), *between, (-1.0, 1.0, 0)]


def _circle(turns: Array) -> Array:
    return np.array([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])


class SobolDirections:
    """An endless sequence of directions, whose first 2, 4, 8, ... are evenly spread."""

    def __init__(self, dimension: int, rng: np.random.Generator) -> None:
        self._dimension = dimension
        self._shift = rng.random(self._coordinates())
        self._taken = 0
        self._engine: qmc.Sobol | None = None

    def take(self, count: int) -> Array:
        return _on_sphere(self._dimension, self._cube(count))

    def _coordinates(self) -> int:
        return _coordinates(self._dimension)

    def _cube(self, count: int) -> Array:
        start, self._taken = self._taken, self._taken + count
        points = _first_sobol_points(len(self._shift))[start : self._taken]
        if len(points) < count:
            if self._engine is None:
                self._engine = qmc.Sobol(len(self._shift), scramble=False)
                self._engine.fast_forward(_REMEMBERED_POINTS)
            points = np.vstack([points, self._engine.random(count - len(points))])
        return ((points + self._shift) % 1).T


class PolarDirections(SobolDirections):
    """Copies of such a sequence, each with its own even spacing of the angle to the last axis.

    Where the failure probability depends mostly on that angle, little error is left.
    """

    def __init__(self, dimension: int, copies: int, rng: np.random.Generator) -> None:
        super().__init__(dimension, rng)
        self._polar_shifts = rng.random((copies, 1))

    def take(self, count: int) -> Array:
        """Return vectors of shape (copies, n, count), whose weights are length ** -n."""
        n, cube = self._dimension, self._cube(count)
        knots, density = _polar_quantiles(n)
        position = (cube[0] + self._polar_shifts) % 1 * (len(knots) - 1)
        cell = position.astype(int)
        gap = np.diff(knots)[cell]
        angle = knots[cell] + gap * (position - cell)
        # Interpolating the quantiles makes the sectors slightly unequal; the weights undo that.
        sine = np.maximum(np.sin(angle), 1e-100)
        length = (density * gap * (len(knots) - 1)) ** (-1 / n) * sine ** (2 / n - 1)
        around = (length * sine)[:, None] * _on_sphere(n - 1, cube[1:])
        return np.concatenate([around, (length * np.cos(angle))[:, None]], axis=1)

    def _coordinates(self) -> int:
        return 1 + _coordinates(self._dimension - 1)


@lru_cache(maxsize=32)
def _first_sobol_points(coordinates: int) -> Array:
    """Most runs need no more than these, and starting an engine would be a tenth of their time."""
    return qmc.Sobol(coordinates, scramble=False).random(_REMEMBERED_POINTS)


@lru_cache(maxsize=32)
def _polar_quantiles(dimension: int) -> tuple[Array, float]:
    """Return quantiles of the polar angle, and the constant c of its density c sinⁿ⁻² θ."""
    half = (dimension - 1) / 2
    heights = 1 - 2 * special.betaincinv(half, half, np.linspace(0, 1, 129))
    return np.arccos(heights), 1 / special.beta(half, 0.5)


def _coordinates(dimension: int) -> int:
    return dimension - (dimension in (2, 3))


def _on_sphere(dimension: int, cube: Array) -> Array:
    """Take uniform points of the unit cube to uniform directions."""
    if dimension == 2:
        return _circle(cube[0])
    if dimension == 3:
        height = 2 * cube[1] - 1
        return np.vstack([np.sqrt(1 - height**2) * _circle(cube[0]), height])
    return unit(special.ndtri(np.maximum(cube, 1e-16)))


def unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=0)


def random_rotations(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """Return orthogonal matrices, each of which takes any direction to a uniformly random one."""
    q, r = np.linalg.qr(rng.standard_normal((count, dimension, dimension)))
    return q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None]


def sector_widths(stretch: Array, directions: Array) -> Array:
    """Return how much a `stretch` of determinant 1 widens the sectors that end at `directions`."""
    return np.linalg.norm(np.linalg.inv(stretch) @ directions, axis=0) ** len(stretch)


def fit_stretch(directions: Array, shares: Array) -> Array:
    """Return the linear map that crowds evenly spread directions where `shares` are large.

    This is Tyler's fit of an angular central Gaussian, drawn towards the identity when few rays
    carry the weight. Its determinant is ±1, and it stretches the last axis most.
    """
    dimension = len(directions)
    shares = shares / shares.sum()
    crowding = dimension * (shares @ shares)
    caution = crowding / (1 + crowding)
    scatter = identity = np.eye(dimension)
    for _ in range(6):
        lengths = np.einsum("ij,ij->j", directions, np.linalg.inv(scatter) @ directions)
        fitted = dimension * (directions * (shares / lengths)) @ directions.T
        scatter = (1 - caution) * fitted + caution * identity
    variances, axes = np.linalg.eigh(scatter)
    ratios = variances / variances[(dimension - 1) // 2]
    # Chance alone spreads the eigenvalues this far (Marchenko and Pastur).
    chance = caution + (1 - caution) * (1 + np.sqrt(crowding)) ** 2
    logs = np.log(np.where(ratios > chance, ratios, 1.0)) / 2
    logs /= max(logs.sum() / np.log(_WIDEST_SECTOR), 1.0)
    return axes * np.exp(logs - logs.mean())
