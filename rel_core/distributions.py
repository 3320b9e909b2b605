"""Distributions as engineers state them: by a mean and a standard deviation or c.o.v.

The page is book/foundations/load_and_strength.md: (basics-log-std) and (basics-median) for the
lognormal, (basics-gumbel-scale) and (basics-gumbel-location) for Gumbel's.

Each function returns a frozen scipy distribution. All but `beta` share these arguments.

``mean`` or ``fractile``
    Give one. A fractile is a pair (p, x) with ``P(X <= x) = p``, so a characteristic strength of
    355 is ``fractile=(0.05, 355)``.
``std`` or ``cov``
    Give one: the standard deviation, or the coefficient of variation ``std / |mean|``.

Examples
--------
>>> steel = lognormal(fractile=(0.05, 355), cov=0.07)
>>> print(f"{steel.mean():.1f} {steel.ppf(0.05):.1f}")
399.2 355.0
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from rel_core._checks import Array, broadcast, real_array, require, unwrap
from rel_core._marginal import Distribution, continuous
from rel_core._maximum import Maximum

__all__ = ["beta", "frechet", "gamma", "gumbel", "lognormal", "maximum_of", "normal", "weibull"]

_Given = ArrayLike | None
_Fractile = tuple[ArrayLike, ArrayLike] | None
# A family of positive variables: scipy's form, and its shape and scale for a c.o.v. and mean 1.
_Family = tuple[Any, Callable[[Array], tuple[Array, Array]]]
_COVS = np.geomspace(1e-6, 100, 161)


def normal(
    *, mean: _Given = None, std: _Given = None, cov: _Given = None, fractile: _Fractile = None
) -> Distribution:
    """Return a normal distribution.

    Examples
    --------
    >>> print(normal(mean=200, cov=0.1).std())
    20.0
    """
    centre, spread = _mean_and_std(special.ndtri, mean, fractile, std, cov)
    return stats.norm(unwrap(centre), unwrap(spread))


def lognormal(
    *,
    mean: _Given = None,
    median: _Given = None,
    std: _Given = None,
    cov: _Given = None,
    fractile: _Fractile = None,
) -> Distribution:
    """Return a lognormal distribution. Its median may be given in place of the mean.

    Examples
    --------
    >>> print(f"{lognormal(median=100, cov=0.3).mean():.1f}")
    104.4
    """
    name, given = _either(mean=mean, median=median, fractile=fractile)
    if name != "median":
        return _positive((stats.lognorm, _unit_lognormal), mean, fractile, std, cov)
    centre, spread = _with_std("median", real_array("median", given, above=0), std, cov)
    cov_squared = (spread / centre) ** 2
    if std is not None:
        # (std / median)² = V²(1 + V²), solved for V² without cancellation.
        cov_squared = 2 * cov_squared / (1 + np.sqrt(1 + 4 * cov_squared))
    return stats.lognorm(unwrap(np.sqrt(np.log1p(cov_squared))), scale=unwrap(centre))


def gumbel(
    *, mean: _Given = None, std: _Given = None, cov: _Given = None, fractile: _Fractile = None
) -> Distribution:
    """Return a Gumbel distribution of maxima.

    Examples
    --------
    >>> print(f"{gumbel(mean=1, cov=0.3).isf(0.02):.3f}")
    1.778
    """

    def reduced(p: Array) -> Array:
        return -(np.euler_gamma + np.log(-np.log(p))) * np.sqrt(6) / np.pi

    centre, spread = _mean_and_std(reduced, mean, fractile, std, cov)
    scale = spread * np.sqrt(6) / np.pi
    return stats.gumbel_r(unwrap(centre - np.euler_gamma * scale), unwrap(scale))


def weibull(
    *, mean: _Given = None, std: _Given = None, cov: _Given = None, fractile: _Fractile = None
) -> Distribution:
    """Return a Weibull distribution of minima that starts at 0, as for a brittle strength.

    Examples
    --------
    >>> print(f"{weibull(mean=2, cov=1).sf(2):.4f}")
    0.3679
    """
    return _positive((stats.weibull_min, lambda v: _unit_power(v, 1)), mean, fractile, std, cov)


def frechet(
    *, mean: _Given = None, std: _Given = None, cov: _Given = None, fractile: _Fractile = None
) -> Distribution:
    """Return a Fréchet distribution of maxima that starts at 0. Its tail falls as a power.

    Examples
    --------
    >>> print(f"{frechet(mean=1, cov=0.3).isf(0.02):.2f}")
    1.84
    """
    return _positive((stats.invweibull, lambda v: _unit_power(v, -1)), mean, fractile, std, cov)


def gamma(
    *, mean: _Given = None, std: _Given = None, cov: _Given = None, fractile: _Fractile = None
) -> Distribution:
    """Return a gamma distribution that starts at 0, as for a sustained live load.

    Examples
    --------
    >>> print(f"{gamma(mean=0.5, std=0.3).std():.3f}")
    0.300
    """
    return _positive((stats.gamma, lambda v: (v**-2, v**2)), mean, fractile, std, cov)


def beta(
    *,
    mean: ArrayLike,
    std: _Given = None,
    cov: _Given = None,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = 1.0,
) -> Distribution:
    """Return a beta distribution between `lower` and `upper`.

    Examples
    --------
    >>> print(f"{beta(mean=30, cov=0.1, lower=20, upper=45).std():.3f}")
    3.000
    """
    centre, spread = _with_std("mean", real_array("mean", mean), std, cov)
    centre, spread, low, high = broadcast(
        mean=centre, std=spread, lower=real_array("lower", lower), upper=real_array("upper", upper)
    )
    require("upper", high, high > low, "greater than lower")
    require("mean", centre, (low < centre) & (centre < high), "between lower and upper")
    size = (centre - low) * (high - centre) / spread**2 - 1
    rule = "less than √((mean - lower) (upper - mean))"
    require("the standard deviation", spread, size > 0, rule)
    share = (centre - low) / (high - low)
    return stats.beta(*map(unwrap, (size * share, size * (1 - share), low, high - low)))


def maximum_of(distribution: Distribution, n: ArrayLike) -> Distribution:
    """Return the distribution F(x)ⁿ of the largest of `n` independent repetitions.

    Both tails keep their relative accuracy.

    Parameters
    ----------
    distribution : scipy distribution
        Any continuous one.
    n : array_like
        Positive, and not necessarily whole: 1/50 takes a 50-year maximum to a yearly one.

    Examples
    --------
    >>> daily = normal(mean=3, std=0.8)
    >>> print(f"{maximum_of(daily, 18_250).sf(12):.4e} {18_250 * daily.sf(12):.4e}")
    2.1133e-25 2.1133e-25
    """
    each, count = continuous("distribution", distribution), real_array("n", n, above=0)
    if isinstance(getattr(each, "dist", None), type(stats.gumbel_r)):
        scale = each.std() * np.sqrt(6) / np.pi
        return stats.gumbel_r(unwrap(each.ppf(np.exp(-1)) + scale * np.log(count)), scale)
    return Maximum(each)(unwrap(count))


def _either(**options: Any) -> tuple[str, Any]:
    given = [(name, value) for name, value in options.items() if value is not None]
    if len(given) != 1:
        got = "both" if given else "neither"
        names = [name for name, _ in given][:2] or list(options)
        raise ValueError(f"give exactly one of {' and '.join(names)}, got {got}")
    return given[0]


def _with_std(centre_name: str, centre: Array, std: _Given, cov: _Given) -> tuple[Array, Array]:
    name, value = _either(std=std, cov=cov)
    centre, spread = broadcast(**{centre_name: centre, name: real_array(name, value, above=0)})
    if name == "std":
        return centre, spread
    if np.any(centre == 0):
        raise ValueError(f"{centre_name} must not be 0 when the spread is given as cov; give std")
    return centre, spread * np.abs(centre)


def _fractile(pair: Any, std: _Given, cov: _Given, above: float | None) -> tuple[Array, ...]:
    """Return the probability, the value, and whichever spread was given."""
    try:
        p, value = pair
    except (TypeError, ValueError):
        raise ValueError(f"fractile must be a pair (probability, value), got {pair!r}") from None
    name, spread = _either(std=std, cov=cov)
    return broadcast(
        probability=real_array("the probability in fractile", p, above=0, below=1),
        value=real_array("the value in fractile", value, above=above),
        **{name: real_array(name, spread, above=0)},
    )


def _mean_and_std(
    reduced: Callable[[Array], Array], mean: _Given, fractile: _Fractile, std: _Given, cov: _Given
) -> tuple[Array, Array]:
    """For a family of one shape. `reduced` gives its quantiles, for mean 0 and variance 1."""
    name, given = _either(mean=mean, fractile=fractile)
    if name == "mean":
        return _with_std("mean", real_array("mean", given), std, cov)
    p, value, spread = _fractile(given, std, cov, None)
    if cov is None:
        return value - reduced(p) * spread, spread
    require("the value in fractile", value, value != 0, "other than 0 when cov is given")
    ratio = 1 + np.sign(value) * reduced(p) * spread
    require("cov", spread, ratio > 0, "small enough for the fractile to have the mean's sign")
    return value / ratio, spread * np.abs(value) / ratio


def _positive(
    family: _Family, mean: _Given, fractile: _Fractile, std: _Given, cov: _Given
) -> Distribution:
    law, unit = family

    def quantile(p: Array, covs: Array) -> Array:
        shape, scale = unit(covs)
        return law.ppf(p, shape, scale=scale)

    def narrowest(p: Array, in_stds: float) -> float:
        """Return the least c.o.v. at which the fractile is so many standard deviations above 0."""
        passed = quantile(p, _COVS) < in_stds * _COVS
        if passed[0] or not passed.any():
            raise ValueError(
                f"std must be one that this family can have with that fractile, got "
                f"{1 / in_stds:.6g} times its value"
            )
        ends = _COVS[passed.argmax() - 1 :][:2]
        return optimize.brentq(lambda v: quantile(p, v) - in_stds * v, *ends, xtol=1e-20)

    name, given = _either(mean=mean, fractile=fractile)
    if name == "mean":
        centre, spread = _with_std("mean", real_array("mean", given, above=0), std, cov)
        covs = spread / centre
    else:
        p, value, spread = _fractile(given, std, cov, 0)
        covs = spread if std is None else np.vectorize(narrowest)(p, value / spread)
        centre = value / quantile(p, covs)
    shape, scale = unit(covs)
    return law(unwrap(shape), scale=unwrap(centre * scale))


def _unit_lognormal(cov: Array) -> tuple[Array, Array]:
    return np.sqrt(np.log1p(cov**2)), 1 / np.sqrt(1 + cov**2)


def _unit_power(cov: Array, sign: int) -> tuple[Array, Array]:
    """Weibull's and Fréchet's variables are an exponential one to the power t = ±1 / shape."""

    def log_second_moment(t: float) -> float:
        if abs(t) < 1e-3:  # The series, since the difference below would cancel.
            return sum((-t) ** k * (2**k - 2) / k * special.zeta(k) for k in range(2, 8))
        return special.gammaln(1 + 2 * t) - 2 * special.gammaln(1 + t)

    def power(v: float) -> float:
        end = 40.0 if sign > 0 else -0.5 + 1e-15
        return optimize.brentq(
            lambda t: log_second_moment(t) - np.log1p(v**2), 0, end, xtol=1e-300, maxiter=500
        )

    require("the c.o.v.", np.asarray(cov), (cov >= 1e-12) & (cov <= 1e3), "from 1e-12 to 1000")
    t = np.vectorize(power)(cov)
    return sign / t, 1 / special.gamma(1 + t)
