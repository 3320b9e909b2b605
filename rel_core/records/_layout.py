"""Find the table among a file's lines: its separator, first and last rows, and headings."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable

import pandas as pd

from rel_core.records import _patterns as are
from rel_core.records._options import Options
from rel_core.records._table import NOTE_HINT, Table, each, matcher, matches

_ONE_COLUMN = "\x1f"
# Comments, empty rows, rules, and the widths of the fields in a USGS file.
_is_ignored = matcher(r'\s*"?#(?!N/A|\S+[!?]).*|[\s,;|"]*|\W*[-=`]{3}\W*|(?:\d+[sdn]\W*){3,}')
_SPACED_DATE = re.compile(rf"(?<!\S)({are.IN_WORDS}|\d{{4}} - \d{{4}})(?!\S)", re.IGNORECASE)
_TIME = f"{are.DATE}|{are.YEAR}|{are.TIME_OF_DAY}"
# A cell is a number, a date, a damaged number, no value, or a word.
_KINDS = {"n": are.NUMBER, "d": _TIME, "?": are.QUANTITY, " ": are.NO_VALUE, "w": ".*"}
_is_row = matcher(r"[nd?]|[nd?] *[nd?][^w]*")
_is_note = matcher(rf".*\b{are.SUMMARY}|n[\s,;].*|[a-z]+: .*")
_is_pandas_heading = matcher(r'"*\W"?0"?')


def find_table(lines: list[str], options: Options) -> Table:
    kept = [n for n in range(options.skiprows, len(lines)) if not _is_ignored(lines[n])]
    sample = [lines[n] for n in kept[:50] + kept[50 :: 1 + len(kept) // 100]]
    separator = _separator(sample, options)
    usual = _usual_figures(sample, separator)

    def found(line: str) -> str:
        """Return what the line has where the usual row has figures; a date is no number."""
        kinds = _kinds(_split(line, separator)).ljust(max(usual) + 1)
        return "".join("w" if kinds[i] + kind == "dn" else kinds[i] for i, kind in usual.items())

    _join_quoted(lines, kept[0], found)
    kept = [n for n in kept if lines[n]]
    start, end = _extent(lines, kept, found, separator)
    above = lines[options.skiprows : kept[start]]
    rows = [n for n in kept[start:end] if lines[n] not in above]  # pages may repeat the headings
    cells = _cells([lines[n] for n in rows], separator, max(usual)).set_axis(pd.Index(rows) + 1)
    names = _headings(above, lines[kept[start]], separator, max(usual) + 1)
    headings = [[line[i] for line in names if any(line[i : i + 1])] for i in cells]
    table = Table(cells, headings, lines, separator)
    _check_rows(table, min(usual), max(usual), options)
    table.note("left out as a summary row or a note below the table", [n + 1 for n in kept[end:]])
    return table


def _extent(lines: list[str], kept: list[int], found: Callable, separator: str) -> tuple[int, int]:
    """Return where the rows start and end. A damaged row is taken in, to be refused by its line."""
    start, end = next((at for at, n in enumerate(kept) if _is_row(found(lines[n]))), 0), len(kept)
    is_headed = any(_names_time(lines[n], separator) for n in kept[:start])
    while start and re.match("[?]|.*[nd]", kinds := found(line := lines[kept[start - 1]])):
        is_title = not is_headed and (kinds[0] == "w" or kept[start] > kept[start - 1] + 1)
        if is_title or _names_time(line, separator) or _is_pandas_heading(line):
            break
        start -= 1
    while end > start + 1 and not _is_row(kinds := found(line := lines[kept[end - 1]])):
        if re.search("[nd?]", kinds) and not _is_note(line):
            break
        end -= 1
    return start, end


def _split(line: str, separator: str) -> list[str]:
    line = _SPACED_DATE.sub(r'"\g<0>"', " ".join(line.split())) if separator == " " else line
    cells = next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _kinds(cells: list[str]) -> str:
    return "".join(next(k for k, pattern in _KINDS.items() if matcher(pattern)(c)) for c in cells)


def _names_time(line: str, separator: str) -> bool:
    cells, names = _split(line, separator), matcher(rf"({are.DATES}|{are.YEARS}) ?([(\[].*)?")
    return any(map(names, cells)) and not any(map(matcher(_TIME), cells))


def _separator(sample: list[str], options: Options) -> str:
    rows = [line.strip(" ") for line in sample if re.search(r"\d", line)]
    rows.sort(key=lambda row: sum(map(str.isdigit, row)) - sum(map(str.isalpha, row)))
    rows = rows[len(rows) // 3 :]  # without those most like titles and notes
    figures = {}
    for separator in "\t;|, ":
        kinds = [_kinds(cells) for row in rows if len(cells := _split(row, separator)) > 1]
        figures[separator] = len(re.findall("[nd]", "".join(kinds))) * (2 * len(kinds) > len(rows))
        if figures[separator] and separator in "\t;|":
            return separator
    is_headed = any(re.match(r"[^,]*,[^\s\d-]", s) or _is_pandas_heading(s) for s in sample)
    is_comma = figures[","] and (figures[","] + is_headed > figures[" "] or ", " in rows[-1])
    if figures[" "] and not is_comma:
        return " "
    # A line such as 4,03 is one number, unless headings or years show that it is two.
    pairs = [line.split(",") for line in sample if matcher(are.COMMA_NUMBER)(line.strip())]
    is_split = options.decimal == "." if options.decimal else is_headed or options.column == 1
    has_years = 2 * sum(any(map(matcher(are.YEAR), pair)) for pair in pairs) > len(pairs)
    if 2 * len(pairs) <= len(rows) or is_split or has_years:
        return "," if figures[","] else _ONE_COLUMN
    if not options.decimal and [pair[0] for pair in pairs[:3]] == ["1", "2", "3"]:
        raise ValueError("the file may number its rows, or have decimal commas; give decimal=")
    return _ONE_COLUMN


def _usual_figures(sample: list[str], separator: str) -> dict[int, str]:
    """Return the columns in which the usual row has a number or a date."""
    kinds = (_kinds(_split(line, separator)) for line in reversed(sample))
    counts = Counter(row.replace("?", "n").replace("w", " ").rstrip() for row in kinds)
    usual = max(counts, key=lambda row: counts[row] * len(row.replace(" ", "")[:3]), default="")
    if not usual:
        raise ValueError("the file is empty or has no numbers, unless it needs another encoding=")
    return {i: kind for i, kind in enumerate(usual) if kind != " "}


def _join_quoted(lines: list[str], first: int, found: Callable[[str], str]) -> None:
    """Put a cell with line breaks on one line, and keep a stray quote from swallowing rows."""
    odd = [n for n in range(first, len(lines)) if lines[n].count('"') % 2]
    while odd:
        start = odd.pop(0)
        span = lines[start : odd[0] + 1] if odd else []
        if span and sum(bool(_is_row(found(line.replace('"', "")))) for line in span[:50]) < 2:
            lines[start : odd.pop(0) + 1] = [" ".join(span), *[""] * (len(span) - 1)]
        else:
            lines[start] = "”".join(lines[start].rsplit('"', 1))


def _cells(rows: list[str], separator: str, last: int) -> pd.DataFrame:
    if separator == " ":
        rows = [_SPACED_DATE.sub(r'"\g<0>"', " ".join(row.split())) for row in rows]
    columns = range(1 + max(last, *(row.count(separator) for row in rows)))
    if len(columns) > 1000 or len(columns) * len(rows) > 50_000_000:
        raise ValueError("the file is too large, over 1,000 columns or 50 million cells")
    plain = {"sep": separator, "dtype": object, "na_filter": False, "skipinitialspace": True}
    cells = pd.read_csv(io.BytesIO("\n".join(rows).encode()), names=columns, **plain)
    return pd.DataFrame({i: each(cells.pop(i), str.strip) for i in columns}, copy=False)


def _headings(above: list[str], row: str, separator: str, width: int) -> list[list[str]]:
    """Return the headings in the paragraph over the first `row`, up to the line of the times."""
    found, count, is_named = list[list[str]](), len(_split(row, separator)), False
    for line in re.split(r"\n[\s,;]*\n", "\n".join(above).rstrip())[-1].split("\n")[::-1][:4]:
        names = _split(text := line.lstrip("# "), separator)
        if len(names) > count and separator in ", " and ", " not in row:  # as in "Flow, m3/s"
            gap = ",(?! )" if separator == "," else r"\s{2,}" if "  " in text else r" (?![(\[])"
            names = re.split(gap, text.strip())
        if len(names) == count - 1 and re.fullmatch(r'("|1\s).*[^\s;,]', row):
            names = ["", *names]  # R writes no heading over its row names
        needed = width if found or separator == " " else 1  # a short line is refused later
        is_main = _names_time(text, separator) and len(names) >= needed
        fits = width <= len(names) <= count and not re.search("[nd]", _kinds(names))
        if is_main if line[:1] == "#" else (is_main or fits) and not (is_named and names[0]):
            found, is_named = [[name.strip('" ') for name in names], *found], is_named or is_main
    return found


def _check_rows(table: Table, first: int, last: int, options: Options) -> None:
    """Refuse text, and cells that may have moved. The figures run from `first` to `last`."""
    cells, is_spaced = table.cells, table.separator == " "
    is_across = last > 1 and bool(matcher(are.YEARS)(cells.iloc[0, 0]))
    table.refuse(is_across, "the years run across the page; give a DataFrame, transposed")
    lone = cells[first].mask(matches(cells[last], r".*\d.*"), "")
    is_text = ~(matches(lone, f"{are.NUMBER}|{_TIME}|{are.NO_VALUE}") | lone.isin(options.codes))
    cure = f"give skiprows={is_text[::-1].idxmax() - 1} if the table starts lower, or missing="
    table.refuse(is_text, f"this is no row of the table; {cure} for a code; {NOTE_HINT}")
    is_short = is_spaced & (cells[last] == "") & (cells[min(last, 1)] != "")
    table.refuse(is_short, "a cell is lacking, and spaces cannot show which; write NA")
    width = 1 + (last if is_spaced else max(table.headed(".+")[1:], default=last))
    is_long = width in cells and matches(cells[width], rf"{are.NUMBER}|k?m/[sh]|mph")
    cause = f"there are more numbers than the {width} headings, from a stray separator or comma"
    table.refuse(is_long, f"{cause}; {NOTE_HINT}")
