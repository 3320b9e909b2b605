"""Decide which rows to read, and which columns hold the times and the values."""

from dataclasses import replace
from datetime import date
from itertools import takewhile

import numpy as np
import pandas as pd

from rel_core.records import _patterns as are
from rel_core.records._options import Options, as_list
from rel_core.records._table import Table, each, folded, matcher


def selected(table: Table, options: Options) -> Table:
    """Keep the rows that `where` asks for, and refuse to pool stations without it."""
    for key, wanted in (where := options.where or {}).items():
        cells = table.cells[table.position(key, "each key of where")]
        names = [folded(name).lstrip("0") for name in as_list(wanted)]  # a spreadsheet drops zeros
        table = table.only(each(cells, lambda cell: folded(cell).lstrip("0")).isin(names))
        if table.cells.empty:
            raise ValueError(f"where must name one of {list(cells.unique()[:10])}, got {wanted!r}")
    for i in set(table.headed(are.STATION)) - {table.position(k, "where") for k in where}:
        names = list({folded(cell): cell for cell in table.cells[i].unique() if cell}.values())
        if 1 < len(names) < len(table.cells) and i not in table.holding(r"\d+[.,]\d+"):
            cure = f"choose one or a list, as in where={{{table.headings[i][0]!r}: {names[0]!r}}}"
            raise ValueError(f"the file has several stations or quantities, {names[:10]}; {cure}")
    return table


def time_columns(table: Table, options: Options, *, are_maxima: bool) -> list[int]:
    """Return the column of the date, or those of the year, month and day; then any of the clock."""
    if options.time is not None:
        keys = [] if options.time is False and are_maxima else as_list(options.time) or [None]
        return [table.position(key, "time") for key in keys]
    named = [i for i in table.headed(are.DATES) if i not in table.holding(are.TIME_OF_DAY)]
    dates = [i for i in table.holding(are.DATE) if i not in table.headed(are.BOOKKEEPING)]
    dates = [i for i in dates if i in named or dates[0] not in named]
    years = table.headed(are.YEARS) or year_columns(table, options, is_dated=bool(dates))
    if are_maxima and years and dates:
        # The file's own years stand, unless they only repeat those of the dates.
        pairs = zip(table.cells[years[0]], table.cells[dates[0]], strict=True)
        is_calendar = years[0] not in table.headed(are.WATER_YEARS) and years[0] != dates[0]
        dates = dates if is_calendar and all(year in day for year, day in pairs) else []
    months, days = table.headed(are.MONTH), table.headed(are.DAY)
    found = years if years and months and days and not are_maxima else dates or years or named
    starts = table.cells[found].iloc[:1000].map(lambda cell: cell[:4])
    if len(found) > 1 and not (are_maxima and starts.nunique(axis=1).max() == 1):
        cure = f"for blocks side by side, stack them; or else choose {table.choices('time', found)}"
        table.refuse(True, f"more than one column has times; {cure}")
    parts = [found, months or table.headed("mm") * len(days), days] if found == years else [found]
    # A time of day that stands further off is that of some other quantity's peak.
    beside = {i + step for part in parts for i in part for step in (-1, 1)} - set(found)
    hours = [i for i in table.headed(are.HOUR) + table.holding(are.TIME_OF_DAY) if i in beside]
    if not are_maxima and found == years:
        cure = "give time=, such as [0, 1, 2]; for one value a year, use read_annual_maxima"
        table.refuse(not all(parts[:2]), f"there is no date with a value; {cure}")
        table.refuse(found[0] in table.headed(are.WATER_YEARS), "these are water years; give dates")
    return [columns[0] for columns in takewhile(len, [*parts, hours, table.headed(are.MINUTE)])]


def years_in(cells: pd.Series) -> pd.Series:
    """Return the year in 1954, 1954.0 or the season 1954/55, or NaN."""

    def year(cell: str) -> float:
        if match := matcher(are.YEAR)(cell):
            return int(match[1]) if str(int(match[1]) + 1).endswith(match[2] or "") else np.nan
        return float(cell) if matcher(r"\d+|\d\.\d{3}0*e\+03")(cell) else np.nan

    return each(cells, year, float)


