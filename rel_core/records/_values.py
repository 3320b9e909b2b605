"""Read a column of numbers, whose decimal mark and codes only the whole column can reveal."""

import re

import numpy as np
import pandas as pd

from rel_core.records import _patterns as are
from rel_core.records._options import Options, as_list
from rel_core.records._table import NOTE_HINT, Table, each, matcher, matches

# No other letter is taken for a flag, since it may be a unit, a multiplier or a mistyped digit.
_FLAG = re.compile(r"(?<=\d) ?(?:[*†‡#]{1,3}|[EeAP])$")
_TRACE = ["T", "t", "Tr", "tr", "TR", "Trace", "trace", "TRACE"]
_IS_NUMBER = {".": matcher(are.POINT_NUMBER), ",": matcher(are.COMMA_NUMBER)}
# The digits of a code, without its sign and point: nines, or the end of a computer's range.
_CODE = r"9{3,}|8{4,}|7{4,}|3276[678]|65535|214748364[78]|\d+e\+[2-9]\d"
_LIKE_CODE = r"|1|9|9+[5-9]|(\d)\1{2,}"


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
    if as_list(options.missing) and (found := _likely_codes(values, codes, are_maxima)):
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


def _likely_codes(values: np.ndarray, listed: np.ndarray, are_maxima: bool) -> list[float]:
    """Return the values that have the look of a code, and stand apart from the others."""
    value, count = np.unique(values[~np.isnan(values)], return_counts=True)
    digits = [f"{abs(v):.10g}".replace(".", "").lstrip("0") for v in value.tolist()]
    is_code, is_like = (np.fromiter(map(matcher(p), digits), bool) for p in (_CODE, _LIKE_CODE))
    is_beside = np.isclose(value[:, None], listed, rtol=0.01, atol=3).any(axis=1)
    is_suspect = is_code | is_like | is_beside | (value < 0) & (np.sum(value < 0) < 4)
    low, high = value[~is_suspect | is_suspect.all()][[0, -1]]
    is_far_below = low - value > (high - low) / 2
    is_far_above = value > np.select([is_beside, count > 1], [1.1, 1.5], 3) * max(high, -low, 9)
    is_negative = (value < 0) & (low >= 0) & (is_code | (value % 1 == 0))
    is_odd = is_far_above | is_negative | is_far_below & (value < min(3 * low, -high))
    # One zero may well be a dry year.
    is_odd |= (value == 0) & are_maxima & (is_far_below | (count > 1) & (low > high / 5))
    is_odd &= (np.sum(~is_suspect) > 3) | (np.abs(value) > 99)
    is_frequent = are_maxima & (value > 999) | (count > 5 + 3 * np.quantile(count, 0.9))
    is_odd |= is_code & ((value > max(high, 9)) | (value >= 999) & is_frequent)
    return value[is_suspect & is_odd].tolist()
