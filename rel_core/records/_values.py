"""Read a column of numbers, whose decimal mark and codes only the whole column can reveal."""

import re

import numpy as np
import pandas as pd

from rel_core._codes import likely_codes
from rel_core.records import _patterns as are
from rel_core.records._options import Options, as_list
from rel_core.records._table import NOTE_HINT, Table, each, matcher, matches

# No other letter is taken for a flag, since it may be a unit, a multiplier or a mistyped digit.
_FLAG = re.compile(r"(?<=\d) ?(?:[*†‡#]{1,3}|[EeAP])$")
_TRACE = ["T", "t", "Tr", "tr", "TR", "Trace", "trace", "TRACE"]
_IS_NUMBER = {".": matcher(are.POINT_NUMBER), ",": matcher(are.COMMA_NUMBER)}


def read_values(table: Table, column: int, options: Options, *, are_maxima: bool) -> np.ndarray:
    """Return the value of each row, or NaN if it is missing."""
    written, listed = table.cells[column], options.codes
    cells = each(written, lambda cell: cell if cell[-1:].isdigit() else _FLAG.sub("", cell))
    table.note("kept without its flag, so look that up", cells.index[cells != written])
    cells = cells.mask(written.isin(listed), "")
    cells = cells if are_maxima else cells.mask(cells.isin(_TRACE), "0")
    values = _numbers(table, cells, options.decimal)
    codes = np.array([_number(code.replace(",", "."), ".") for code in listed])
    values = np.where(np.isclose(values[:, None], codes, rtol=1e-7).any(axis=1), np.nan, values)
    table.refuse(np.isnan(values).all(), "the value is missing, here and on every other line")
    table.note("left out for a missing value", cells.index[np.isnan(values)].unique())
    if as_list(options.missing) and (found := likely_codes(values, codes, are_maxima)):
        listing = ", ".join(f"{code:.12g}" for code in found)
        cure = f"add {listing} to missing=" if listed else f"give missing=[{listing}]"
        cure += f" if it is, or{' blank the listed codes and give' * bool(listed)} missing=[]"
        table.refuse(values == found[0], f"may be a code for a missing value; {cure} if not", cells)
    return values


def _number(cell: str, mark: str) -> float:
    if not cell.replace(mark, "", 1).isdecimal():
        cell = re.sub(rf"[^\deE{mark}+-]", "", cell) if _IS_NUMBER[mark](cell) else "nan"
    return float(cell.replace(",", "."))


def _numbers(table: Table, cells: pd.Series, decimal: str | None) -> np.ndarray:
    read = {mark: each(cells, lambda c, m=mark: _number(c, m), float) for mark in decimal or ".,"}
    usual = "," if table.separator == ";" else "."
    mark = max(read, key=lambda mark: (read[mark].count(), mark == usual))
    cause = f"is not a finite number with a decimal {'point' if mark == '.' else 'comma'}"
    cure = f"correct it, give decimal=, list it in missing= if it is a code, or, {NOTE_HINT}"
    unread = cells.mask(np.isfinite(read[mark]), "")
    table.refuse(~matches(unread, are.NO_VALUE), f"{cause}; {cure}", cells)
    if not decimal and read["."].count() == read[","].count():
        # Every mark is followed by three digits, so it may be setting off thousands.
        is_doubtful = (read["."] - read[","]).abs() > 0
        if matches(cells, r"\d{3,}").any() or not all(usual in c for c in cells[is_doubtful]):
            cure = "give decimal='.' if 1,234 means 1234, or decimal=',' if it means 1.234"
            table.refuse(is_doubtful, f"is ambiguous; {cure}", cells)
    return read[mark].to_numpy()
