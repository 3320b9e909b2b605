"""Nataf's model: each variable is a rising function of a normal one, and those are correlated."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import hermite_e, polynomial
from scipy import interpolate, special, stats
from scipy.optimize.elementwise import bracket_root, find_root

from rel_core._checks import Array
from rel_core._marginal import continuous, from_standard_normal, to_standard_normal
from rel_core._numerics import FAR

_MOST_VALUES = 2**21
_SMALLEST_EIGENVALUE = 1e-13
# Terms are multiplied in pairs, so one of this size is lost to rounding.
_NEGLIGIBLE_TERM = 1e-8
# Gauss's nodes, and the matrix that takes values there to orthonormal Hermite coefficients.
_NODES, _WEIGHTS = hermite_e.hermegauss(120)
_HERMITE = hermite_e.hermevander(_NODES, 119) / np.sqrt(special.factorial(np.arange(120)))
_PROJECTION = _HERMITE.T * _WEIGHTS / _WEIGHTS.sum()


def _minus_log_cdf(z: Array) -> Array:
    return np.maximum(-special.log_ndtr(z), np.finfo(float).tiny)


# Several times faster than scipy's quantile functions, and exact far into both tails.
_CLOSED_FORMS: dict[type, Callable[..., Array]] = {
    type(stats.norm): lambda z: z,
    type(stats.lognorm): lambda z, s: np.exp(s * z),
    type(stats.uniform): special.ndtr,
    type(stats.expon): lambda z: _minus_log_cdf(-z),
    type(stats.gumbel_r): lambda z: -np.log(_minus_log_cdf(z)),
    type(stats.weibull_min): lambda z, c: _minus_log_cdf(-z) ** (1 / c),
    type(stats.invweibull): lambda z, c: _minus_log_cdf(z) ** (-1 / c),
}


class ContinuousMap:
    """Takes a standard normal variable to a continuous distribution, by the quickest exact way."""

    counts = False

    def __init__(self, name: str, law: Any) -> None:
        self.law = law = continuous(name, law)
        self._family, self._table = type(getattr(law, "dist", None)), None
        if self._family in _CLOSED_FORMS:
            names = [*(law.dist.shapes or "").split(), "loc", "scale"]
            given = {"loc": 0.0, "scale": 1.0} | dict(zip(names, law.args, strict=False)) | law.kwds
            *self._shapes, self._loc, self._scale = (given[name] for name in names)
        elif getattr(self._family, "_ppf", None) is stats.rv_continuous._ppf:
            # scipy would find these quantiles by a root search at every point.
            self._quartiles, z = law.ppf([0.25, 0.75]), np.linspace(-7, 7, 449)
            x = np.nan_to_num(exact := self._solved(z), posinf=0, neginf=0)
            # A cell is used if half of the table predicts the other half, to a hundredth of a step.
            misses = np.abs(interpolate.CubicSpline(z[::2], x[::2])(z[1::2]) - x[1::2])
            self._usable = np.pad(misses < 1e-2 * np.diff(x[::2]), 1) & np.isfinite(exact).all()
            self._table = interpolate.CubicSpline(z, x)

    def __call__(self, z: Array) -> Array:
        if self._family in _CLOSED_FORMS:
            return self._loc + self._scale * _CLOSED_FORMS[self._family](z, *self._shapes)
        if self._table is None:
            return from_standard_normal(self.law, z)
        x, outside = self._table(z), ~self._usable[np.searchsorted(self._table.x[::2], z)]
        if outside.any():
            x[outside] = self._solved(z[outside])
        return x

    def invert(self, x: Array) -> Array:
        return to_standard_normal(self.law, x)

    def _solved(self, z: Array) -> Array:
        """Invert the distribution function at all the points together, from its quartiles."""

        def excess(x: Array, target: Array) -> Array:
            return self.invert(x).clip(-FAR, FAR) - target

        (least, most), targets = self.law.support(), (z.clip(1 - FAR, FAR - 1),)
        with np.errstate(all="ignore"):
            ends = bracket_root(excess, *self._quartiles, xmin=least, xmax=most, args=targets)
            x = find_root(excess, ends.bracket, args=targets, tolerances={"fatol": 1e-11}).x
        # Where the tail is lost to rounding before the end of the range, no root is bracketed.
        return np.where(ends.success, x, np.where(z < 0, least, most))


class DiscreteMap:
    """A staircase: the values of a discrete distribution, and the heights z between them."""

    def __init__(self, name: str, law: Any) -> None:
        if isinstance(law, stats.rv_discrete) and law.numargs:
            raise ValueError(f"{name} must have its parameters set, got stats.{law.name}")
        law = law() if isinstance(law, stats.rv_discrete) else law
        values, masses = _masses(name, law)
        self.values, masses = values[masses > 0], masses[masses > 0]
        self.counts = bool((self.values == self.values.round()).all())
        # Sums from both ends keep both tails' digits, which scipy's quantiles do not.
        below, above = np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[-2::-1]
        self._steps = np.where(below < above, special.ndtri(below), -special.ndtri(above))

    def __call__(self, z: Array) -> Array:
        return self.values[np.searchsorted(self._steps, z)]

    def invert(self, x: Array) -> Array:
        """Return a height within each value's step, and NaN for a value that cannot occur."""
        place = np.searchsorted(self.values, x).clip(max=len(self.values) - 1)
        low, high = np.append(-np.inf, self._steps)[place], np.append(self._steps, np.inf)[place]
        inset = np.minimum((high - low) / 2, 0.25)
        return np.where(self.values[place] == x, np.clip(0, low + inset, high - inset), np.nan)


