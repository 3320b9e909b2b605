"""Read a column of numbers, whose decimal mark and codes only the whole column can reveal."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from rel_core._checks import Array
from rel_core.records import _cells
from rel_core.records._dates import Blame
from rel_core.records._source import Options
from rel_core.records._table import NOTE_HINT, Row, listed

# No other letter is taken for a flag, since it may be a unit, a multiplier or a mistyped digit.
_FLAG = re.compile(r"(?<=\d) ?(?:[*†‡#]{1,3}|[EeAP])$")
_FLAGGED = "kept without its flag, whose meaning the source should give"
_MARK_NAMES = {".": "point", ",": "comma"}
# The digits of a code, without its sign and point: nines, or the end of a computer's range.
_CODE = re.compile(r"9{3,}|8{4,}|7{4,}|3276[678]|65535|214748364[78]")
# Such a number this many times the size of any other value is taken for a code.
_OUTLYING = 3
_ABSURD = 1e20


def read_values(
    cells: Sequence[str],
    which: NDArray[np.intp],
    row: Callable[[int], Row],
    separator: str,
    options: Options,
    notes: list[str],
    *,
    are_maxima: bool,
) -> Array:
    """Return the value of each row, or NaN if it is missing. `which` says which cell a row has."""

    def blame(cell: int, cause: str) -> ValueError:
        return row(int(np.argmax(which == cell))).error(cause)

    codes = options.missing or []
    bare = [c if c[-1:].isdigit() or c in codes else _FLAG.sub("", c) for c in cells]
    values = _numbers(bare, separator, options, blame)[which]
    notes += _check_codes(values, options, lambda at, cause: row(at).error(cause), are_maxima)
    is_blank = np.isnan(values)
    if is_blank.all():
        raise row(0).error("the value is missing, here and on every other line")
    is_flagged = np.array(list(map(str.__ne__, bare, cells)))[which] & ~is_blank
    for what, is_so in (("left out for a missing value", is_blank), (_FLAGGED, is_flagged)):
        if (found := np.flatnonzero(is_so)).size:
            named = [row(at) for at in found[: 20 if are_maxima else 3]]
            notes.append(f"{what}: {listed(named, len(found))}")
    return values


def _numbers(cells: Sequence[str], separator: str, options: Options, blame: Blame) -> Array:
    codes = options.missing or []
    values = np.array([_cells.number(cell, ".") for cell in cells], dtype=float)
    is_number = ~np.isnan(values)
    for at in np.flatnonzero(~is_number).tolist():
        cell = cells[at]
        is_number[at] = _cells.number(cell, ",") is not None
        if not (is_number[at] or cell in codes or _cells.stands_for_no_value(cell)):
            cure = "take any text out of it"
            if not _cells.has_digit(cell):
                cure = f"give missing=[{cell!r}] if it marks a missing value"
            raise blame(at, f"{cell!r} is not a finite number; {cure}, or, {NOTE_HINT}")
    filled = {at: cells[at] for at in np.flatnonzero(is_number).tolist() if cells[at] not in codes}
    mark = options.decimal or _decimal_mark(filled, separator, blame)
    if mark == ",":
        values = np.array([_cells.number(cell, ",") for cell in cells], dtype=float)
    for at in np.flatnonzero(np.isnan(values)).tolist():
        if at in filled:
            raise blame(
                at,
                f"{cells[at]!r} is not a number with a decimal {_MARK_NAMES[mark]}, which "
                + ("decimal= asks for" if options.decimal else "other lines have"),
            )
    values[np.isin(values, [code for code in codes if not isinstance(code, str)])] = np.nan
    return values


def _check_codes(values: Array, options: Options, blame: Blame, are_maxima: bool) -> list[str]:
    """Refuse a likely code for a missing value. Beside listed codes, only name a doubtful one."""
    if options.missing == []:
        return []
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    is_suspect = np.zeros(len(distinct), dtype=bool)
    # To save time, look only at round numbers and at the ends, where codes lie.
    is_short = distinct % 1 == 0 if len(distinct) > 1000 else ~is_suspect
    is_short[:5] = is_short[-5:] = True
    is_suspect[is_short] = [_could_be_code(value) for value in distinct[is_short].tolist()]
    if len(distinct) > 4 and distinct[0] < 0 <= distinct[1]:
        is_suspect[0] = True
    others, their_counts = distinct[~is_suspect], counts[~is_suspect]
    if not others.size:
        return []
    notes, codes = [], []
    for value, count in zip(distinct[is_suspect], counts[is_suspect], strict=True):
        near = np.searchsorted(others, value)
        is_frequent = count >= 3 * their_counts[max(near - 20, 0) : near + 20].max()
        verdict = _verdict(value, count, is_frequent, others, are_maxima)
        if verdict == "sure" or (verdict and options.missing is None):
            codes.append(value)
        elif verdict:
            cause = (
                f"{value:.12g} is kept, but may be a code for a missing value; "
                "add it to missing= if it is"
            )
            notes.append(str(blame(int(np.argmax(values == value)), cause)))
    if codes:
        listing = ", ".join(f"{code:.12g}" for code in codes)
        cure = f"give missing=[{listing}] if it is, or"
        if options.missing:
            cure = f"add {listing} to missing= if it is, or blank the codes in the file and give"
        raise blame(
            int(np.argmax(values == codes[0])),
            f"{codes[0]:.12g} looks like a code for a missing value; "
            f"{cure} missing=[] if it was measured",
        )
    return notes


def _is_long_code(value: float) -> bool:
    digits = f"{abs(value):.7g}" if abs(value) < 1e7 else f"{abs(value):.0f}"
    return abs(value) >= _ABSURD or bool(_CODE.fullmatch(digits.replace(".", "").lstrip("0")))


def _could_be_code(value: float) -> bool:
    return value in (0, -1, -9, -9.9, 99, -99, -888, -777, -1000, -10_000) or _is_long_code(value)


def _verdict(value: float, count: int, is_frequent: bool, others: Array, are_maxima: bool) -> str:
    """Return "sure", "maybe" or nothing. `others` are the distinct values, in order."""
    lowest, highest = others[0], others[-1]
    is_far_below = lowest - value > (highest - lowest) / 2
    if value in (0, -1):
        # One zero may well be a dry year.
        is_apart = is_far_below or (count > 1 and lowest > highest / 10)
        is_odd = lowest >= 0 if value else are_maxima and lowest > 0 and is_apart
        return "maybe" * bool(is_odd and len(others) > 3)
    if value < 0:
        if not _could_be_code(value) and value > -_OUTLYING * highest:
            return "maybe" * bool(is_far_below and (value % 1 == 0 or value < -highest))
        if value < lowest and (lowest >= 0 or (is_far_below and value < _OUTLYING * lowest)):
            return "sure" if value < -9 or is_far_below or count > 1 else "maybe"
        return "maybe" * bool(value < lowest and is_far_below)
    is_outlying = value > _OUTLYING * max(highest, -lowest)
    if value == 99:
        if count > 1 and value > 1.5 * highest:
            return "sure"
        return "maybe" * bool(is_outlying and len(others) > 3)
    if is_outlying or (value > highest and count > 1 and (are_maxima or is_frequent)):
        return "sure"
    if value >= 999 and is_frequent and count >= 20:
        return "sure"
    is_odd = (value > 999 and are_maxima) or (value >= 999 and is_frequent and count > 5)
    return "maybe" * bool(is_odd or (value > highest and "999" in f"{value * 1000:.0f}"))


def _decimal_mark(cells: dict[int, str], separator: str, blame: Blame) -> str:
    has_comma = any("," in cell for cell in cells.values())
    if not has_comma and any(_cells.number(cell, ",") is None for cell in cells.values()):
        return "."
    misfits = {
        mark: sum(_cells.number(cell, mark) is None for cell in cells.values()) for mark in ".,"
    }
    if any(misfits.values()):
        return min(misfits, key=misfits.__getitem__)
    # Every mark is followed by three digits, so it may be setting off thousands.
    doubtful = {at: cell for at, cell in cells.items() if re.search("[.,]", cell)}
    if not doubtful:
        return "."
    usual = "," if separator == ";" else "."
    beside_hundreds = any(re.fullmatch(r"\+?\d{3,}|-(?!9+$)\d{3,}", c) for c in cells.values())
    for at, cell in doubtful.items():
        if usual not in cell or beside_hundreds:
            raise blame(
                at,
                f"{cell!r} is ambiguous: give decimal='.' if it means "
                f"{_cells.number(cell, '.'):g}, or decimal=',' if it means "
                f"{_cells.number(cell, ','):g}",
            )
    return usual
