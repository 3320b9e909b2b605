"""The year that each maximum belongs to, or with no years, the signs that these are no maxima."""

import numpy as np
import pandas as pd

from rel_core.records import _dates
from rel_core.records import _patterns as are
from rel_core.records._columns import years_in
from rel_core.records._options import Options
from rel_core.records._table import NOTE_HINT, Table, matcher, matches


def read_years(table: Table, times: list[int], options: Options) -> pd.Series:
    """Return the year that each row names, or else the year that its date falls in."""
    first = table.cells[times[0]].str.replace(r"(-00)+$", "", regex=True)
    years, start = years_in(first), options.year_start or 1
    if options.date_format or times[0] in table.holding(are.DATE) + table.headed(are.DATES):
        # A date whose month is unknown names its year, and so does a season.
        is_dated = ~matches(first, r"\d{4}").to_numpy() & (not years.between(1500, 2200).all())
    else:
        table.refuse(years.isna(), f"is not a year; correct it, or, {NOTE_HINT}", first)
        has_months = len(times) > 1 and times[0] not in table.headed(are.WATER_YEARS)
        is_dated = np.full(len(years), has_months and (start > 1 or not years.is_unique))
    text = _dates.joined(table, times, options)
    if options.agency == "USGS":  # the day of an early peak may be unknown
        text = first.str.replace(r"^(\d{4}-\d\d)$", r"\1-01", regex=True)
    dates = _dates.readings(table.only(is_dated), text[is_dated], options) if is_dated.any() else []
    for n, days in enumerate(dates):
        if options.agency == "NRFA":  # its years start at 09:00, and 00:00 says only the day
            days = days.where(days == days.dt.normalize(), days - pd.Timedelta(hours=9))
        found = (days.dt.year - (days.dt.month < start) + (options.agency == "USGS")).to_numpy()
        table.only(is_dated).refuse(n and found != years[is_dated], _dates.SWAPPED)
        years[is_dated] = found
    if not years.is_unique:
        years = _other_years(table, years, dates if is_dated.all() else [], options)
    # A digit too many or too few moves a year by more than the length of any real record.
    is_far = (years - years.median()).abs() > max(1000, len(years))
    table.refuse(is_far, "the year is far from the others; look for a typing error")
    is_turn = (years.max() < 100) & (years.diff().abs() > 50)
    table.refuse(is_turn, "the years seem to pass into another century or era; write them in full")
    return years.astype(np.int64)


def _other_years(table: Table, years: pd.Series, dates: list, options: Options) -> pd.Series:
    """Deal with a repeated year: look for a start of the year that leaves one value in each."""
    cure = "look for a typing error, choose a station with where=, or write seasons as 1990/91"
    fits = [m for m in range(1, 13) if any((d.dt.year - (d.dt.month < m)).is_unique for d in dates)]
    if len(years) > 3 * years.nunique():
        cure = "if this is a time series, use read_series; for several stations, give where="
    elif fits:
        cure = "for water years, the dates allow " + " or ".join(f"year_start={m}" for m in fits)
    elif len(dates) == 1 and options.year_start is None and years.duplicated().sum() > 1:
        days = dates[0].dt.strftime("%m%d")
        for start in dates[0].iloc[days.argsort()]:
            if (shifted := years - (days < f"{start:%m%d}")).is_unique:
                table.notes.append(f"each value has a year that starts near {start:%d %B}")
                return shifted
    line, year = next(years[years.duplicated()].items())
    cause = f"the year {year:.0f} is repeated from line {(years == year).idxmax()}"
    raise ValueError(f"{table.place(line)}: {cause}; {cure}")


def check_undated(table: Table, column: int, values: np.ndarray) -> None:
    lines, labels = table.cells.index, table.cells[0]
    is_numbered = column > 0 and 0 in table.holding(are.NUMBER)
    is_odd = is_numbered & ~matches(labels, are.NUMBER).to_numpy()
    is_odd[-1] |= any(map(matcher(f"{are.SUMMARY}|sum|total|n"), table.cells.iloc[-1]))
    for at in range(max(len(values) - 6, 4), len(values)):
        is_apart = lines[at] - lines[at - 1] > 1 or labels.iloc[at][:1].isalpha()
        is_odd[at] |= is_apart and np.isclose(values[at], values[:at].mean(), rtol=2e-3)
    cure = "give time=False if each line is a year's maximum"
    table.refuse(is_odd, f"this may be a summary; {cure}, or, {NOTE_HINT}")
    is_heading = table.cells.shape[1] == 1 and labels.iloc[0] == "0" and values[1:].all()
    table.refuse(is_heading and not table.headings[0], f"this looks like pandas's heading; {cure}")
    steps = np.diff(values)
    is_smooth = steps.size > 22 and min(steps) < 0 < max(steps) and steps.var() < values.var() / 2
    days = [years_in(table.cells[i]).diff() for i in table.headed(f"{are.DAY}|{are.MONTH}")]
    cause = f"as in a time series; add dates and use read_series, or {cure}"
    table.refuse(len(values) > 250, f"there are {len(values):,} values with no years, {cause}")
    table.refuse(is_smooth, f"each value is close to the one before, {cause}")
    table.refuse(any(d.eq(1).mean() > 0.8 for d in days), f"the days or months run on, {cause}")
