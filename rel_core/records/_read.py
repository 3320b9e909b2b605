"""The steps that read a record, as on the page "From a record to a design load"."""

import os
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rel_core.records import _agencies, _columns, _dates, _years
from rel_core.records._options import Options
from rel_core.records._results import AnnualMaxima, Series
from rel_core.records._source import opened
from rel_core.records._values import read_values


def read_annual_maxima(
    source: str | os.PathLike[str] | pd.DataFrame,
    column: str | int | None = None,
    *,
    time: str | int | list[str | int] | None = None,
    skiprows: int | None = None,
    date_format: str | None = None,
    year_start: int | None = None,
    sheet: str | int | None = None,
    where: dict[Any, Any] | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    missing: ArrayLike | None = None,
    encoding: str | None = None,
) -> AnnualMaxima:
    """Read one value a year from a text file, an .xlsx workbook or a pandas DataFrame.

    The file holds a column of values, with or without a column of years, seasons or dates on
    either side. Commas, semicolons, tabs or spaces separate the columns. A title block, headings,
    row numbers, blank rows, columns of words and lines that start with ``#`` are passed over.
    For daily, hourly or monthly values, use `read_series`. A file may have at most 1 MB.

    USGS peak files, RDB or CSV, and NRFA's .AM files are read as downloaded: the flows, by water
    year. See :ref:`sec-records-own`.

    Parameters
    ----------
    source : str, path-like or pandas.DataFrame
        Read an odd file with pandas, and give the DataFrame. Its index may hold the years or dates.
    column : str or int, optional
        The heading of the values, or their position counted from 0. Needed only where several
        columns hold numbers. An .AM file has ``"Flow"`` and ``"Stage"``.
    time : str, int, list or False, optional
        The column of the years or dates, a list such as ``["Year", "Month"]``, or False if there
        is none. Needed only where the file leaves it open.
    skiprows : int, optional
        The number of lines above the table and its headings. Needed only if some look like rows.
    date_format : str, optional
        As for ``pandas.to_datetime``. Several columns in `time` are joined by spaces.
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
        Needed only for headings that come out garbled. UTF-8, UTF-16, UTF-32, the Western Windows
        code page (1252) and the Japanese one (932) are detected.

    Returns
    -------
    AnnualMaxima
        Sorted by year; in the order of the file if it gives no years.

    Raises
    ------
    ValueError
        If the file is too large or could be misread: a time series, several value columns or
        stations, a repeated year, text in a number, a code such as -999, -1 or an outlying 0, a
        summary with no label. The message names the line, the cause and the cure.

    Warns
    -----
    UserWarning
        Naming the lines that were left out: values that are blank or marked as missing (``NA``,
        ``-``, up to three letters), years that NRFA rejects, USGS's historic peaks, summary rows,
        and notes below the table. Also of what was kept in doubt: USGS's censored or regulated
        peaks, a flagged number (``45.0*``, ``45.0E``), and blocks side by side that were stacked.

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
    options = Options(**locals())
    with opened(options, megabytes=1, advice="a time series is read by read_series") as table:
        _agencies.note_usgs(table, options)
        table = _columns.one_block(_columns.selected(table, options), options)
        times = _columns.time_columns(table, options, are_maxima=True)
        column = _columns.value_column(table, times, options)
        values = read_values(table, column, options, are_maxima=True)
        table, values = table.only(~np.isnan(values)), values[~np.isnan(values)]
        if not times:
            if year_start not in (None, 1):
                table.notes.append("year_start has no effect, since the file gives no dates")
            if time is not False:
                _years.check_undated(table, column, values)
            return AnnualMaxima(None, values)
        years = _years.read_years(table, times, options)
        record = pd.Series(values, years)[_agencies.accepted(table, years, options).to_numpy()]
        return AnnualMaxima(np.sort(record.index), record.sort_index().to_numpy())


def read_series(
    source: str | os.PathLike[str] | pd.DataFrame,
    column: str | int | None = None,
    *,
    time: str | int | list[str | int] | None = None,
    skiprows: int | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    where: dict[Any, Any] | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    missing: ArrayLike | None = None,
    encoding: str | None = None,
) -> Series:
    """Read daily, hourly or monthly values from a text file, an .xlsx workbook or a DataFrame.

    Each row has a date, with or without a time of day, or headed columns for the year, the month,
    the day and so on. A row may also hold the twelve months of a year, or a month's days. Titles,
    headings and separators are found as by `read_annual_maxima`. Values keep the file's units.

    The size limit is 150 MB and 50 million cells, and for a workbook 200 MB unpacked. A century
    of hourly values takes a few seconds as text, and far longer as a workbook.

    Parameters
    ----------
    source, column, skiprows, date_format, sheet, where, decimal, missing, encoding
        As for `read_annual_maxima`.
    time : str, int or list, optional
        The column of the dates; or a list of the date and the time of day; or of the year, month,
        day, hour and minute, as far as the file has them. Needed only where that is left open.
    dayfirst : bool, optional
        Whether 03/10/1990 is in October. One date such as 25/10/1990 settles it for the file.
        If there is none, as in a monthly series, the file is refused until this is given.

    Returns
    -------
    Series
        Call its `Series.annual_maxima` next.

    Raises
    ------
    ValueError
        If the file is too large or could be misread: day and month that could be swapped, several
        value columns or stations, a time with two values, text in a number, a code such as -999.

    Warns
    -----
    UserWarning
        Of the lines that were left out (missing values, summaries, notes and exact repeats), and
        of a number that is flagged (``45.0*``).

    Notes
    -----
    Times stay on the clock of the file: a time zone is dropped, and an hour that comes twice when
    the clocks go back keeps both values. Hours numbered 1 to 24 become 00:00 to 23:00. A date's
    two-digit year is put in the latest century that keeps the series in order and in the past.
    ``T``, a trace of rain, is read as 0. Quality flags in other columns are not looked at.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "rain.csv")
    ...     _ = path.write_text("Datum;Regen\\n30.12.1990;4,5\\n31.12.1990;12,0\\n")
    ...     rain = read_series(path)
    >>> rain.annual_maxima(min_coverage=0).values
    array([12.])
    """
    options = Options(**locals())
    with opened(options, megabytes=150, advice="split it by years") as table:
        table = _columns.selected(table, options)
        table = _columns.one_value_a_row(table) if column is None else table
        when = _columns.time_columns(table, options, are_maxima=False)
        column = _columns.value_column(table, when, options)
        values = read_values(table, column, options, are_maxima=False)
        table, values = table.only(~np.isnan(values)), values[~np.isnan(values)]
        times, *others = _dates.readings(table, _dates.joined(table, when, options), options)
        for other in others:
            table.refuse(other != times, _dates.SWAPPED)
        kept = _dates.without_repeats(table, times, values)
        return Series(times.to_numpy()[kept], values[kept])
