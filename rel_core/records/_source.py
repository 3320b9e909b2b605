"""From a text file, a workbook or a DataFrame to a table of text."""

import io
import os
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from charset_normalizer import from_bytes

from rel_core.records._agencies import nrfa_table
from rel_core.records._layout import find_table
from rel_core.records._options import Options
from rel_core.records._table import Table, each, folded

# Given a free choice, the library takes short files for rare code pages. Latin-1 keeps any digits.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "cp932", "latin_1"]


@contextmanager
def opened(options: Options, megabytes: int, advice: str) -> Iterator[Table]:
    """Give the table, and name the file in any error. If there is none, warn of the notes."""
    name = "the DataFrame"
    try:
        if not isinstance(options.source, str | os.PathLike):
            yield (table := _frame_table(options.source, options))
        elif os.path.getsize(name := os.fspath(options.source)) > megabytes * 1e6:
            raise ValueError(f"the file is too large: the limit is {megabytes} MB; {advice}")
        else:
            yield (table := find_table(nrfa_table(_lines(name, options), options), options))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    for note in table.notes:
        warnings.warn(f"{name}: {note}", stacklevel=4)


def _lines(path: str, options: Options) -> list[str]:
    if (data := Path(path).read_bytes()).startswith(b"PK\x03\x04"):
        text = _sheet(data, options)
    elif options.sheet is not None:
        raise ValueError(f"sheet must be left out for a text file, got {options.sheet!r}")
    else:
        encodings = [options.encoding.removesuffix("-sig")] if options.encoding else _ENCODINGS
        texts = map(str, from_bytes(data, cp_isolation=encodings, threshold=100))
        # They come best first, but the right one has the heading that was asked for.
        text = max(texts, key=lambda text: str(options.column) in text, default="\0")
    if "\0" in text:
        raise ValueError("the file is binary, or encoding must be another; save it as CSV or .xlsx")
    # Full-width characters and no-break spaces become plain ones; a superscript must not.
    text = re.sub("[！-～\xa0\u202f\u3000]", lambda m: unicodedata.normalize("NFKC", m[0]), text)
    return text.replace("−", "-").replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _sheet(data: bytes, options: Options) -> str:
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > 2e8:
            raise ValueError("the workbook is too large, over 200 MB unpacked; save it as CSV")
        with warnings.catch_warnings(action="ignore"):  # of styles, which do not touch the values
            book = pd.read_excel(io.BytesIO(data), None, header=None, dtype=object, na_filter=False)
    except (zipfile.BadZipFile, LookupError, OSError, SyntaxError):
        raise ValueError("the file is a damaged workbook or no .xlsx; save it as CSV") from None
    found = [name for i, name in enumerate(book) if folded(options.sheet) in (folded(name), str(i))]
    if options.sheet is None:
        found = [n for n, s in book.items() if s[:200].map(np.isreal).sum().max() > 2] or [*book]
    if len(found) != 1:
        choices = " or ".join(f"sheet={name!r}" for name in found or book)
        raise ValueError(f"sheet must name one sheet, got {options.sheet!r}; choose {choices}")
    rows = book[found[0]].to_numpy(na_value="#ERROR!")  # only a formula's error is NaN
    return "\n".join("".join(_text(value, options) + "\t" for value in row) for row in rows)


def _frame_table(source: Any, options: Options) -> Table:
    if not isinstance(source, pd.DataFrame | pd.Series) or source.empty:
        raise ValueError(f"source must be a file's name or a DataFrame with values, got {source!r}")
    columns, index = [cells for _, cells in pd.DataFrame(source).items()], source.index
    # The index comes last, so that the columns keep their positions.
    if index.name or index.dtype.kind != "i" or 1500 <= index.min() <= index.max() <= 2200:
        columns += [index.get_level_values(level) for level in range(index.nlevels)]
    values = (pd.Series(np.where(c.isna(), "", c.astype(object)), dtype=object) for c in columns)
    text = [each(cells, lambda value: _text(value, options)).to_numpy() for cells in values]
    headings = [[] if cells.name is None else [str(cells.name)] for cells in columns]
    return Table(pd.DataFrame(dict(enumerate(text)), dtype=object), headings)


def _text(value: object, options: Options) -> str:
    if isinstance(value, datetime):
        # Times that were filled in by a formula fall a little short of the second.
        return str(value.replace(tzinfo=None) + timedelta(seconds=0.5))[:19]
    if isinstance(value, float):
        # A fourth decimal shows that the mark does not set off thousands.
        text = re.sub(r"\.\d{3}$", r"\g<0>0", str(value).removesuffix(".0"))
        return text.replace(".", options.decimal or ".")
    return " ".join(str(value).replace('"', "").split())
