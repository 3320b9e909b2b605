"""The fit as a user sees it: its results, and the doubts that go with them.

The page is book/events/records.md. The law is (records-gev) or (records-gumbel), and `fit` finds
the peak of (records-likelihood). A level is (records-level), and its interval is
(records-interval).
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from rel_core._checks import Array, broadcast, one_of, real_array, unwrap
from rel_core._marginal import Distribution
from rel_core.extremes._likelihood import Likelihood
from rel_core.extremes._maxima import measured_maxima
from rel_core.records import AnnualMaxima

_PARAMETERS = {"gev": 3, "gumbel": 2}
_VALUES_PER_PARAMETER = 5
# An upper limit is absurd when it is this many ranges of the record above the largest value.
_ABSURD = 10


@dataclass(frozen=True, eq=False)
class Fit:
    """A maximum-likelihood fit to annual maxima, as `fit` returns it.

    Attributes
    ----------
    family : {"gev", "gumbel"}
    location : float
        In the units of the values.
    scale : float
        In the same units.
    shape : float
        Positive for a heavy (Fréchet) tail, negative for a bounded (Weibull) one, and 0 for
        Gumbel. The ``c`` of scipy's ``genextreme`` has the opposite sign.
    log_likelihood : float
    """

    family: str
    location: float
    scale: float
    shape: float
    log_likelihood: float
    _values: Array = field(repr=False)
    _likelihood: Likelihood = field(repr=False)

    @property
    def distribution(self) -> Distribution:
        """The fitted distribution of the annual maximum, as a frozen scipy distribution."""
        if self.family == "gumbel":
            return stats.gumbel_r(self.location, self.scale)
        return stats.genextreme(-self.shape, self.location, self.scale)

    def return_level(self, period: ArrayLike) -> float | Array:
        """Return the level that a year's maximum exceeds with probability ``1 / period``.

        Parameters
        ----------
        period : array_like
            In years; greater than 1.
        """
        reduced = _reduced(real_array("period", period, above=1))
        return unwrap(self.location + self.scale * reduced * special.exprel(self.shape * reduced))

    def interval(
        self, period: ArrayLike, confidence: ArrayLike = 0.95
    ) -> tuple[float | Array, float | Array]:
        """Return the profile-likelihood confidence interval of a return level.

        Parameters
        ----------
        period : array_like
            In years; greater than 1.
        confidence : array_like
            Between 0 and 1.

        Returns
        -------
        lower, upper : float or numpy.ndarray
            `upper` is infinite if the record cannot rule out ever heavier tails.

        Warns
        -----
        UserWarning
            If `upper` is infinite, or passes the largest value by over ten times the range
            of the record.
        """
        period, confidence = broadcast(
            period=real_array("period", period, above=1),
            confidence=real_array("confidence", confidence, above=0, below=1),
        )
        # Half of chi-squared; the floor keeps the best fit inside, whatever the rounding.
        allowance = np.maximum(special.erfinv(confidence) ** 2, 1e-9)
        limits = list(map(self._likelihood.limits, _reduced(period).flat, allowance.flat))
        largest, spread = self._values.max(), np.ptp(self._values)
        lower, upper = self._values.min() + spread * np.transpose(limits).reshape(2, *period.shape)
        for years, share, limit in zip(period.flat, confidence.flat, upper.flat, strict=True):
            if limit > largest + _ABSURD * spread:
                warnings.warn(_too_wide(years, share, limit, largest), stacklevel=2)
        return unwrap(lower), unwrap(upper)


def fit(
    values: AnnualMaxima | ArrayLike, family: str = "gev", *, missing: ArrayLike | None = None
) -> Fit:
    """Fit the generalised extreme-value (GEV) or the Gumbel distribution by maximum likelihood.

    The results do not depend on the units or the datum of the values.

    Parameters
    ----------
    values : AnnualMaxima or array_like
        One maximum for each year, in any order.
    family : {"gev", "gumbel"}
    missing : list of float, optional
        The codes that mark a year with no measurement, such as -9999 or NaN. Those years are left
        out. ``missing=[]`` says that every value was measured, however odd it looks.

    Returns
    -------
    Fit

    Raises
    ------
    ValueError
        If a value is NaN or looks like a code, and `missing` does not list it; if the values are
        dated more often than once a year; if there are fewer than 5 (3 for Gumbel); if nearly all
        are equal; or if the likelihood keeps rising with the shape.

    Warns
    -----
    UserWarning
        If there are fewer than 15 values (10 for Gumbel); if many are tied; if the shape is −0.5 or
        less, where the theory of the intervals fails; or if it is 1 or more, where the distribution
        has no mean.

    Notes
    -----
    The GEV likelihood of any record is infinite in two places: at shapes below −1, and at very
    large shapes, where the density is a spike on the smallest value. Fits and intervals leave
    both out. The fit is the highest peak between them, at a shape below 4; if the likelihood has
    no peak and rises towards a shape of −1, the fit has that shape.

    Examples
    --------
    >>> gusts = [31, 27, 30, 38, 26, 29, 33, 28, 35, 25, 30, 32, 27, 41, 29, 34, 24, 31]
    >>> fitted = fit(gusts)
    >>> round(fitted.shape, 2), round(fitted.return_level(50), 1)
    (-0.03, 41.6)
    >>> np.round(fitted.interval(50), 1)
    array([36.9, 72.8])
    """
    one_of("family", family, _PARAMETERS)
    record = measured_maxima(values, missing)
    _require_enough(record, family)
    least, spread = float(record.min()), float(np.ptp(record))
    likelihood = Likelihood((record - least) / spread, free_shape=family == "gev")
    for doubt in (*_record_doubts(record, family), *_shape_doubts(likelihood)):
        warnings.warn(doubt, stacklevel=2)
    return Fit(
        family,
        location=least + spread * likelihood.location,
        scale=spread * likelihood.scale,
        shape=likelihood.shape,
        log_likelihood=likelihood.top - len(record) * float(np.log(spread)),
        _values=record,
        _likelihood=likelihood,
    )


def _reduced(period: Array) -> Array:
    return -np.log(-np.log1p(-1 / period))


def _require_enough(record: Array, family: str) -> None:
    parameters = _PARAMETERS[family]
    if len(record) < 2 * parameters - 1:
        raise ValueError(
            f"values must hold at least {2 * parameters - 1} maxima for family={family!r}, "
            f"got {len(record)}: the record is too short"
        )
    if (distinct := len(np.unique(record))) < parameters:
        raise ValueError(
            f"values must hold at least {parameters} different numbers for family={family!r}, "
            f"got {distinct}: the rest are ties"
        )


def _record_doubts(record: Array, family: str) -> Iterator[str]:
    n, enough = len(record), _VALUES_PER_PARAMETER * _PARAMETERS[family]
    if n < enough:
        yield (
            f"the record is too short to trust: it has {n} values, and family={family!r} needs "
            f"{enough} or more. The intervals may miss more often than their confidence says"
        )
    distinct, counts = np.unique(record, return_counts=True)
    # Ordinary rounding makes a few ties, which do no harm. Those at an end bend the tail.
    too_many = np.full(len(counts), max(6, n / 4))
    too_many[[0, -1]] = np.clip(0.15 * n, 4, 8)
    worst = np.argmax(counts / too_many)
    if counts[worst] >= too_many[worst] or len(distinct) <= min(6, n / 2):
        yield (
            f"the record has many ties: {counts[worst]} of its {n} values equal "
            f"{distinct[worst]:.12g}, and it has {len(distinct)} different values. The fit takes "
            "each as exact, so coarse rounding or the limit of a gauge can distort it"
        )


def _shape_doubts(likelihood: Likelihood) -> Iterator[str]:
    shape = likelihood.shape
    if shape <= -1:
        yield (
            "the fit is irregular: the likelihood has no peak, so the shape is held at -1, and the "
            "distribution ends at the largest value on record. Do not design to that bound, or "
            'trust the intervals; compare family="gumbel"'
        )
    elif shape <= -0.5:
        yield (
            f"the fit is irregular: its shape is {shape:.2f}, and the theory of the intervals "
            "holds only above -0.5. The upper end of the distribution may be too low"
        )
    elif likelihood.is_higher_at_the_edge:
        yield (
            f"the fit is irregular: the likelihood has a peak at the shape {shape:.2f}, which is "
            "used, but is higher still at -1. The record does not settle the shape"
        )
    if shape >= 1:
        yield (
            f"the fitted shape is {shape:.2f}, a tail so heavy that it has no mean. Check the "
            "largest values, and do not trust levels far beyond them"
        )


def _too_wide(period: float, confidence: float, upper: float, largest: float) -> str:
    interval = f"the {100 * confidence:.10g}% interval of the {period:,.10g}-year level"
    if np.isinf(upper):
        return f"{interval} is unbounded above: the record cannot rule out ever heavier tails"
    return (
        f"{interval} is too wide to design with: it reaches {upper:,.6g}, and the largest value on "
        f"record is {largest:,.6g}. The record says little about so rare a level"
    )
