"""The standard normal probability inside or outside a polyhedron, with a small relative error."""

import functools
from collections.abc import Callable

import numpy as np
from scipy import optimize, special
from scipy.stats import qmc

from rel_core._checks import Array, ConvergenceError
from rel_core._numerics import FAR, in_stds

# A unit vector this close to a subspace lies in it: rounding in a covariance leaves 1e-8.
FLAT = 1e-6
_BATCHES = 8
_MAX_RUNS = 32


def vouched(estimate: Callable[[int], tuple[float, float]], aim: float = 0.01) -> float:
    """Average ``estimate(seed)``, an integral and its standard error, to a relative `aim`."""
    total = spread = 0.0
    for runs, (integral, error) in enumerate(map(estimate, range(_MAX_RUNS)), start=1):
        total, spread = total + integral, np.hypot(spread, error)
        if spread <= (aim if runs < _MAX_RUNS else 0.01) * total:
            return float(total / runs)
    raise ConvergenceError(
        f"numerical integration leaves a standard error of {spread / total:.1%}, and 1% is "
        "allowed. Use fewer variables or members: leave out those that nearly repeat others",
        float(total / _MAX_RUNS),
    )


def points_for(steps: int) -> int:
    """Return the power of two that keeps `steps` one-dimensional integrations affordable."""
    return 2 ** int(np.clip(np.log2(4e6 / max(steps, 1)), 10, 16))


