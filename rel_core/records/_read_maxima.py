"""The steps that read a record of annual maxima."""

import os
import re
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rel_core._checks import Array, whole_number
from rel_core.records import _agencies, _cells, _columns, _headings, _rows, _stations, _years
from rel_core.records._layout import find_table
from rel_core.records._record import AnnualMaxima
from rel_core.records._source import Options, Where, checked, read_lines, reporting
from rel_core.records._table import NOTE_HINT, WHOLE_LINE, Row, Table, listed
from rel_core.records._undated import check_undated
from rel_core.records._values import read_values
from rel_core.records._year_column import year_column


def read_annual_maxima(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    year_start: int | None = None,
    sheet: str | int | None = None,
    where: Where | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    missing: ArrayLike | None = None,
    encoding: str | None = None,
) -> AnnualMaxima:
    """Read one value a year from a text file or an .xlsx workbook of at most 1 MB.

    The file holds a column of values, with or without a column of years, seasons or dates on
    either side. Commas, semicolons, tabs or spaces separate the columns. A title block, headings,
    row numbers, blank rows, columns of words and lines that start with ``#`` are passed over.
    For daily, hourly or monthly values, use `read_series`.

    USGS peak files and NRFA's .AM files are read as downloaded: the flows, by water year.

    Parameters
    ----------
    path : str or path-like
    column : str or int, optional
        The heading of the values, or their position counted from 0. Needed only where several
        columns hold numbers. An .AM file has ``"Flow"`` and ``"Stage"``.
    year_start : int, optional
        The month, 1 to 12, in which a water year or season starts. It sorts dates into years,
        and leaves alone the years that the file names. By default January, or the agency's month.
    sheet : str or int, optional
        The name of a workbook's sheet, or its position counted from 0. Needed only where several
        sheets hold tables.
    where : dict, optional
        The rows to read from a table of several stations, such as ``{"site_no": "08167000"}``.
        A key is a heading or a position, and a value may be a list.
    dayfirst : bool, optional
        Whether 03/10/1990 is in October. Needed only with `year_start`, where no date of the
        file settles the order and it changes a year.
    decimal : {".", ","}, optional
        The decimal mark. Needed only where the file leaves it open, as ``1,234`` does.
    missing : list, optional
        The numbers or words that stand for a missing value, such as ``[-999, "lost"]``.
        With ``[]``, every number is taken as measured.
    encoding : str, optional
        Needed only for the headings of a file that is not in UTF-8, UTF-16, UTF-32, the Western
        Windows code page (1252) or the Japanese one (932).

    Returns
    -------
    AnnualMaxima
        Sorted by year; in the order of the file if it gives no years.

    Raises
    ------
    ValueError
        If the file is too large or could be misread: a time series, several value columns or
        stations, blocks side by side, a repeated year, text in a number, a code such as -999, -1
        or an outlying 0, a summary with no label. The message names the line and the cause.
    ImportError
        For a workbook, if the extra ``[data]`` is not installed.

    Warns
    -----
    UserWarning
        Naming the lines that were left out: values that are blank or marked as missing (``NA``,
        ``-``, up to three letters), years that NRFA rejects, summary rows, and notes below the
        table. Also of what was kept in doubt: USGS's historic or censored peaks, a number that
        `missing` may have overlooked, a remark such as "mean", a flagged number (``45.0*``,
        ``45.0E``), and a column that may not be years.

    Notes
    -----
    A water year or season is named by the calendar year in which it **starts**: October 1990 to
    September 1991 is 1990, and so is ``1990/91``. Only USGS peak files keep that agency's custom
    of naming it by its end, 1991. A date whose month is unknown is taken to name its year.
    Dated maxima of years that start within a month are read with a warning. A date's two-digit
    year is put in the latest century that keeps the record in order and in the past.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "gusts.csv")
    ...     _ = path.write_text("Harbour mast\\n\\nGust;Year\\n31,5;2001\\n27;2003\\n", "utf-16")
    ...     record = read_annual_maxima(path)
    ...     _ = path.write_text("Date,Flow\\n14 Jan 1990,52\\n20 Dec 1990,61\\n")
    ...     floods = read_annual_maxima(path, year_start=10)
    >>> record.years, record.values
    (array([2001, 2003]), array([31.5, 27. ]))
    >>> floods.years
    array([1989, 1990])
    """
    options = checked(column, decimal, missing, dayfirst, where)
    if year_start is not None:
        year_start = whole_number("year_start", year_start, at_most=12)
    with reporting(path) as notes:
        advice = "annual maxima take one line a year, and a time series is read by read_series"
        lines = read_lines(path, encoding, sheet, decimal, 1, advice)
        years: list[int] | None
        if delivery := _agencies.recognise(lines):
            years, values = _read_delivery(delivery, options, year_start, notes)
        else:
            years, values = _read_table(lines, options, year_start, notes)
        if years is None:
            return AnnualMaxima(None, values)
        return AnnualMaxima(np.sort(years), values[np.argsort(years)])