def year_columns(table: Table, options: Options, *, is_dated: bool = False) -> list[int]:
    """Return the columns whose numbers are years, though no heading is just "Year"."""
    value = None if options.column is None else table.position(options.column, "column")
    found, doubtful, named = [], [], table.headed(are.ABOUT_YEARS)
    others = set(table.headed(f"{are.BOOKKEEPING}|{are.MEASUREMENT}")) - set(named)
    for i in sorted(set(table.cells) - {value, *others}):
        every = years_in(table.cells[i].iloc[:: 1 + len(table.cells) // 1000])
        years = every[every.between(1500, 2200)]
        if 2 * len(years) <= len(every):
            continue
        if i in named or np.median([*np.diff(np.unique(years))] or 0) <= 3:
            found.append(i)
        elif not is_dated and years.max() <= date.today().year and table.holding(are.QUANTITY)[1:]:
            doubtful.append(i)
    if doubtful and not found and not table.cells[doubtful[0]].is_monotonic_increasing:
        cure = f"give {table.choices('time', doubtful)} if it is a year, or time=False"
        table.refuse(True, f"a number may be a year or a value; {cure}")
    return found or doubtful


def value_column(table: Table, times: list[int], options: Options) -> int:
    if options.column is not None:
        if (column := table.position(options.column, "column")) in times:
            raise ValueError(f"column must hold the values, got {options.column!r}, the times")
        is_twice = table.headings[column] and table.headings.count(table.headings[column]) > 1
        cause = "the headings recur, as in blocks side by side; stack them, or give time="
        table.refuse(bool(is_twice) and options.time is None, cause)
        return column
    labels = table.headed("|".join([are.BOOKKEEPING, are.DATES, are.YEARS, are.MONTH, are.DAY]))
    labels += times + table.holding(f"{are.DATE}|{are.TIME_OF_DAY}")
    distinct = {i: table.cells[i].unique() for i in table.cells if i not in labels}
    numeric = [i for i, cells in distinct.items() if any(map(matcher(are.QUANTITY), cells))]
    varied = [i for i in numeric if len(distinct[i]) > 1 or len(table.cells) < 5]
    numbers = years_in(table.cells[0].iloc[:1000])
    counts_rows = len(numbers) > 2 and numbers.iloc[0] < 2 and numbers.diff().iloc[1:].eq(1).all()
    found = [i for i in varied if i or not counts_rows] or varied or numeric
    table.refuse(not found, "there is no column of values; if it was taken for times, give time=")
    choices = table.choices("column", found)
    table.refuse(len(found) > 1, f"there are several value columns; choose {choices}")
    return found[0]


def one_block(table: Table, options: Options) -> Table:
    """Stack a bare table of years that is printed in two halves side by side, to save paper."""
    is_bare = not any(table.headings) and options.column is options.time is None
    half = table.cells.shape[1] // 2
    if not is_bare or half < 2 or list(np.diff(year_columns(table, options))) != [half]:
        return table
    table.notes.append("read as one record, printed in two blocks side by side")
    blocks = [table.cells.iloc[:, i : i + half].set_axis(range(half), axis=1) for i in (0, half)]
    return replace(table, cells=pd.concat(blocks), headings=table.headings[:half])


def one_value_a_row(table: Table) -> Table:
    """Give a row to each of the twelve months, or 31 days, that stand across the page."""
    months = [table.headed(rf"{name}[a-z]*\.?")[-1:] for name in are.MONTHS]
    days = [table.headed(rf"[a-z_ ]{{0,5}}0?{day}")[:1] for day in range(1, 32)]
    if not (across := [i for (i,) in next(filter(all, [months, days]), [])]):
        return table
    table.refuse(across != sorted(across), "the months do not run from January; give a DataFrame")
    cells = table.cells.melt(list(range(across[0])), across, ignore_index=False)
    cells["variable"] = cells["variable"].map(lambda i: str(across.index(i) + 1))
    headings = [*table.headings[: across[0]], ["month" if all(months) else "day"], []]
    return replace(table, cells=cells.set_axis(range(len(headings)), axis=1), headings=headings)
