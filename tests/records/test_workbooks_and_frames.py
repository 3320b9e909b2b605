"""Workbooks and DataFrames."""

import io
import subprocess
import sys
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from rel_core.records import read_annual_maxima, read_series

ROWS = [("Year", "Flow"), (1990, 1.234), (1991, 987), (1992, 1.99)]
RECORD = ([1990, 1991, 1992], [1.234, 987, 1.99])


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize("decimal", [None, ".", ","])
def test_a_table_anywhere_on_the_only_sheet_that_has_one(read, decimal):
    table = [("Peaks, 1990 to 1992",), (), *((None, *row) for row in ROWS)]
    assert read(workbook(Notes=[("From the 1999 report",)], Data=table), decimal=decimal) == RECORD


def test_one_column(read):
    assert read(workbook(A=[("Peak flow",), (4.5,), (3,)])) == (None, [4.5, 3])


def test_a_sheet_is_chosen_and_not_guessed(read):
    book = workbook(Upper=[(1990, 1), (1991, 2), (1992, 3)], Lower=ROWS)
    with pytest.raises(ValueError, match="sheet='Upper' or sheet='Lower'"):
        read(book)
    assert read(book, sheet="lower") == read(book, sheet=1) == RECORD
    for sheet in ("Middle", 2, -1):
        with pytest.raises(ValueError, match="sheet must"):
            read(book, sheet=sheet)


def test_an_error_names_the_row_of_the_sheet(read):
    with pytest.raises(ValueError, match=r"line 6 .*#ERROR!"):
        read(workbook(A=[(), *ROWS, (1993, "#DIV/0!")]))
    with pytest.warns(UserWarning, match="missing value: line 5 "):
        assert read(workbook(A=[*ROWS, (1993, "#N/A")]), missing=["#ERROR!"], warns=True) == RECORD


def test_dates_and_times(read, series):
    peaks = [(datetime(1990, 2, 3), 1), (datetime(1990, 11, 4), 2)]
    assert read(workbook(A=peaks), year_start=10) == ([1989, 1990], [1, 2])
    hourly = {datetime(1990, 2, 3) + timedelta(hours=i): i / 8 for i in range(48)}
    assert series(workbook(A=[("Time", "Level"), *hourly.items()])) == hourly
    assert series(workbook(A=[(t.date(), t.time(), v) for t, v in hourly.items()])) == hourly


FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME[::-1],
        FRAME.convert_dtypes(),
        FRAME.set_index("Year"),
        pd.Series(RECORD[1], RECORD[0]),
        pd.Series(RECORD[1], pd.date_range("1990", periods=3, freq="YE")),
    ],
)
def test_maxima_in_a_frame(frame):
    record = read_annual_maxima(frame)
    assert (record.years.tolist(), record.values.tolist()) == RECORD


def test_a_frame_is_checked_as_a_file_is():
    with pytest.raises(ValueError, match=r"row 1: .*missing=\[-999\]"):
        read_annual_maxima(FRAME.replace(987, -999))
    with pytest.warns(UserWarning, match="missing value: row 1"):
        assert read_annual_maxima(FRAME.replace(987, np.nan)).years.tolist() == [1990, 1992]
    with pytest.raises(ValueError, match="source must"):
        read_annual_maxima([1.5, 2.5])


def test_a_series_in_a_frame_stays_on_its_own_clock():
    times = pd.date_range("2020-12-31", periods=48, freq="h")
    zoned = pd.DataFrame({"a": np.arange(48) / 8, "b": 1.5}, times.tz_localize("Asia/Tokyo"))
    for frame in (zoned, zoned.reset_index()):
        found = read_series(frame, "a")
        assert (found.times == times).all() and (found.values == zoned["a"]).all()


def test_pandas_is_imported_when_first_needed():
    script = """
import sys
from rel_core import extremes, records
import rel_core.notebook.data
print("pandas" in sys.modules, "read_series" in dir(records))
records.read_series
print("pandas" in sys.modules, "openpyxl" in sys.modules)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.split() == ["False", "True", "True", "False"]
