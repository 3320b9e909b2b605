"""A record of annual maxima, and a time series to take one from."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rel_core._checks import Array, real_array, real_number, require, whole_number

_DAY = 86_400
_LONGEST_STEP = 92 * _DAY


@dataclass(frozen=True, eq=False)
class AnnualMaxima:
    """The largest value in each year of a record.

    Attributes
    ----------
    years : numpy.ndarray of int, or None
        Increasing, with gaps where years are missing. None if the record gives no years.
    values : numpy.ndarray of float
        Those that a masked array hides are left out, with their years.

    Examples
    --------
    >>> AnnualMaxima(years=np.array([2001, 2004]), values=np.array([31.0, 27.5])).missing_years
    array([2002, 2003])
    """

    years: NDArray[np.int64] | None
    values: Array

    def __post_init__(self) -> None:
        years, values = _unmasked(self.years, self.values)
        values = real_array("values", values)
        if values.ndim != 1 or not values.size:
            raise ValueError(f"values must be a sequence of numbers, got shape {values.shape}")
        object.__setattr__(self, "values", values)
        if years is None:
            return
        years = real_array("years", years, at_least=0, at_most=1e6)
        if years.shape != values.shape:
            raise ValueError(f"years must have the shape {values.shape}, got {years.shape}")
        require("years", years, years % 1 == 0, "whole numbers")
        require("years", years[1:], np.diff(years) > 0, "increasing")
        object.__setattr__(self, "years", years.astype(np.int64))

    @property
    def missing_years(self) -> NDArray[np.int64]:
        """The years between the first and the last that have no value."""
        if self.years is None:
            return np.array([], dtype=np.int64)
        return np.setdiff1d(np.arange(self.years[0], self.years[-1]), self.years)


@dataclass(frozen=True, eq=False)
class Series:
    """Values measured at many times in a year.

    Attributes
    ----------
    times : numpy.ndarray of datetime64[s]
        In order. A time whose value is missing or masked is not there. Times given with a zone
        stay on that zone's clock.
    values : numpy.ndarray of float

    Examples
    --------
    >>> days = np.arange("2001-01-01", "2003-01-01", dtype="datetime64[D]")
    >>> Series(days, np.arange(730.0)).annual_maxima().values
    array([364., 729.])
    """

    times: NDArray[np.datetime64]
    values: Array

    def __post_init__(self) -> None:
        times, values = _unmasked(self.times, self.values)
        values = AnnualMaxima(None, values).values
        try:
            if (times := np.asarray(times)).dtype.kind not in "MOU":
                raise TypeError
            if times.dtype.kind != "M":  # numpy would turn a zoned time to UTC
                times = [re.sub(r"(?<=:\d\d)(\.\d+)?(Z|[+-][\d:]+)$", "", str(t)) for t in times]
            if np.isnat(times := np.array(times, dtype="datetime64[s]")).any():
                raise ValueError
        except (TypeError, ValueError):
            raise ValueError(f"times must be dates, got {self.times!r}") from None
        if times.shape != values.shape:
            raise ValueError(f"times must have the shape {values.shape}, got {times.shape}")
        order = np.argsort(times, kind="stable")
        object.__setattr__(self, "times", times[order])
        object.__setattr__(self, "values", values[order])

    def annual_maxima(self, year_start: int = 1, min_coverage: float = 0.8) -> AnnualMaxima:
        """Return the largest value of each year that is complete enough.

        Parameters
        ----------
        year_start : int
            The month, 1 to 12, in which the year starts. A year is named by the calendar year in
            which it **starts**: with 10, October 1990 to September 1991 is 1990, as at NRFA.
            USGS calls the same water year 1991.
        min_coverage : float
            The least share of a year, from 0 to 1, that its values must cover. Give 0 for a
            series that lists only events.

        Raises
        ------
        ValueError
            If no year is complete enough.

        Warns
        -----
        UserWarning
            Naming each year that was left out, with its coverage.

        Notes
        -----
        **Coverage** is the share of the year's days, hours or months that have a value: 292 daily
        values of 365 just reach 0.8, and so do 10 monthly ones. Each value covers one step, or the
        time to the next value if that is shorter. The step is the median interval between values.
        It is found year by year, so a gauge may change from daily to hourly readings, but a year
        that is sparser than both its neighbours is held to their step.

        The rule does not know the season of the extremes. A year may pass and still lack its storm.
        """
        year_start = whole_number("year_start", year_start, at_most=12)
        min_coverage = real_number("min_coverage", min_coverage, at_least=0, at_most=1)
        months = self.times.astype("datetime64[M]").astype(np.int64) - (year_start - 1)
        years, starts = np.unique(1970 + months // 12, return_index=True)
        maxima = np.maximum.reduceat(self.values, starts)
        coverage = self._coverage(years, starts, months, year_start)
        kept = coverage >= min_coverage
        # Round down, so that a year just short of the limit does not seem to reach it.
        percent = dict(zip(years, (100 * coverage + 1e-9).astype(int), strict=True))
        if not kept.any():
            raise ValueError(
                f"no year has the coverage {min_coverage:g}, only {max(percent.values())}%. "
                "Lower min_coverage for events or a season; for maxima, use read_annual_maxima"
            )
        if left_out := sorted(set(range(years[0], years[-1] + 1)) - set(years[kept])):
            message = f"left out for a coverage below {100 * min_coverage:g}%: "
            message += ", ".join(f"{year} ({percent.get(year, 0)}%)" for year in left_out)
            if (largest := maxima.max()) > maxima[kept].max():
                message += f"; {years[maxima.argmax()]} holds the largest value of all, {largest:g}"
            warnings.warn(message, stacklevel=2)
        return AnnualMaxima(years[kept], maxima[kept])

    def _coverage(self, years: NDArray, starts: NDArray, months: NDArray, year_start: int) -> Array:
        seconds = self.times.astype(np.int64)
        usual = min(_median_step(seconds), _LONGEST_STEP) if np.ptp(seconds) else _DAY
        if 28 * _DAY <= usual <= 31 * _DAY:
            return np.array([len(set(year)) / 12 for year in np.split(months, starts[1:])])
        by_year = np.split(seconds, starts[1:])
        own = np.array([_median_step(year) if np.ptp(year) else usual for year in by_year])
        beside = np.pad(own, 1, mode="reflect")
        steps = np.minimum(own, np.maximum(beside[:-2], beside[2:])).clip(max=max(usual, _DAY))
        covered = [np.diff(t).clip(max=s).sum() + s for t, s in zip(by_year, steps, strict=True)]
        edges = (12 * (years[:, None] - 1970 + [0, 1]) + year_start - 1).astype("datetime64[M]")
        length = np.diff(edges.astype("datetime64[s]").astype(np.int64)).ravel()
        return np.minimum(covered / length, 1)


def _median_step(seconds: NDArray) -> float:
    steps = np.diff(seconds)
    return float(np.quantile(steps[steps > 0], 0.5, method="lower"))


def _unmasked(times: Any, values: Any) -> tuple[Any, Any]:
    """Drop what either array masks, since numpy's conversions would bare the fill values."""
    hidden = np.ma.getmask(times) | np.ma.getmask(values)
    if not hidden.any() or (times is not None and np.shape(times) != np.shape(values)):
        return times, values
    return None if times is None else np.asarray(times)[~hidden], np.asarray(values)[~hidden]
