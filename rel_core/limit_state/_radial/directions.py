"""Sets of unit directions, held as columns, and the share of the sphere that each stands for."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from scipy import special
from scipy.stats import ortho_group, qmc

from rel_core._checks import Array, one_of, whole_number
from rel_core._numerics import unit

GRID_RULES = ("paper", "gauss")
_MOST_COORDINATES = 10**8
# No sector of a stretched set is more than this many times as wide as an equal share.
_WIDEST_SECTOR = 32.0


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
    steps = _checked_steps(rule, dimension, steps)
    directions, weights = _whole_grid(rule, dimension, steps, False)
    return directions.T, weights / weights.sum()


def checked_size(
    rule: str, dimension: int, directions: int | None, steps: int | None
) -> tuple[int | None, int | None]:
    """Check the size asked for, and give it both ways if the rule has steps."""
    if steps is not None and (directions is not None or rule not in GRID_RULES):
        raise ValueError(
            "steps must be given with rule 'paper' or 'gauss' and without directions, "
            f"got rule={rule!r} and directions={directions!r}"
        )
    if rule in GRID_RULES and not _fits(rule, dimension, 4):
        raise ValueError(f"rule must not be {rule!r} for {dimension} variables: it is too large")
    if directions is not None:
        fewest = grid_size(rule, dimension, 4) if rule in GRID_RULES else 2
        most = _MOST_COORDINATES // dimension
        directions = whole_number("directions", directions, at_least=fewest, at_most=most)
        steps = max(steps_within(rule, dimension, directions), 4) if rule in GRID_RULES else None
    if steps is None:
        return directions, None
    steps = _checked_steps(rule, dimension, steps)
    return grid_size(rule, dimension, steps), steps


def _checked_steps(rule: str, dimension: int, steps: int) -> int:
    steps = whole_number("steps", steps, at_least=4, at_most=10**6 if dimension < 3 else 4096)
    if steps % 2:
        raise ValueError(f"steps must be even, got {steps}")
    if not _fits(rule, dimension, steps):
        raise ValueError(
            f"steps must give at most {_MOST_COORDINATES // dimension:,} directions in "
            f"{dimension} dimensions, got {steps}, for which the {rule} rule has more"
        )
    return steps


def _fits(rule: str, dimension: int, steps: int) -> bool:
    # Counting a set that is far too large would itself take long.
    if dimension > 26 or (steps / 8) ** (dimension - 1) > _MOST_COORDINATES:
        return False
    return grid_size(rule, dimension, steps) * dimension <= _MOST_COORDINATES


@lru_cache(maxsize=4096)
def grid_size(rule: str, dimension: int, steps: int, nested: bool = False) -> int:
    if dimension == 1 or steps == 0:
        return 2 if steps else 1
    if dimension == 2:
        return steps
    rings = _rings(rule, dimension, steps, nested)
    return sum(grid_size(rule, dimension - 1, ring, True) for *_, ring in rings)


def steps_within(rule: str, dimension: int, directions: int) -> int:
    """Return the steps of the largest set with at most so many directions, or 2 if none has."""
    steps = max(directions - directions % 2, 2) if dimension < 3 else 2
    while dimension > 2 and grid_size(rule, dimension, steps + 2) <= directions:
        steps += 2
    return steps


def grid_blocks(rule: str, dimension: int, steps: int, size: int) -> Iterator[tuple[Array, Array]]:
    """Yield at most `size` directions at a time, with weights as multiples of an equal share."""
    scale = grid_size(rule, dimension, steps) if rule == "gauss" and dimension > 1 else 1
    small = grid_size(rule, dimension, steps) * dimension < 10**6
    rings = _pieces(rule, dimension, steps, False)
    for e, w in [_whole_grid(rule, dimension, steps, False)] if small else rings:
        for start in range(0, len(w), size):
            yield e[:, start : start + size], scale * w[start : start + size]


def _pieces(rule: str, dimension: int, steps: int, nested: bool) -> Iterator[tuple[Array, Array]]:
    """Yield a rule's directions and unnormalised weights, one ring of latitude at a time."""
    if steps == 0:
        yield np.zeros((dimension, 1)), np.ones(1)
    elif dimension == 1:
        yield np.array([[1.0, -1.0]]), np.ones(2)
    elif dimension == 2:
        yield _circle(np.arange(steps) / steps), np.full(steps, 1 / steps if rule == "gauss" else 1)
    else:
        for height, weight, ring in _rings(rule, dimension, steps, nested):
            section, weights = _whole_grid(rule, dimension - 1, ring, True)
            heights = np.full(len(weights), height)
            yield np.vstack([np.sqrt(1 - height**2) * section, heights]), weight * weights


