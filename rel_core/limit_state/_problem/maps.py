"""Quick maps from a standard normal variable to a continuous one."""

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

_TABLE_REACH = 7.0
_TINY = np.finfo(float).tiny


def _minus_log_cdf(z: Array) -> Array:
    return np.maximum(-special.log_ndtr(z), _TINY)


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


def marginal_map(distribution: Distribution) -> MarginalMap:
    """Return the function that takes a standard normal variable to `distribution`."""
    family = getattr(distribution, "dist", None)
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
    z = np.linspace(-_TABLE_REACH, _TABLE_REACH, 449)
    x = exact(z)
    if not np.isfinite(x).all():
        return exact
    # A cell is used if half of the table predicts the other half there, to a hundredth of a step.
    predicted = interpolate.CubicSpline(z[::2], x[::2])(z[1::2])
    usable = np.abs(predicted - x[1::2]) < 1e-2 * np.diff(x[::2])
    usable = np.concatenate([[False], usable, [False]])
    return partial(_look_up, interpolate.CubicSpline(z, x), usable, exact)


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