MarginalMap = ContinuousMap | DiscreteMap


def marginal_map(name: str, law: Any) -> MarginalMap:
    newer_kind = any(kind.__name__ == "DiscreteDistribution" for kind in type(law).__mro__)
    discrete = newer_kind or isinstance(getattr(law, "dist", law), stats.rv_discrete)
    return DiscreteMap(name, law) if discrete else ContinuousMap(name, law)


def _masses(name: str, law: Any) -> tuple[Array, Array]:
    with np.errstate(invalid="ignore"):
        lower, upper = law.support()
    if np.ndim(lower) or not lower <= upper:
        raise ValueError(
            f"{name} must be a single distribution with valid parameters, got the support "
            f"({lower}, {upper})"
        )
    if hasattr(getattr(law, "dist", None), "xk"):
        return law.dist.xk + (float(lower) - law.dist.xk[0]), law.dist.pk
    for reach in 2.0 ** np.arange(4, np.log2(_MOST_VALUES)):
        ends = (float(law.median()) + np.array([-reach, reach])).clip(lower, upper)
        if ((ends == [lower, upper]) | (law.pmf(ends) < 1e-300)).all():
            return (values := np.arange(ends[0], ends[1] + 1)), law.pmf(values)
    raise ValueError(
        f"{name} must have at most {_MOST_VALUES:,} possible values, got more: "
        "use a continuous distribution, and round it inside g"
    )


def normal_correlation(correlation: Array, maps: dict[str, MarginalMap]) -> Array:
    """Return the correlations of the normal variables that give the marginals `correlation`."""
    names = list(maps)
    i, j = np.nonzero(np.triu(correlation, 1))
    series = np.zeros((len(_NODES), len(names)))
    for k in np.union1d(i, j):
        series[:, k] = _hermite_series(names[k], maps[names[k]])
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
    roots = find_root(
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


def _hermite_series(name: str, to_physical: MarginalMap) -> Array:
    """Return the Hermite coefficients of a variable, scaled to zero mean and unit variance."""
    if isinstance(to_physical, DiscreteMap):
        raise ValueError(f"correlation must be 0 for the discrete variable {name}, but is not")
    with np.errstate(all="ignore"):
        std = float(to_physical.law.std())
        # Not every quantile function survives the far tails, so try without them too.
        for reach in (np.inf, 7.0):
            with contextlib.suppress(ValueError, RuntimeError, OverflowError):
                x = to_physical(np.clip(_NODES, -reach, reach))
                series = np.append(0, _PROJECTION[1:] @ (x - x[len(x) // 2]))
                if abs(np.linalg.norm(series) / std - 1) < 0.01:
                    return series / np.linalg.norm(series)
    raise ValueError(
        f"{name} must have a finite variance, and tails light enough to integrate, to be given "
        f"a correlation, got a standard deviation of {std:.6g}"
    )