def _read_table(
    lines: list[str], options: Options, year_start: int | None, notes: list[str]
) -> tuple[list[int] | None, Array]:
    table = find_table(lines)
    if _columns.is_one_column(table, options.column, options.decimal):
        table = find_table(lines, WHOLE_LINE)
    table, summaries = _rows.without_summaries(_rows.lined_up(table), notes)
    table = _selected(table, options)
    chosen = None if options.column is None else table.position(options.column)
    dates = year_column(table, chosen, notes)
    if dates is not None:
        _years.refuse_series(table, dates)
    for row in summaries:
        if re.match("total|sum", label := _rows.summary_label(row), re.IGNORECASE):
            raise row.error(
                f"{label!r} is not a year or a maximum, and maxima are seldom added up; "
                "if the other lines are maxima, put # in front of this summary row"
            )
    column = _columns.value_column(table, dates) if chosen is None else chosen
    rows, values = _measured(table, dates, column, options, notes)
    for reason, left_out in (("summary row", summaries), ("note below the table", table.footnotes)):
        if left_out:
            notes.append(f"left out as a {reason}: {listed(left_out)}")
    if dates is None:
        notes += check_undated(table, column, rows, values)
        if year_start not in (None, 1):
            notes.append("year_start has no effect, since the file gives no dates")
        years = None
    else:
        years = _years.read_years(table, dates, rows, year_start, options.dayfirst, notes)
    for source in set(table.headed(_headings.SOURCE)) - {column}:
        if _stations.are_names(table.cells(source), len(rows)) and not options.where:
            advice = _stations.advice(table, source, table.cells(source))
            if years is None:
                raise ValueError(advice)
            notes.append(f"read as one record, but {advice}")
    return years, values


def _read_delivery(
    delivery: _agencies.Delivery, options: Options, year_start: int | None, notes: list[str]
) -> tuple[list[int], Array]:
    table = _selected(delivery.table, options)
    for source in table.headed(_headings.SOURCE):
        if len(set(table.cells(source))) > 1 and not options.where:
            raise ValueError(_stations.advice(table, source, table.cells(source)))
    column = delivery.values if options.column is None else table.position(options.column)
    options = replace(
        options,
        missing=[*delivery.missing, *(options.missing or [])],
        decimal=options.decimal or (None if table.separator == ";" else "."),
    )
    rows, values = _measured(table, delivery.dates, column, options, notes)
    if column == delivery.values:
        notes += _agencies.caveats(table, rows)
    if year_start not in (None, delivery.year_start):
        raise ValueError(
            f"year_start must be {delivery.year_start} or left out, got {year_start}: the agency "
            "took these maxima over years that start in that month"
        )
    years = _years.read_years(
        table,
        delivery.dates,
        rows,
        delivery.year_start,
        options.dayfirst,
        notes,
        named_by_end=delivery.named_by_end,
    )
    accepted = [year not in delivery.rejected for year in years]
    if rejected := sorted(delivery.rejected.intersection(years)):
        if not any(accepted):
            raise ValueError("the file marks every one of its years as rejected")
        notes.append(f"left out as rejected by the agency: {', '.join(map(str, rejected))}")
    return [year for year in years if year not in rejected], values[accepted]


def _selected(table: Table, options: Options) -> Table:
    for key, wanted in options.where.items():
        column = table.position(key, "each key of where")
        found = _stations.matching(table, key, wanted, table.cells(column))
        table = replace(table, rows=[row for row in table.rows if row[column] in found])
    return table


def _measured(
    table: Table, dates: int | None, column: int, options: Options, notes: list[str]
) -> tuple[list[Row], Array]:
    """Return the rows that have a value, and those values."""
    if column == dates:
        raise ValueError(
            f"column must hold the values, got {options.column!r}, which holds the years"
        )
    _rows.check_widths(table, dates, column)
    cells = table.cells(column)
    for at, row in enumerate(table.rows):
        if len(row.cells) == 1 and dates is not None:
            if not _cells.is_calendar_year(row[0]):
                raise row.error(f"this is not a year and a value like the other lines; {NOTE_HINT}")
            cells[at] = ""
    which, row_at = np.arange(len(cells)), table.rows.__getitem__
    values = read_values(cells, which, row_at, table.separator, options, notes, are_maxima=True)
    kept = np.flatnonzero(~np.isnan(values))
    return list(map(row_at, kept)), values[kept]
