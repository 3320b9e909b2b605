"""Small formulas that several modules need, written so that tails keep their digits."""

import functools
from collections.abc import Callable

import numpy as np

from rel_core._checks import Array

# Φ(−FAR) and φ(FAR) are 0 in double precision.
FAR = 40.0

_legendre = functools.cache(np.polynomial.legendre.leggauss)


def normal_density(height: Array) -> Array:
    return np.exp(-0.5 * np.minimum(np.abs(height), FAR) ** 2) / np.sqrt(2 * np.pi)


def correlation_root(correlation: Array) -> Array:
    """Return L with ``L @ L.T == correlation``, and no more columns than its rank."""
    values, vectors = np.linalg.eigh(correlation)
    kept = values > 1e-14 * len(values)
    return (vectors[:, kept] * np.sqrt(values[kept]))[:, ::-1]


def in_stds(margin: Array, std: Array) -> Array:
    """Return margin / std; where `std` is 0, a level that is never or always exceeded."""
    with np.errstate(over="ignore"):
        ratio = margin / np.where(std > 0, std, 1.0)
    return np.clip(np.where(std > 0, ratio, np.where(margin < 0, -FAR, FAR)), -FAR, FAR)


def unit(vectors: Array, axis: int = 1) -> Array:
    """Return the rows, or with `axis` 0 the columns, at length 1, but for those of length 0."""
    lengths = np.linalg.norm(vectors, axis=axis, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)


def given(points: Array, axes: Array, height: Array) -> Array:
    """Move standard normal points to the given height along their unit axes."""
    return points + (height - (points * axes).sum(axis=-1))[..., None] * axes


def at_start_or_later(initial: Array | float, events: Array) -> Array:
    """Return the probability of failing at once, or else at any of a Poisson number of events."""
    return initial - (1 - initial) * np.expm1(-events)


def bisect(is_past: Callable, start: Array, end: Array, tolerance: float) -> Array:
    """Return, for each pair of columns, a point just past where a test first seems to hold."""
    while np.abs(end - start).max(initial=0) > tolerance:
        middle = (start + end) / 2
        past = is_past(middle)
        start, end = np.where(past, start, middle), np.where(past, middle, end)
    return end


def gauss_panels(left: Array, width: Array, order: int) -> tuple[Array, Array]:
    """Return Gauss–Legendre nodes and weights, a row for each panel."""
    nodes, weights = _legendre(order)
    half = width[:, None] / 2
    return left[:, None] + half * (1 + nodes), half * weights