def _whole_grid(rule: str, dimension: int, steps: int, nested: bool) -> tuple[Array, Array]:
    directions, weights = zip(*_pieces(rule, dimension, steps, nested), strict=True)
    return np.hstack(directions), np.concatenate(weights)


@lru_cache(maxsize=256)
def _rings(rule: str, dimension: int, steps: int, nested: bool) -> list[tuple[float, float, int]]:
    """Return each ring's last coordinate, weight and steps a circle. A pole has no steps."""
    if rule == "gauss":  # Equation radial-gauss
        heights, weights = special.roots_gegenbauer(steps // 2, dimension / 2 - 1)
        # A small ring needs fewer steps, and the saving buys a higher order: with the plain
        # product, a plane square to the last axis would be 1% out at 8192 directions for n = 5.
        sizes = 2 * np.maximum(np.floor(steps / 2 * np.sqrt(1 - heights**2) + 0.8), 1)
        return list(zip(heights, weights / weights.sum(), map(int, sizes), strict=True))
    # Equation radial-rings. The paper does not describe its directions, but these rules give its
    # printed counts: a sphere inside another has one band fewer and an even number of steps, and
    # π is taken as 3.1416 when a ring's steps are rounded down.
    bands = max(steps // 2 - nested, 1)
    latitudes = np.arange(1, bands) / bands
    multiple = 1 if dimension == 3 else 2
    sizes = multiple * ((steps * np.sin(3.1416 * latitudes) + 1e-6) // multiple)
    heights = np.cos(np.pi * latitudes)
    between = [(h, 1.0, int(size)) for h, size in zip(heights, sizes, strict=True) if size]
    return [(1.0, 1.0, 0), *between, (-1.0, 1.0, 0)]


def _circle(turns: Array) -> Array:
    return np.array([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])


def even_directions(n: int, x: Array) -> Array:
    """Take evenly spread points of a unit cube, as columns, to evenly spread directions."""
    if n == 2:
        return _circle(x[0])
    if n == 3:
        z = 2 * x[1] - 1  # Equation radial-sobol
        return np.vstack([np.sqrt(1 - z**2) * _circle(x[0]), z])
    return unit(special.ndtri(np.maximum(x[:n], 1e-16)), axis=0)


def sequence(rule: str, n: int, copies: int, rng: np.random.Generator) -> Callable[[int], Array]:
    """Return a source of directions. Of Sobol's, the first 2, 4, 8, ... are evenly spread."""
    if rule == "random" and n > 1:
        return lambda count: unit(rng.standard_normal((n, count)), axis=0)  # Equation radial-random
    sobol, shift = qmc.Sobol(n, scramble=False), rng.random(n)
    if rule != "polar":
        return lambda count: even_directions(n, ((sobol_points(sobol, count) + shift) % 1).T)
    # Each copy has its own even spacing of the angle to the last axis, and turns only about that.
    # Where the failure probability depends mostly on this angle, little error is left.
    turns, lifts = rotations(copies, n - 1, rng, exact=True), rng.random((copies, 1, 1))

    def take(count: int) -> Array:
        x = ((sobol_points(sobol, count) + shift) % 1).T
        z = 1 - 2 * special.betaincinv((n - 1) / 2, (n - 1) / 2, (x[0] + lifts) % 1)
        return np.concatenate([np.sqrt(1 - z**2) * (turns @ even_directions(n - 1, x[1:])), z], 1)

    return take


def sobol_points(sobol: qmc.Sobol, count: int) -> Array:
    # scipy warns if its first draw is not a power of two, and 1 is one.
    return np.vstack([sobol.random(1), sobol.random(count - 1)])


def rotations(count: int, n: int, rng: np.random.Generator, exact: bool = False) -> Array:
    """Return matrices that each take any direction to a uniformly random one."""
    if n == 1:
        return rng.choice([-1.0, 1.0], (count, 1, 1))
    turns = ortho_group.rvs(n, size=count, random_state=rng)
    if n != 2 or exact:
        return turns
    # Equal steps round a circle put the same number of rays into a wedge in nearly every copy,
    # which would hide the error. A slight stretch of each copy breaks the tie.
    factors = np.exp(rng.uniform(0, 0.2, (count, 1, 1)) * [1, -1])
    return (turns * factors) @ ortho_group.rvs(n, size=count, random_state=rng)


def weights(stretch: Array, d: Array) -> Array:
    """Return the weights that a `stretch` of determinant 1 gives to the rays that end along `d`."""
    return np.linalg.norm(np.linalg.inv(stretch) @ d, axis=0) ** len(stretch)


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
