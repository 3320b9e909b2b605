"""The journal: a CSV file with a row for each run of g, written as the run ends."""

import contextlib
import csv
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rel_core._checks import Array
from rel_core.limit_state._problem.problem import Problem

# A run is its point, in the variables' own units, and each mode's value there.
Run = tuple[Array, dict[str, float]]
_MODE = " (g)"


class Journal:
    """The columns are the variables, the constants, and then the modes, each marked ``(g)``."""

    def __init__(self, problem: Problem, path: object) -> None:
        if path is not None and not isinstance(path, str | os.PathLike):
            raise ValueError(f"journal must be the name of a file, got {path!r}")
        self.path = None if path is None else Path(path)
        self.modes = list(problem.g) if isinstance(problem.g, dict) else []
        self.runs: list[Run] = []
        self._problem, self._inputs = problem, [*problem.names, *problem.constants]
        self._written, self._unended = 0, ""
        if self.path is not None:
            self.path.touch()
            if text := self.path.read_text("utf-8-sig", errors="replace"):
                self._read(text)

    def add(self, x: Array, values: dict[str, float]) -> None:
        self.modes = self.modes or list(values)
        if not values.keys() <= set(self.modes):
            raise ValueError(f"g must keep to the modes {self.modes}, got {list(values)}")
        self.runs.append((x, values))
        self._write()

    def rescue(self) -> Path:
        """Return a file that holds every run. It is a new one if there is no other that does."""
        if self.path is None or (self.modes and self._written < len(self.runs)):
            self.path, self._written = Path(tempfile.mkdtemp(prefix="rel_core_"), "journal.csv"), 0
            self._write()
        return self.path

    def end_last_line(self, is_true: Callable[[Run], bool]) -> list[Run]:
        """Keep and return a last row with no line end if g bears it out, or else remove it.

        Some spreadsheets leave a whole row so, but a power cut can leave half a number.
        """
        if self.path is None or not self._unended:
            return []
        runs = None
        with contextlib.suppress(ValueError):
            runs = self._runs_in(self._unended.split(","))
        if runs is None or not all(map(is_true, runs)):
            os.truncate(self.path, self.path.stat().st_size - len(self._unended.encode()))
            return []
        self.runs += runs
        self._written = len(self.runs)
        with self.path.open("ab") as file:
            file.write(b"\r\n")
        return runs

    def _read(self, text: str) -> None:
        *lines, self._unended = text.split("\n")
        headings, *rows = list(csv.reader(lines)) or [[text]]
        modes = [name.removesuffix(_MODE) for name in headings if name.endswith(_MODE)]
        if not modes or headings != self._headings(modes) or set(self.modes or modes) != set(modes):
            raise ValueError(
                f"journal must be a new file or one of this problem, in UTF-8 and with commas "
                f"between the columns {self._headings(self.modes or modes or ['g'])}, got "
                f"{str(headings)[:200]} in {self.path}"
            )
        self.modes = modes
        self.runs = [run for row in rows if any(row) for run in self._runs_in(row)]
        self._written = len(self.runs)

    def _runs_in(self, cells: list[str]) -> list[Run]:
        """Return the run in a row, unless it was made with other constants."""
        n, inputs = self._problem.dimension, len(self._inputs)
        try:
            row = np.array([cell or "nan" for cell in cells], dtype=float)
            values = dict(zip(self.modes, row[inputs:].tolist(), strict=True))
        except ValueError:
            raise ValueError(
                f"journal must hold {inputs + len(self.modes)} numbers in each row, got {cells} "
                f"in {self.path}"
            ) from None
        # A spreadsheet keeps only the digits that it shows.
        same = np.allclose(row[n:inputs], [*self._problem.constants.values()], rtol=1e-5, atol=0)
        return [(row[:n], values)] if same else []

    def _headings(self, modes: list[str]) -> list[str]:
        return [*self._inputs, *(f"{mode}{_MODE}" for mode in modes)]

    def _write(self) -> None:
        # The headings wait for the modes, which a g that returns a dict gives when it first works.
        if self.path is None or not self.modes:
            return
        with self.path.open("a", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            if not file.tell():
                writer.writerow(self._headings(self.modes))
            for x, values in self.runs[self._written :]:
                margins = (values.get(mode, np.nan) for mode in self.modes)
                writer.writerow([*x.tolist(), *self._problem.constants.values(), *margins])
        self._written = len(self.runs)
