"""The steps that read a time series."""

import os
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rel_core._checks import Array
from rel_core.records import _cells, _columns, _headings
from rel_core.records._frame import Frame, read_frame
from rel_core.records._observations import check_repeats, check_widths, observations
from rel_core.records._series import Series
from rel_core.records._source import Options, Where, checked, from_extra, read_lines, reporting
from rel_core.records._times import TimeColumns, read_times, time_columns
from rel_core.records._values import read_values
from rel_core.records._year_column import is_counter

_TRACE = ("t", "tr", "trace")


def read_series(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    sheet: str | int | None = None,
    where: Where | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    missing: ArrayLike | None = None,
    encoding: str | None = None,
) -> Series:
    """Read daily, hourly or monthly values from a text file or an .xlsx workbook.

    Each row has a date, with or without a time of day, or columns for the year, the month, the day
    and so on. A row may also hold the twelve months of a year, or the days of a month. Titles,
    headings and separators are found as by `read_annual_maxima`. Values keep the file's units.

    The size limit is 150 MB, 2 million lines and 50 million cells, and for a workbook 200 MB
    unpacked. A century of hourly values takes a few seconds as text, and far longer as a workbook.

    Parameters
    ----------
    path : str or path-like
    column : str or int, optional
        The heading of the values, or their position counted from 0. Needed only where several
        columns hold measurements.
    dayfirst : bool, optional
        Whether 03/10/1990 is in October. One date such as 25/10/1990 settles it for the file.
        If there is none, as in a monthly series, the file is refused until this is given.
    sheet, where, decimal, missing, encoding : optional
        As for `read_annual_maxima`.

    Returns
    -------
    Series
        Call its `Series.annual_maxima` next.

    Raises
    ------
    ValueError
        If the file is too large or could be misread: day and month that could be swapped, several
        value columns or stations, a time with two values, text in a number, a code such as -999.
    ImportError
        If the extra ``[data]`` is not installed.

    Warns
    -----
    UserWarning
        Of the lines that were left out (missing values, summaries, notes and exact repeats), and
        of a number that is flagged (``45.0*``) or that `missing` may have overlooked.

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
    options = checked(column, decimal, missing, dayfirst, where)
    with reporting(path) as notes:
        from_extra("pandas")
        advice = "split it by years, or save the dates and the one column of values as a new file"
        frame = read_frame(read_lines(path, encoding, sheet, decimal, 150, advice))
        when = time_columns(frame.sample, options.column)
        frame = observations(frame, when, options, notes)
        across = _columns.month_columns(frame.sample) or _columns.day_columns(frame.sample)
        if across and options.column is None:
            check_widths(frame, when, across[0])
            frame, when, position = _stack(frame, when, across)
        else:
            position = _value_column(frame, when, options.column)
            check_widths(frame, when, position)
        values = _values(frame, position, options, notes)
        frame, values = frame.only(~np.isnan(values)), values[~np.isnan(values)]
        times = read_times(frame, when, options.dayfirst)
        keep = check_repeats(frame, times, values, [*when.day, *when.clock, position], notes)
        return Series(times[keep], values[keep])


def _value_column(frame: Frame, when: TimeColumns, column: str | int | None) -> int:
    table = frame.sample
    if column is not None:
        position = table.position(column)
        if position in when.day:
            raise ValueError(f"column must hold the values, got {column!r}, which holds the dates")
        return position
    parts = (_cells.YEAR_HEADING, _headings.MONTH, _headings.DAY, _headings.DATE)
    labels = {
        i for pattern in parts for i in table.headed(pattern) if "mm" not in table.headings[i]
    }
    labels.update(when.day, when.clock, table.headed(_headings.BOOKKEEPING))
    numeric, varied = [], []
    for i in sorted(set(range(table.width)) - set(when.day)):
        cells = frame.cells[i].unique()
        if any(_cells.is_quantity(cell.strip()) for cell in cells):
            is_label = i in labels and (i in when.clock or not any("." in c for c in cells[:99]))
            numeric += [i] * (not is_label or table.width == 2)
            is_varied = len(cells) > 1 or len(frame) < 5
            varied += [i] * (is_varied and not is_label and not _counts_rows(frame, i))
    candidates = varied or numeric
    if not candidates:
        raise frame.error(0, "there are dates, but no column of values")
    if len(candidates) > 1:
        raise frame.error(0, _columns.several(table, candidates))
    return candidates[0]


def _counts_rows(frame: Frame, column: int) -> bool:
    start = replace(frame.sample, rows=[frame.row(at) for at in range(min(len(frame), 20))])
    return is_counter(start, column)


def _stack(frame: Frame, when: TimeColumns, across: list[int]) -> tuple[Frame, TimeColumns, int]:
    """Give each month or day of a row its own row, with its number and its value at the end."""
    width = frame.cells.shape[1]
    cells = frame.cells.iloc[np.repeat(np.arange(len(frame)), len(across))].copy()
    cells[width] = np.tile(np.arange(1, len(across) + 1).astype(str), len(frame))
    cells[width + 1] = frame.cells[across].to_numpy().ravel()
    stacked = TimeColumns([*when.day, width], when.form + "-{}", [])
    return replace(frame, cells=cells), stacked, width + 1


def _values(frame: Frame, column: int, options: Options, notes: list[str]) -> Array:
    codes, cells = frame.distinct(column)
    words = options.missing or []
    cells = ["0" if cell.lower() in _TRACE and cell not in words else cell for cell in cells]
    separator = frame.sample.separator
    return read_values(cells, codes, frame.row, separator, options, notes, are_maxima=False)