def mass_outside(normals: Array, levels: Array, seed: int = 0) -> tuple[float, float]:
    """Return P(any of ``normals @ u > levels``) and its standard error."""
    # Disjoint events, likeliest first: this half-space is left, and no earlier one is.
    order = np.argsort(levels.round(9), kind="stable")
    order = order[special.ndtr(-levels[order]) >= 1e-14 * special.ndtr(-levels.min())]
    normals, levels, dimension = normals[order], levels[order], normals.shape[1]
    points = points_for(len(order) * min(len(order), dimension) // 2)
    # Each event costs more to integrate than the last, so the later ones are only sampled.
    integrated = min(len(order), max(50, int(350 / np.sqrt(dimension + 1))))
    total = np.zeros(2)
    for count in range(1, integrated + 1):
        sign = np.append(np.ones(count - 1), -1)
        total += mass_inside(normals[:count] * sign[:, None], levels[:count] * sign, points, seed)
    if integrated < len(order):
        cube, terms = sobol(dimension + 1, 2048, seed).T, np.zeros(2048)
        heights = normals @ special.ndtri(cube[1:])
        for k, tail in enumerate(special.ndtr(-levels[integrated:]), start=integrated):
            push = np.minimum(-special.ndtri(tail * cube[0]), FAR) - heights[k]
            pushed = heights[:k] + np.outer(normals[:k] @ normals[k], push)
            terms += tail * (pushed <= levels[:k, None]).all(axis=0)
        total += _with_error(terms / 2048)
    return total[0], total[1]


def mass_inside(normals: Array, levels: Array, points: int, seed: int = 0) -> tuple[float, float]:
    """Return P(all of ``normals @ u <= levels``) and its standard error.

    The coordinates are drawn one at a time, each within the bounds that the earlier ones leave
    it (Genz's separation of variables), so the integrand is a product of exact normal masses.
    """
    lengths = np.linalg.norm(normals, axis=1)
    lengths[lengths < FLAT] = 0
    levels = in_stds(levels, lengths)
    if (levels <= -FAR).any():
        return 0.0, 0.0
    binding = levels < FAR
    if not binding.any():
        return 1.0, 0.0
    levels = levels[binding]
    factor, stage = _triangular(normals[binding] / lengths[binding, None], levels)
    rank = factor.shape[1]
    is_grid = rank <= 2 or rank == len(levels) == 3
    cube, weights = _grid(rank - 1) if is_grid else (sobol(rank - 1, points, seed), 1 / points)
    terms = weights * _draw(factor, stage, levels, cube)[1]
    return (terms.sum(), 0.0) if is_grid else _with_error(terms)


def mass_of_union(polyhedra: list[tuple[Array, Array]]) -> float:
    """Return the probability of being inside any of several (unit normals, levels)."""
    if all(len(levels) == 1 for _, levels in polyhedra):
        normals, levels = (np.concatenate(part) for part in zip(*polyhedra, strict=True))
        return mass_outside(-normals, -levels)[0]
    points = points_for(4 * sum(len(levels) for _, levels in polyhedra) * len(polyhedra))
    masses = np.array([mass_inside(*each, points)[0] for each in polyhedra])
    order = np.argsort(-np.log(masses + 1e-300).round(5), kind="stable")
    total = masses[order[0]]
    # Disjoint events again: this polyhedron holds the point, and no likelier one does.
    for count, k in enumerate(order[1:], start=1):
        if masses[k] > 1e-9 * total:
            u, weights = _weighted_points(polyhedra[k], min(points, 2**14))
            earlier = [polyhedra[j] for j in order[:count]]
            taken = np.any([(a @ u <= b[:, None]).all(axis=0) for a, b in earlier], axis=0)
            total += masses[k] * np.average(~taken, weights=weights)
    return float(total)


def nearest_point(normals: Array, levels: Array) -> Array | None:
    """Return the nearest point with ``normals @ u >= levels``; None if there is none in reach."""
    multipliers = _multipliers(-normals, -levels) if len(levels) else levels
    return None if multipliers is None else multipliers @ normals


def _with_error(terms: Array) -> tuple[float, float]:
    """Return the sum of evenly spread terms, and its standard error."""
    batches = terms.reshape(_BATCHES, -1).sum(axis=1)
    return batches.sum(), np.hypot.reduce(batches - batches.mean())


def _weighted_points(polyhedron: tuple[Array, Array], points: int) -> tuple[Array, Array]:
    """Return points of one polyhedron as columns, and weights that make them standard normal."""
    normals, levels = polyhedron
    factor, stage = _triangular(normals, levels)
    rank, cube = factor.shape[1], sobol(factor.shape[1] + normals.shape[1], points)
    drawn, weights = _draw(factor, stage, levels, cube[:, :rank])
    axes, free = np.linalg.pinv(normals, rcond=FLAT) @ factor, special.ndtri(cube[:, rank:].T)
    return free + axes @ (drawn - axes.T @ free), weights


def _draw(factor: Array, stage: np.ndarray, levels: Array, quantiles: Array) -> tuple[Array, Array]:
    """Return the coordinates for which there are quantiles, and each point's mass."""
    u = np.zeros((factor.shape[1], len(quantiles)))
    log_mass = np.zeros(len(quantiles))
    for k, tilt in enumerate(_tilts(factor, stage, levels)):
        slopes = factor[stage == k, k]
        room = levels[stage == k, None] - factor[stage == k, :k] @ u[:k]
        bounds = room / slopes[:, None] - tilt
        upper, side = bounds[slopes > 0].min(axis=0), np.ones(1)
        if is_interval := (slopes < 0).any():
            lower = bounds[slopes < 0].max(axis=0)
            # Mirror an interval in the upper tail, where Φ has no digits left.
            side = np.where(lower > 0, -1.0, 1.0)
            lower, upper = np.where(lower > 0, [-upper, -lower], [lower, upper])
        # In logarithms, since a strong tilt leaves a mass too small for a float.
        log_below = special.log_ndtr(upper)
        share = -np.expm1(np.minimum(special.log_ndtr(lower) - log_below, 0)) if is_interval else 1
        with np.errstate(divide="ignore"):
            log_mass += log_below + np.log(share)
        if k < quantiles.shape[1]:
            log_quantile = log_below + np.log(1 - share + share * quantiles[:, k])
            u[k] = tilt + side * special.ndtri_exp(log_quantile)
            log_mass += tilt * (tilt / 2 - u[k])
    return u, np.exp(log_mass)


def _triangular(normals: Array, levels: Array) -> tuple[Array, np.ndarray]:
    """Rotate the normals to triangular form, taking the tightest bound first.

    Also return, for each row, the last coordinate that it involves.
    """
    rest, room = normals.copy(), levels.copy()
    stage = np.full(len(levels), -1)
    columns: list[Array] = []
    while (waiting := np.flatnonzero(stage < 0)).size:
        lengths = np.linalg.norm(rest[waiting], axis=1)
        bounds = room[waiting] / lengths
        # Rounded, so that a tie is broken the same way in any units.
        first = np.argmin(bounds.round(9))
        axis = rest[waiting[first]] / lengths[first]
        column = np.where(stage < 0, rest @ axis, 0)
        rest -= np.outer(column, axis)
        room += column * _mean_shift(bounds[first])
        stage[waiting[np.linalg.norm(rest[waiting], axis=1) < FLAT]] = len(columns)
        columns.append(column)
    return np.column_stack(columns), stage


def _tilts(factor: Array, stage: np.ndarray, levels: Array) -> Array:
    """Return how far the later bounds pull each coordinate (Botev's minimax tilt)."""
    pulls = _multipliers(factor, levels)
    if pulls is None:
        return np.zeros(factor.shape[1])
    # The pulls at the likeliest point serve a few coordinates, and a region with no interior.
    if factor.shape[1] > 3:
        slopes = np.abs(factor[np.arange(len(stage)), stage]).clip(0.01)
        unit = np.eye(len(stage))
        coupling = factor @ factor.T / np.outer(slopes, slopes) - unit
        bounds = levels / slopes + coupling @ (pulls * slopes)
        # Newton's method, for the bounds that are left when each coordinate is at its mean.
        for _ in range(30):
            shifts = _mean_shift(bounds)
            jacobian = unit + coupling * (shifts * (bounds + shifts)).clip(0, 1 - 1e-9)
            step = np.linalg.solve(jacobian, levels / slopes + coupling @ shifts - bounds)
            bounds += step
            if np.abs(step).max() < 1e-3:
                pulls = _mean_shift(bounds) / slopes
                break
    return -pulls @ (factor * (stage[:, None] > np.arange(factor.shape[1])))


def _mean_shift(bound: Array) -> Array:
    """Return φ/Φ: how far the mean of a standard normal variable falls when it is bounded above."""
    return np.sqrt(2 / np.pi) / special.erfcx(-np.minimum(bound, 20) / np.sqrt(2))


def _multipliers(normals: Array, levels: Array) -> Array | None:
    """Return Lagrange's multipliers at the point of a polyhedron nearest the origin."""
    system = -np.vstack([normals.T, levels])
    target = np.append(np.zeros(normals.shape[1]), 1)
    # That point is a non-negative least-squares problem.
    solution, misfit = optimize.nnls(system, target, maxiter=100 * len(levels))
    return None if misfit < 1 / (2 * FAR) else solution / misfit**2


@functools.cache
def _grid(dimension: int) -> tuple[Array, Array]:
    """Return the trapezium rule over 0, 1 or 2 normal variables, as quantiles and weights."""
    if dimension == 0:
        return np.zeros((1, 0)), np.ones(1)
    line = np.linspace(-7.5, 7.5, 8001 if dimension == 1 else 251)
    nodes = np.stack(np.meshgrid(*[line] * dimension), axis=-1).reshape(-1, dimension)
    weights = np.exp(-0.5 * (nodes**2).sum(axis=1))
    return special.ndtr(nodes), weights / weights.sum()


@functools.lru_cache(maxsize=8)
def sobol(dimension: int, points: int, seed: int = 0) -> Array:
    """Return the same evenly spread points inside the unit cube on every call."""
    return qmc.Sobol(dimension, bits=30, rng=seed).random(points) + 2.0**-31
