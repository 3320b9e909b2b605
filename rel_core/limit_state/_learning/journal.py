"""The runs of a costly g: made one point at a time, and kept whatever happens."""

import csv
import os
import tempfile
from concurrent.futures import Executor, Future, as_completed
from functools import partial
from pathlib import Path

import numpy as np

from rel_core._checks import Array
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._results import LearningResult
from rel_core.limit_state._running.evaluator import Evaluator
from rel_core.limit_state._running.model import cause_of, evaluate

Outcome = list
# Two runs at one point agree to this share of the values' typical size, or g has changed.
_REPEATABLE = 1e-3


class Journal(Evaluator):
    """Points are the columns of `x` and `u`. `values` has a row for each mode."""

    def __init__(
        self,
        problem: Problem,
        max_evaluations: int,
        executor: Executor | None,
        progress: bool,
        path: str | os.PathLike[str] | None,
    ) -> None:
        super().__init__(problem, max_evaluations, executor, None, progress)
        if path is not None and not isinstance(path, str | os.PathLike):
            raise ValueError(f"journal must be the name of a file, got {path!r}")
        self.modes = list(dict.fromkeys(mode for cut in problem._cuts for mode in cut))
        self.x, self.u = np.empty((2, self.dimension, 0))
        self.values = np.empty((len(self.modes), 0))
        self.complaints: list[Exception] = []
        self._arrays = bool(problem.vectorized)
        self._path = None if path is None else Path(path)
        self._rows: list[list[float]] = []
        self._running: dict[Future, Array] = {}
        self._headings = [*problem.names, *problem.constants, *(f"{m} (g)" for m in self.modes)]

    def __exit__(self, error: type | None, *details: object) -> None:
        super().__exit__(error)
        unfinished = {run: x for run, x in self._running.items() if not run.cancel()}
        raised = details[0]
        if not isinstance(raised, BaseException):
            return
        if "pickle" in str(raised):
            raised.add_note(PICKLING_ADVICE)
        elif unfinished or not np.isnan(np.array(self._rows)[..., -len(self.modes) :]).all():
            if self._path is None:
                self._path = Path(tempfile.mkdtemp(prefix="rel_core_"), "journal.csv")
                self._append([self._headings, *self._rows])
            for run, x in unfinished.items():
                run.add_done_callback(partial(self._write_late, x))
            raised.add_note(f"The runs of g are kept. To go on, pass journal={str(self._path)!r}.")

    @property
    def too_often_undefined(self) -> bool:
        return len(self.complaints) > 10 + self.count / 4

    def remarks(self) -> list[str]:
        if not self.complaints:
            return []
        return [
            f"{len(self.complaints)} of {self.count} runs of g gave no value, and the surrogate "
            "stood in for them. If such a run means that the structure has failed, return a "
            f"negative number there ({cause_of(self.complaints[0])})"
        ]

    def open(self, earlier: LearningResult | None) -> None:
        """Take in the journal's runs and those of an earlier result, and see that g is the same."""
        for row in self._read():
            self._take(row[: self.dimension], row[-len(self.modes) :])
        if earlier is not None:
            if not isinstance(earlier, LearningResult):
                raise ValueError(f"resume must be a result of active_learning, got {earlier!r}")
            if (earlier.names, list(earlier.values)) != (self.problem.names, self.modes):
                raise ValueError(
                    f"resume must be a result for the variables {self.problem.names} and the modes "
                    f"{self.modes}, got {earlier.names} and {list(earlier.values)}"
                )
        known = zip(earlier.points, *earlier.values.values(), strict=True) if earlier else ()
        taken = [(x, np.array(row)) for x, *row in known if self._take(x, np.array(row))]
        self._repeat_one()
        for x, values in taken:
            self._write(x, values)

    def _repeat_one(self) -> None:
        sizes = np.abs(self.values)
        if (whole := np.flatnonzero(np.isfinite(sizes).all(axis=0))).size:
            # Far from the medians, a change to any part of g is likelier to show.
            i = whole[np.abs(self.u[:, whole]).min(axis=0).argmax()]
            again = self._outcomes(self.x[:, [i]], keep=False)[:, 0]
            typical = np.median(sizes[:, whole], axis=1)
            if (np.abs(again - self.values[:, i]) > _REPEATABLE * typical).any():
                raise ValueError(
                    f"g must be the function whose runs were kept, got {again.tolist()} in place "
                    f"of {self.values[:, i].tolist()} at {self.problem._describe(self.u[:, i])}: "
                    "start afresh with a changed model, and give it a journal of its own"
                )

    def run(self, u: Array) -> Array:
        """Evaluate g at as many of the columns as the budget allows."""
        u = u[:, : self.remaining]
        if not u.size:
            return self.values[:, :0]
        x = self.problem._from_standard(u)
        values = self._outcomes(x)
        self._add(x, u, values)
        return values

    def _outcomes(self, x: Array, keep: bool = True) -> Array:
        work = partial(evaluate, [(self.problem._models[m], self._arrays) for m in self.modes])
        outcomes: dict[int, Outcome] = {}

        def finish(i: int, outcome: Outcome) -> None:
            outcomes[i] = outcome
            self.count += 1
            if keep:
                self._write(x[:, i], _values_of(outcome))
            if self._progress:
                self._draw(min(self.count / self._expected, 0.99))

        if self._executor is None:
            for i in range(x.shape[1]):
                finish(i, work(x[:, [i]]))
        else:
            runs = {self._executor.submit(work, x[:, [i]]): i for i in range(x.shape[1])}
            self._running = {run: x[:, i] for run, i in runs.items() if keep}
            for run in as_completed(runs):
                finish(runs[run], run.result())
                self._running.pop(run, None)
        ordered = [outcomes[i] for i in range(x.shape[1])]
        if self._wants_arrays(ordered) and self.remaining >= x.shape[1]:
            self._arrays = True
            return self._outcomes(x, keep)
        for point, outcome in zip(x.T, ordered, strict=True):
            self._complain(point, outcome)
        return np.array([_values_of(outcome) for outcome in ordered]).reshape(-1, len(self.modes)).T

    def _wants_arrays(self, outcomes: list[Outcome]) -> bool:
        """Say whether g has refused plain numbers at its first points."""
        if self._arrays or self.problem.vectorized is False or self.count > len(outcomes):
            return False
        refusals = TypeError | AttributeError | IndexError
        return all(any(isinstance(f.get(0), refusals) for _, f in each) for each in outcomes)

    def _complain(self, x: Array, outcome: Outcome) -> None:
        where = self.problem._describe_physical(x)
        for mode, (value, faults) in zip(self.modes, outcome, strict=True):
            if np.isnan(value[0]):
                self.complaints.append(self.problem._models[mode].complaint(faults.get(0), where))
                return

    def _take(self, x: Array, values: Array) -> bool:
        """Add an earlier run, unless it failed, is known, or is impossible for these variables."""
        if np.isnan(values).all() or np.equal(self.x.T, x).all(axis=1).any():
            return False
        try:
            u = self.problem.to_standard(x)
        except ValueError:
            return False
        self._add(x[:, None], u[:, None], values[:, None])
        return True

    def _add(self, x: Array, u: Array, values: Array) -> None:
        self.x, self.u = np.hstack([self.x, x]), np.hstack([self.u, u])
        self.values = np.hstack([self.values, values])

    def _read(self) -> list[Array]:
        if self._path is None:
            return []
        text = self._path.read_text("utf-8-sig") if self._path.exists() else ""
        if not text:
            self._append([self._headings])
            return []
        headings, *rows = csv.reader(text.splitlines())
        if headings != self._headings:
            raise ValueError(
                f"journal must be a new file or one of this problem, with the columns "
                f"{self._headings}, got {headings} in {self._path}"
            )
        if not text.endswith("\n") and rows:
            # A power cut can leave half a number, which must never be read as a whole one.
            rows.pop()
            os.truncate(self._path, self._path.read_bytes().rfind(b"\n") + 1)
        try:
            table = np.array([row for row in rows if row], dtype=float)
            table = table.reshape(len(table), len(headings))
        except ValueError as fault:
            raise ValueError(
                f"journal must hold {len(headings)} numbers in each row, got {self._path}: {fault}"
            ) from None
        constants = table[:, self.dimension : -len(self.modes)]
        same = np.equal(constants, list(self.problem.constants.values())).all(axis=1)
        return list(table[same])

    def _write(self, x: Array, values: Array) -> None:
        self._rows.append([*x.tolist(), *self.problem.constants.values(), *values.tolist()])
        self._append(self._rows[-1:])

    def _write_late(self, x: Array, run: Future) -> None:
        if run.exception() is None:
            self._write(x, _values_of(run.result()))

    def _append(self, rows: list) -> None:
        if self._path is not None:
            with self._path.open("a", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(rows)


def _values_of(outcome: Outcome) -> Array:
    return np.concatenate([value for value, _ in outcome])
