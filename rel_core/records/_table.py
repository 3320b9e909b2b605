"""A table of text, which knows its headings and the line that each row came from."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

NOTE_HINT = "if the line is a note or a summary, put # in front of it; skiprows= passes over titles"


def matcher(pattern: str) -> Callable[[str], Any]:
    return re.compile(pattern, re.IGNORECASE).fullmatch


def each(cells: pd.Series, function: Callable[..., Any], dtype: type = object) -> pd.Series:
    """Apply a function once to each distinct cell, since a long series repeats most of them."""
    which, distinct = pd.factorize(cells.to_numpy())
    return pd.Series(np.fromiter(map(function, distinct), dtype)[which], cells.index, dtype)


def matches(cells: pd.Series, pattern: str) -> pd.Series:
    return each(cells, matcher(pattern), bool)


def folded(name: object) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


@dataclass(frozen=True)
class Table:
    """`cells` is indexed by line, or by row where there are no `lines`. `notes` become warnings."""

    cells: pd.DataFrame
    headings: list[list[str]]
    lines: list[str] = field(default_factory=list)
    separator: str = "\t"
    notes: list[str] = field(default_factory=list)

    def only(self, rows: Any) -> "Table":
        return self if np.all(rows) else replace(self, cells=self.cells[np.asarray(rows)])

    def headed(self, pattern: str) -> list[int]:
        says = matcher(rf"(?:{pattern})\s*(?:[(\[].*)?")  # a unit may follow
        return [i for i, own in enumerate(self.headings) if any(map(says, own))]

    def holding(self, pattern: str) -> list[int]:
        sample = self.cells.iloc[:: 1 + len(self.cells) // 1000]
        return [i for i, cells in sample.items() if matches(cells, pattern).mean() >= 0.5]

    def position(self, key: Any, argument: str) -> int:
        found = [i for i in self.cells if str(i) == str(key)]
        if isinstance(key, str):
            found = [i for i, own in enumerate(self.headings) if folded(key) in map(folded, own)]
            found = found or self.headed(re.escape(key.strip()))
        if len(found) != 1:
            choices = self.choices(argument, found or list(self.cells))
            raise ValueError(f"{argument} must name one column, got {key!r}; choose {choices}")
        return found[0]

    def choices(self, argument: str, columns: list[int]) -> str:
        every = [heading for own in self.headings for heading in own]
        keys = [next((h for h in self.headings[i] if every.count(h) == 1), i) for i in columns]
        return " or ".join(f"{argument}={key!r}" for key in keys)

    def place(self, n: int) -> str:
        return f"line {n} ({self.lines[n - 1].strip()[:60]!r})" if self.lines else f"row {n}"

    def refuse(self, rows: Any, cause: str, quoting: pd.Series | None = None) -> None:
        """Raise if `rows` is true, or is true anywhere, and name the first such row."""
        if (rows := np.atleast_1d(rows)).any():
            cell = "" if quoting is None else f"{quoting.iloc[rows.argmax()]!r} "
            raise ValueError(f"{self.place(self.cells.index[rows.argmax()])}: {cell}{cause}")

    def note(self, what: str, lines: Any) -> None:
        if len(lines):
            more = f" and {len(lines) - 10:,} more" * (len(lines) > 10)
            self.notes.append(f"{what}: {', '.join(map(self.place, lines[:10]))}{more}")
