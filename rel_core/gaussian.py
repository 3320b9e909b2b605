"""Probabilities of correlated normal variables, repeatable and accurate far into the tail.

The page is book/decisions/systems.md, where `union_probability` is the sum (systems-added).

Both functions take a singular covariance. Their relative error does not grow as the probability
shrinks: it is about 1e-12 for up to three variables, 1e-5 for ten (1e-4 if they are singular),
1e-3 for fifty and 3e-3 for two hundred. They add points until the standard error is that small,
and raise `rel_core.ConvergenceError`, which holds the estimate, if it stays above 1%.

The labels of a pandas Series of means, and of both axes of a DataFrame of covariances, are matched.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from rel_core._checks import Array, covariance_matrix, real_array
from rel_core._labels import in_one_order
from rel_core._numerics import correlation_root, in_stds
from rel_core._polyhedron import mass_inside, mass_outside, points_for, vouched

__all__ = ["orthant_probability", "union_probability"]

_MAX_VARIABLES = 200
_AIM = 0.003


def orthant_probability(mean: ArrayLike, covariance: ArrayLike) -> float:
    """Return the probability that none of several jointly normal variables is negative.

    Parameters
    ----------
    mean : array_like, shape (n,)
        At most 200 variables.
    covariance : array_like, shape (n, n)

    Examples
    --------
    >>> round(orthant_probability([0, 0], [[1, 0.5], [0.5, 1]]), 9)
    0.333333333
    """
    normals, levels = _half_spaces(mean, covariance)
    return min(vouched(partial(mass_inside, normals, levels, points_for(len(levels))), _AIM), 1.0)


def union_probability(mean: ArrayLike, covariance: ArrayLike) -> float:
    """Return the probability that at least one of several jointly normal variables is negative.

    This is ``1 - orthant_probability(mean, covariance)``, found without the subtraction.

    Parameters
    ----------
    mean : array_like, shape (n,)
        At most 200 variables.
    covariance : array_like, shape (n, n)

    Examples
    --------
    >>> print(f"{union_probability([9, 9], [[1, 0], [0, 1]]):.5e}")
    2.25718e-19
    """
    return min(vouched(partial(mass_outside, *_half_spaces(mean, covariance)), _AIM), 1.0)


def _half_spaces(mean: ArrayLike, covariance: ArrayLike) -> tuple[Array, Array]:
    """Restate "no variable is negative" as ``normals @ u <= levels`` for standard normal u."""
    (mean, covariance), _ = in_one_order(("mean", mean, [0]), ("covariance", covariance, [0, 1]))
    mean = real_array("mean", mean)
    if mean.ndim != 1 or not 0 < mean.size <= _MAX_VARIABLES:
        raise ValueError(
            f"mean must be a sequence of 1 to {_MAX_VARIABLES} numbers, got shape {mean.shape}"
        )
    covariance = covariance_matrix("covariance", covariance)
    if len(covariance) != len(mean):
        raise ValueError(
            f"covariance must be {len(mean)} by {len(mean)} to match mean, "
            f"got shape {covariance.shape}"
        )
    std = np.sqrt(np.diag(covariance))
    scale = np.where(std > 0, std, 1.0)
    return correlation_root(covariance / np.outer(scale, scale)), in_stds(mean, std)
