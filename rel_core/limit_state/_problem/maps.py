"""Quick maps from a standard normal variable to a continuous or a discrete one."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import interpolate, special, stats
from scipy.optimize import elementwise

from rel_core._checks import Array
from rel_core._marginal import Distribution, from_standard_normal, to_standard_normal
from rel_core._numerics import FAR

MarginalMap = Callable[[Array], Array]

_MOST_VALUES = 2**21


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


def marginal_map(name: str, distribution: Distribution) -> MarginalMap:
    """Return the function that takes a standard normal variable to `distribution`."""
    family = getattr(distribution, "dist", None)
    if is_discrete(distribution):
        return DiscreteMap(name, distribution)
    if family is not None and type(family) in _CLOSED_FORMS:
        shapes = family.shapes.replace(",", " ").split() if family.numargs else []
        names = [*shapes, "loc", "scale"]
        given = {"loc": 0.0, "scale": 1.0} | dict(zip(names, distribution.args, strict=False))
        return partial(_closed_form, type(family), [(given | distribution.kwds)[n] for n in names])
    if family is not None and type(family)._ppf is stats.rv_continuous._ppf:
        return _tabulated(distribution)
    return partial(from_standard_normal, distribution)


def _closed_form(family: type, parameters: list, z: Array) -> Array:
    *shapes, loc, scale = parameters
    return loc + scale * _CLOSED_FORMS[family](z, *shapes)


def _tabulated(distribution: Distribution) -> MarginalMap:
    """Interpolate a quantile function that scipy would find by a root search at every point."""
    low, high = distribution.ppf([0.25, 0.75])
    exact = partial(_solved, distribution, low, high)
    if not np.isfinite(x := exact(z := np.linspace(-7, 7, 449))).all():
        return exact
    # A cell is used if half of the table predicts the other half there, to a hundredth of a step.
    predicted = interpolate.CubicSpline(z[::2], x[::2])(z[1::2])
    usable = np.abs(predicted - x[1::2]) < 1e-2 * np.diff(x[::2])
    return partial(_look_up, interpolate.CubicSpline(z, x), np.pad(usable, 1), exact)


def _look_up(table: Any, usable: np.ndarray, exact: MarginalMap, z: Array) -> Array:
    x, outside = table(z), ~usable[np.searchsorted(table.x[::2], z)]
    if outside.any():
        x[outside] = exact(z[outside])
    return x


def _solved(distribution: Distribution, low: float, high: float, z: Array) -> Array:
    """Invert the distribution function at all the points together, from its quartiles."""

    def excess(x: Array, target: Array) -> Array:
        return to_standard_normal(distribution, x).clip(-FAR, FAR) - target

    least, most = distribution.support()
    with np.errstate(all="ignore"):
        targets = (z.clip(1 - FAR, FAR - 1),)
        ends = elementwise.bracket_root(excess, low, high, xmin=least, xmax=most, args=targets)
        x = elementwise.find_root(excess, ends.bracket, args=targets, tolerances={"fatol": 1e-11}).x
    # Where the tail is lost to rounding before the end of the range, no root is bracketed.
    return np.where(ends.success, x, np.where(z < 0, least, most))


def is_discrete(value: Any) -> bool:
    newer_kind = any(kind.__name__ == "DiscreteDistribution" for kind in type(value).__mro__)
    return newer_kind or isinstance(getattr(value, "dist", value), stats.rv_discrete)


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
