"""Nataf's model: each variable is a rising function of a normal one, and those are correlated."""

import contextlib
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial import hermite_e, polynomial
from scipy import special
from scipy.optimize import elementwise

from rel_core._checks import Array
from rel_core._marginal import Distribution
from rel_core.limit_state._problem.maps import MarginalMap, is_discrete

_QUADRATURE_NODES = 120
_SMALLEST_EIGENVALUE = 1e-13
# Terms are multiplied in pairs, so one of this size is lost to rounding.
_NEGLIGIBLE_TERM = 1e-8


def normal_correlation(
    correlation: Array,
    names: Sequence[str],
    marginals: Sequence[Distribution],
    maps: Sequence[MarginalMap],
) -> Array:
    """Return the correlations of the normal variables that give the marginals `correlation`."""
    i, j = np.nonzero(np.triu(correlation, 1))
    series = np.zeros((_QUADRATURE_NODES, len(names)))
    for k in np.union1d(i, j):
        series[:, k] = _hermite_series(names[k], marginals[k], maps[k])
    series = series[: 1 + np.nonzero(np.abs(series) > _NEGLIGIBLE_TERM)[0].max(initial=1)]
    # Mehler's formula: each correlation is a power series in that of the normal variables.
    terms, wanted = series[:, i] * series[:, j], correlation[i, j]
    lowest, highest = polynomial.polyval([-1.0, 1.0], terms).T
    for k in np.flatnonzero((wanted < lowest - 1e-12) | (wanted > highest + 1e-12)):
        raise ValueError(
            f"correlation of {names[i[k]]} and {names[j[k]]} must lie between {lowest[k]:.6g} and "
            f"{highest[k]:.6g}, the range that their marginals can reach, got {wanted[k]:.12g}"
        )
    terms[0] = -wanted
    roots = elementwise.find_root(
        lambda rho, pair: polynomial.polyval(rho, terms[:, pair.astype(int)], tensor=False),
        (-1.0, 1.0),
        args=(np.arange(len(i)),),
        tolerances={"xatol": 1e-13, "fatol": 2e-12},
    )
    normal = np.eye(len(names))
    normal[i, j] = normal[j, i] = roots.x
    if np.linalg.eigvalsh(correlation)[0] < _SMALLEST_EIGENVALUE:
        raise ValueError(
            "correlation must be positive definite, got a singular matrix: one variable is "
            "fixed by the others, so leave it out and compute it inside g"
        )
    if (smallest := np.linalg.eigvalsh(normal)[0]) < _SMALLEST_EIGENVALUE:
        raise ValueError(
            "correlation must stay positive definite after Nataf's map to normal variables, got "
            f"an eigenvalue of {smallest:.3g} there: the model cannot give these marginals "
            "all of these correlations at once"
        )
    return normal


@cache
def _hermite_basis() -> tuple[Array, Array]:
    """Return Gauss's nodes, and the matrix that takes values there to orthonormal coefficients."""
    nodes, weights = hermite_e.hermegauss(_QUADRATURE_NODES)
    norms = np.sqrt(special.factorial(np.arange(_QUADRATURE_NODES)))
    basis = hermite_e.hermevander(nodes, _QUADRATURE_NODES - 1) / norms
    return nodes, basis.T * weights / weights.sum()


def _hermite_series(name: str, marginal: Distribution, to_physical: MarginalMap) -> Array:
    """Return the Hermite coefficients of a variable, scaled to zero mean and unit variance."""
    if is_discrete(marginal):
        raise ValueError(f"correlation must be 0 for the discrete variable {name}, but is not")
    nodes, projection = _hermite_basis()
    with np.errstate(all="ignore"):
        std = float(marginal.std())
        # Not every quantile function survives the far tails, so try without them too.
        for reach in (np.inf, 7.0):
            with contextlib.suppress(ValueError, RuntimeError, OverflowError):
                x = to_physical(np.clip(nodes, -reach, reach))
                series = np.append(0, projection[1:] @ (x - x[len(x) // 2]))
                if abs(np.linalg.norm(series) / std - 1) < 0.01:
                    return series / np.linalg.norm(series)
    raise ValueError(
        f"{name} must have a finite variance, and tails light enough to integrate, to be given "
        f"a correlation, got a standard deviation of {std:.6g}"
    )
