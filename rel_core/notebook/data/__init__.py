"""The measured records that the book uses."""

from dataclasses import dataclass
from importlib import resources

import numpy as np
from numpy.typing import NDArray

from rel_core import records

__all__ = ["DailyRecord", "daily_rainfall", "port_pirie"]


@dataclass(frozen=True, eq=False)
class DailyRecord:
    """A reading for every day of a period.

    Attributes
    ----------
    times : ndarray of datetime64
        The days, in order.
    values : ndarray
        The reading of each day.
    """

    times: NDArray[np.datetime64]
    values: NDArray[np.float64]

    @property
    def years(self) -> NDArray[np.int64]:
        """The calendar year of each day."""
        return self.times.astype("datetime64[Y]").astype(np.int64) + 1970


def daily_rainfall() -> DailyRecord:
    """Return 48 years of daily rainfall at a site in south-west England, in millimetres.

    The figures are from S. Coles, *An Introduction to Statistical Modeling of Extreme Values*
    (Springer, 2001), as distributed with OpenTURNS under the LGPL. We found no terms for the
    measurements themselves, and this package's MIT licence does not cover them.

    The source gives the period as 1914 to 1962, and no dates. Ours assume that the days run
    without a gap from 1 January 1914, so that they end on 30 December 1961.

    Examples
    --------
    >>> record = daily_rainfall()
    >>> print(len(record.values), record.years[0], record.years[-1], record.values.max())
    17531 1914 1961 86.6
    """
    lines = (resources.files(__name__) / "daily_rainfall.txt").read_text("utf-8").splitlines()
    tenths = [int(word) for line in lines if not line.startswith("#") for word in line.split()]
    days = np.datetime64("1914-01-01") + np.arange(len(tenths)).astype("timedelta64[D]")
    return DailyRecord(days, np.array(tenths) / 10)


def port_pirie() -> records.AnnualMaxima:
    """Return the annual maximum sea levels at Port Pirie, South Australia, in metres.

    The figures are from S. Coles, *An Introduction to Statistical Modeling of Extreme Values*
    (Springer, 2001), as distributed with OpenTURNS.

    Examples
    --------
    >>> record = port_pirie()
    >>> print(len(record.values), record.years[0], record.years[-1], record.values.max())
    65 1923 1987 4.69
    """
    with resources.as_file(resources.files(__name__) / "port_pirie.csv") as path:
        return records.read_annual_maxima(path)
