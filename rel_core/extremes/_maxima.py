"""Refuse what is not one measured maximum for each year: gaps, codes and finer series."""

import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rel_core._checks import Array, real_array
from rel_core._codes import likely_codes
from rel_core.records import AnnualMaxima, Series

_YEAR = np.timedelta64(31_556_952, "s")


def measured_maxima(values: Any, missing: ArrayLike | None) -> Array:
    """Return the values less those listed in `missing`, or name the first that cannot be fitted."""
    if isinstance(values, Series):
        raise ValueError("values must be annual maxima, not a series: pass values.annual_maxima()")
    if np.ma.is_masked(values):
        raise ValueError(
            f"values must have no masked entries, got one at position {np.argmax(values.mask)}: "
            "pass values.compressed()"
        )
    labels = getattr(values, "years", values.index if hasattr(values, "iloc") else None)
    record = _numbers("values", values.values if isinstance(values, AnnualMaxima) else values)
    if record.ndim != 1:
        raise ValueError(f"values must be one sequence of numbers, got shape {record.shape}")
    # An xarray has its dates in coordinates.
    _require_annual(values.to_series() if hasattr(values, "coords") else values)

    def place(is_there: np.ndarray) -> str:
        first, others = int(np.argmax(is_there)), int(is_there.sum()) - 1
        label = "" if labels is None or str(labels[first]) == str(first) else f" ({labels[first]})"
        return f"at position {first}{label}" + f" and {others} more" * (others > 0)

    listed = _numbers("missing", [] if missing is None else missing).ravel()
    # Single precision does not hold a code such as 999.9 exactly.
    kept = ~np.isclose(record[:, None], listed, rtol=1e-7, atol=0, equal_nan=True).any(axis=1)
    if (is_blank := kept & ~np.isfinite(record)).any():
        blank = record[is_blank][0]
        raise ValueError(
            f"values must be {'a number' if np.isnan(blank) else 'finite'}, got {blank} "
            f"{place(is_blank)}: leave out the years that were not measured, or give "
            f"missing=[float('{blank}')]"
        )
    if (missing is None or listed.size) and (codes := likely_codes(record[kept], listed)):
        found, cure = (", ".join(f"{x:.9g}" for x in each) for each in (codes, [*listed, *codes]))
        raise ValueError(
            f"values must be measurements, got {found} {place(np.isin(record, codes))}, which "
            f"looks like a code for a missing value: give missing=[{cure}] to leave it out, or "
            "missing=[] if every value was measured"
        )
    return record[kept]


def _numbers(name: str, value: Any) -> Array:
    """Return floats as `real_array` does, but let NaN through, so that its place can be named."""
    try:
        given = value.to_numpy(na_value=np.nan) if hasattr(value, "iloc") else np.asarray(value)
        if given.ndim and given.dtype.kind in "fO":
            return given.astype(float)
    except (TypeError, ValueError):
        pass
    return real_array(name, value)


def _require_annual(values: Any) -> None:
    """Refuse a pandas Series whose index dates more values to some years than they can hold."""
    for level in range(values.index.nlevels if hasattr(values, "iloc") else 0):
        labels = values.index.get_level_values(level).dropna()
        if (years := _in_years(labels)) is None:
            continue
        order = np.argsort(years)
        # Two water years' peaks may be days apart, but n maxima span more than n − 2 years.
        surplus = np.arange(len(years)) - years[order]
        crowded = surplus - np.minimum.accumulate(surplus) > 1.01
        if crowded.any():
            last = int(np.argmax(crowded))
            first = int(np.argmin(surplus[:last]))
            raise ValueError(
                f"values must be one maximum for each year, got {last - first + 1} from "
                f"{labels[order[first]]} to {labels[order[last]]}: take the maxima first, with "
                "records.Series(times, values).annual_maxima(). To pool the maxima of several "
                "stations, pass a plain array"
            )


def _in_years(labels: Any) -> Array | None:
    """Return the times of a pandas index, or None if it holds neither dates nor years."""
    if labels.dtype.kind in "iu" and ((labels > 18e6) & (labels < 22e6)).all():
        labels = labels.astype(str)  # As in 19900131.
    if labels.dtype.kind in "iuf":
        return labels.to_numpy(float) if ((labels >= 1000) & (labels < 3000)).all() else None
    if hasattr(labels, "to_timestamp"):
        labels = labels.to_timestamp()
    if labels.dtype.kind != "M" and not all(re.search(r"\d{4}", str(each)) for each in labels):
        return None
    try:
        dates = labels.tz_localize(None) if labels.dtype.kind == "M" else labels.astype("M8[ns]")
    except (TypeError, ValueError):
        return None
    return np.asarray(dates, "datetime64[s]").astype("timedelta64[s]") / _YEAR
