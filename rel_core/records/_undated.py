"""With no years to vouch for some values, look for other signs that they are not annual maxima."""

from itertools import pairwise

import numpy as np

from rel_core._checks import Array
from rel_core.records import _cells, _headings
from rel_core.records._table import NOTE_HINT, Row, Table
from rel_core.records._year_column import is_counter

# Few measured records of annual maxima are longer.
_LONGEST = 250
_LONGEST_SUMMARY = 6


def check_undated(table: Table, column: int, rows: list[Row], values: Array) -> list[str]:
    heading = table.headings[column]
    if (
        heading
        and table.headings.count(heading) > 1
        and table.headings.count(table.headings[0]) > 1
    ):
        raise rows[0].error(
            "the headings recur, so the record seems to be printed as blocks side by side; stack "
            "the blocks, or, if they are different records, give them different headings"
        )
    if column:
        _refuse_unnumbered(table, rows)
    if row := _start_of_summary(rows, values):
        raise row.error(f"this looks like a summary; if it is a maximum, move it up; {NOTE_HINT}")
    if rows[0].text.strip() == "0" and values[1:].all():
        raise rows[0].error(f"this looks like pandas's heading; move a true 0 down; {NOTE_HINT}")
    in_dates, in_values = _signs_in_dates(table, column), _signs_in_values(values)
    cure = "give years or dates in full, as 1990-01-31, and use read_series for a time series"
    if in_values or len(in_dates) > 1:
        raise rows[0].error(
            f"this looks like a time series, since {' and '.join(in_dates + in_values)}; {cure}, "
            "or pass true maxima straight to extremes.fit"
        )
    return [f"each line is taken for a year's maximum, though {s}; {cure}" for s in in_dates]


def _refuse_unnumbered(table: Table, rows: list[Row]) -> None:
    if sum(_cells.is_figure(row[0]) for row in rows) <= len(rows) / 2:
        return
    counts = is_counter(table, 0) or all(row[0] in (str(n), "") for n, row in enumerate(rows, 1))
    for row in rows:
        is_number = _cells.is_figure(row[0]) or _cells.is_quantity(row[0])
        if not is_number and (counts or not _cells.stands_for_no_value(row[0])):
            raise row.error(
                "the other lines start with a number, so this may be a summary; "
                f"if it is an observation, number it too, or, {NOTE_HINT}"
            )


def _start_of_summary(rows: list[Row], values: Array) -> Row | None:
    """Find a row near the end, after a gap or with a label, that sums up those above it."""
    for at in range(max(len(rows) - _LONGEST_SUMMARY, 4), len(rows)):
        above = values[:at]
        if rows[at].line > rows[at - 1].line + 1 and rows[2].line == rows[0].line + 2:
            summaries = [above.mean(), above.sum(), above.max(), above.std(ddof=1)]
            if np.isclose(values[at:, None], summaries, rtol=5e-3, atol=0).any():
                return rows[at]
        is_sum = np.isclose(values[at], [above.mean(), above.sum()], rtol=1e-3, atol=0).any()
        if is_sum and rows[at][0][:1].isalpha():
            return rows[at]
    return None


def _signs_in_dates(table: Table, column: int) -> list[str]:
    headed = table.headed(_headings.DATE) + table.headed(_headings.MONTH)
    for other in set(range(table.width)) - {column}:
        cells = [cell for cell in table.cells(other) if cell]
        is_dated = sum(map(_cells.is_date, cells)) > len(table.rows) / 2
        is_monthly = sum(bool(_cells.MONTH_AND_YEAR.fullmatch(c)) for c in cells) > len(cells) / 2
        if is_dated or is_monthly or (other in headed and any(map(_cells.has_digit, cells))):
            signs = [f"no years can be read from the dates in column {table.label(other)}"]
            pairs = list(pairwise(cells))
            same_year = sum(a != b and a[-2:] == b[-2:] for a, b in pairs) * is_monthly
            next_day = sum(a.isdecimal() and b == str(int(a) + 1) for a, b in pairs)
            return signs + ["they follow closely"] * (max(same_year, next_day) > 0.8 * len(cells))
    return []


def _signs_in_values(values: Array) -> list[str]:
    if len(values) < 24:
        return []
    steps = np.diff(values)
    is_sorted = np.all(steps >= 0) or np.all(steps <= 0)
    signs = {
        f"there are {len(values):,} values with no years": len(values) > _LONGEST,
        "many values are zero": np.mean(values == 0) > 0.25,
        "each value is close to the one before": (
            not is_sorted and np.mean(steps**2) < 0.6 * values.var()
        ),
    }
    return [sign for sign, is_there in signs.items() if is_there]
