"""Return periods, and the failure probability of a structure designed to one.

Annual maxima are independent and share one distribution. The strength is drawn once, and the
structure keeps it for life.

The page is book/events/return_periods.md. In order, the functions are (return-exceedance),
(return-condition), (return-risk) and (return-yearly).
"""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from rel_core._checks import Array, ConvergenceError, broadcast, real_array, require, unwrap
from rel_core._marginal import (
    Distribution,
    continuous,
    from_standard_normal,
    is_distribution,
    to_standard_normal,
)
from rel_core._numerics import gauss_panels, normal_density
from rel_core._survival import survival

__all__ = [
    "design_load",
    "exceedance_probability",
    "failure_probability",
    "yearly_failure_probability",
]

_REACH = 37.0  # Standard deviations; Φ(−37) is near the smallest double.
_RTOL = 1e-10
_MAX_HALVINGS, _MAX_PANELS = 40, 20_000


def exceedance_probability(return_period: ArrayLike, years: ArrayLike) -> float | Array:
    """Return the probability that the load of a return period is exceeded within `years`.

    Parameters
    ----------
    return_period : array_like
        In years; at least 1.
    years : array_like

    Examples
    --------
    >>> round(exceedance_probability(100, 50), 3)
    0.395
    """
    return_period, years = broadcast(
        return_period=real_array("return_period", return_period, at_least=1, infinite=True),
        years=real_array("years", years, at_least=0),
    )
    return unwrap(0.0 - np.expm1(special.xlog1py(years, -1 / return_period)))


def design_load(annual_maximum: Distribution, return_period: ArrayLike) -> float | Array:
    """Return the load that a year's maximum exceeds with probability ``1 / return_period``.

    Parameters
    ----------
    annual_maximum : scipy distribution
    return_period : array_like
        In years; at least 1. At 1 the result is the distribution's lower end, if it has one.

    Examples
    --------
    >>> from rel_core.distributions import gumbel
    >>> round(design_load(gumbel(mean=1, cov=0.3), 50), 3)
    1.778
    """
    load = continuous("annual_maximum", annual_maximum)
    period = real_array("return_period", return_period, at_least=1)
    if np.isinf(load.support()[0]):
        require("return_period", period, period > 1, "greater than 1 for a load with no lower end")
    with np.errstate(all="ignore"):
        level = np.asarray(load.isf(1 / period))
    require("return_period", period, np.isfinite(level), "one at which annual_maximum is finite")
    return unwrap(level)


def failure_probability(
    annual_maximum: Distribution, strength: Distribution | ArrayLike, years: ArrayLike
) -> float | Array:
    """Return the probability that the load exceeds the strength within `years`.

    Parameters
    ----------
    annual_maximum : scipy distribution
    strength : scipy distribution or array_like
        In the units of the load.
    years : array_like

    Examples
    --------
    >>> from rel_core.distributions import gumbel, lognormal
    >>> load, strength = gumbel(mean=1, cov=0.3), lognormal(median=3.3, cov=0.109)
    >>> round(failure_probability(load, strength, 50), 5)
    0.00385
    """
    years = real_array("years", years, at_least=0)
    return _averaged(_fails_within, annual_maximum, strength, "years", years)


def yearly_failure_probability(
    annual_maximum: Distribution, strength: Distribution | ArrayLike, year: ArrayLike
) -> float | Array:
    """Return the probability of surviving until a given year (the first is 1) and failing in it.

    The other arguments are those of `failure_probability`.
    """
    year = real_array("year", year, at_least=1)
    return _averaged(_fails_in, annual_maximum, strength, "year", year)


def _log_survival(log_cdf: Array, years: Array) -> Array:
    return years * np.where(years > 0, log_cdf, 0.0)


def _fails_within(log_cdf: Array, years: Array) -> Array:
    return 0.0 - np.expm1(_log_survival(log_cdf, years))


def _fails_in(log_cdf: Array, year: Array) -> Array:
    return np.exp(_log_survival(log_cdf, year - 1)) * (0.0 - np.expm1(log_cdf))


def _log_cdf(load: Distribution, level: Array) -> Array:
    # Some of scipy's logcdf methods are log(cdf), which is 0 in the upper tail.
    with np.errstate(over="ignore", divide="ignore"):
        above = survival("annual_maximum", load, level)
        return np.where(above < 0.5, np.log1p(-above), load.logcdf(level))


def _averaged(
    given_strength: Callable[[Array, Array], Array],
    annual_maximum: Distribution,
    strength: Distribution | ArrayLike,
    name: str,
    years: Array,
) -> float | Array:
    """Average a probability that is conditional on the strength."""
    load = continuous("annual_maximum", annual_maximum)
    if not is_distribution(strength):
        level, years = broadcast(strength=real_array("strength", strength), **{name: years})
        return unwrap(given_strength(_log_cdf(load, level), years))
    strength = continuous("strength", strength)
    if not years.size:
        return years

    def integrand(u: Array) -> Array:
        level = from_standard_normal(strength, u)
        require("each quantile given by strength", level, ~np.isnan(level), "a number")
        log_cdf = _log_cdf(load, level)
        return given_strength(log_cdf[..., None], years.ravel()) * normal_density(u)[..., None]

    # Panels end at quantiles of both variables, so that a narrow load cannot hide in one.
    quantiles = np.arange(-_REACH, _REACH + 1)
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # scipy's, about quantiles near 1e-300
        landmarks = np.append(from_standard_normal(load, quantiles), load.support())
        edges = to_standard_normal(strength, landmarks)
        total, converged = _integrate(
            integrand, np.union1d(quantiles, edges[np.abs(edges) < _REACH])
        )
    if np.isnan(total).any():
        raise ValueError("annual_maximum and strength must give numbers, but scipy returned NaN")
    probability = unwrap(np.minimum(total, 1).reshape(years.shape))
    if not converged:
        raise ConvergenceError(
            "the average over the strength may be over 1% out: annual_maximum or strength is "
            "noisy in its tail. Give it accurate sf and isf methods, or fit a smooth distribution",
            probability,
        )
    return probability


def _integrate(integrand: Callable[[Array], Array], edges: Array) -> tuple[Array, bool]:
    """Integrate a vector by halving panels, until each component is accurate relative to itself.

    scipy's quad_vec controls only the norm, and calls a distribution one point at a time.
    """

    def gauss(left: Array, width: Array) -> Array:
        nodes, weights = gauss_panels(left, width, 8)
        return np.einsum("pk,pky->py", weights, integrand(nodes))

    left, width = edges[:-1], np.diff(edges)
    whole = gauss(left, width)
    settled = np.zeros(whole.shape[1])
    for _ in range(_MAX_HALVINGS):
        left, width = np.append(left, left + width / 2), np.tile(width / 2, 2)
        halves = gauss(left, width)
        refined = np.add(*np.split(halves, 2))
        total, change = settled + refined.sum(axis=0), np.abs(refined - whole)
        rough = np.any(change > _RTOL * total + 1e-300, axis=1)
        if not rough.any() or len(left) > _MAX_PANELS:
            break
        settled += refined[~rough].sum(axis=0)
        keep = np.tile(rough, 2)
        left, width, whole = left[keep], width[keep], halves[keep]
    return total, bool(np.all(change.sum(axis=0) <= 0.01 * total + 1e-290))
