"""The runs of a costly g: those of earlier studies and of this one, kept whatever happens."""

from typing import Self

import numpy as np

from rel_core._checks import Array
from rel_core.limit_state._learning.journal import Journal, Run
from rel_core.limit_state._problem.nataf import DiscreteMap
from rel_core.limit_state._results import LearningResult
from rel_core.limit_state._running.evaluator import Evaluator
from rel_core.limit_state._running.model import Outcome, complaint

# A run may differ from its repeats by this share of the values' typical size, and by so many
# standard deviations of the repeats themselves. If it differs by more, g has changed.
_REPEATABLE, _NOISY = 1e-3, 5.0
_MOST_REPEATS = 6


class Runs:
    """Points are the columns of `x` and `u`. `values` has a row for each mode."""

    def __init__(self, g: Evaluator, path: object, earlier: LearningResult | None) -> None:
        self.g, self._journal, self._earlier = g, Journal(g.problem, path), earlier
        self.x, self.u = np.empty((2, g.dimension, 0))
        self.discrete = np.array([isinstance(f, DiscreteMap) for f in g.problem._maps.values()])
        # The errors of the runs that gave no value, by their columns.
        self.breakdowns: dict[int, Exception] = {}
        self._values: list[dict[str, float]] = []

    def __enter__(self) -> Self:
        self._resume(self._earlier)
        self.g.on_batch = lambda x, outcome: self._journal.add(x[:, 0], _at(outcome, 0))
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: object) -> None:
        if error is not None:
            path = str(self._journal.rescue())
            error.add_note(f"Every finished run of g is kept. To go on, pass journal={path!r}.")

    def __len__(self) -> int:
        return len(self._values)

    @property
    def values(self) -> Array:
        return np.array([[run.get(mode, np.nan) for run in self._values] for mode in self.g.modes])

    def are_enough(self) -> bool:
        """Say whether a surrogate can be fitted. If not, and g is to blame, raise its error."""
        enough = np.sum(~np.isnan(self.values), axis=1).min() > 2
        if self.breakdowns and not enough:
            raise next(iter(self.breakdowns.values()))
        return enough

    def add(self, u: Array) -> Array:
        """Run g at the columns, and return the values. Those past the budget are NaN."""
        u, unpaid, problem = u[:, : self.g.remaining], len(u.T[self.g.remaining :]), self.g.problem
        values = (outcome := self.g.run(u)).rows(self.g.modes)
        for i, mode in np.argwhere(np.isnan(values.T)):
            error = complaint(self.g.modes[mode], outcome.faults.get(i), problem._describe(u[:, i]))
            self.breakdowns.setdefault(len(self) + i, error)
        self.x, self.u = np.hstack([self.x, problem._from_standard(u)]), np.hstack([self.u, u])
        self._values += [_at(outcome, i) for i in range(u.shape[1])]
        return np.pad(values, [(0, 0), (0, unpaid)], constant_values=np.nan)

    def _resume(self, earlier: LearningResult | None) -> None:
        """Take in the journal's runs and an earlier result's, and see that g is the same."""
        problem, journal = self.g.problem, self._journal
        for run in journal.runs:
            self._take(run)
        new = [run for run in _runs_of(earlier, problem.names) if self._take(run)]
        if (whole := np.flatnonzero([np.isfinite([*v.values()]).all() for v in self._values])).size:
            # Far from the medians, a change to any part of g is likelier to show.
            i = whole[np.abs(self.u[:, whole]).min(axis=0).argmax()]
            if not self._repeats((self.x[:, i], self._values[i])):
                raise ValueError(
                    f"g must be the function whose runs were kept, got no repeat of "
                    f"{self._values[i]} at {problem._describe(self.u[:, i])}: give a changed model "
                    "a journal of its own, and never round the numbers in a journal"
                )
        for run in journal.end_last_line(self._repeats):
            self._take(run)
        for run in new:
            journal.add(*run)

    def _take(self, run: Run) -> bool:
        """Add an earlier run, unless it broke down, is known, or cannot occur."""
        x, values = run
        if np.isnan([*values.values()]).all() or np.equal(self.x.T, x).all(axis=1).any():
            return False
        try:
            self.u = np.column_stack([self.u, self.g.problem.to_standard(x)])
        except ValueError:
            return False
        self.x = np.column_stack([self.x, x])
        self._values.append(values)
        return True

    def _repeats(self, run: Run) -> bool:
        """Say whether g gives a run's values again, to within its own noise."""
        g, (x, kept), repeats = self.g, run, []
        sizes = [[abs(each.get(mode, np.nan)) for mode in kept] for each in [kept, *self._values]]
        for _ in range(min(_MOST_REPEATS, g.remaining)):
            with g.checking():
                again = g.run(g.problem.to_standard(x)[:, None]).rows(list(kept))[:, 0]
            if g.answered and set(g.modes) != set(kept):
                raise ValueError(f"g must have the modes {[*kept]} that were kept, got {g.modes}")
            if not np.isnan(again).any():
                repeats.append(again - list(kept.values()))
                noise = np.std(repeats, axis=0, ddof=len(repeats) > 1)
                allowed = _REPEATABLE * np.nanmedian(sizes, axis=0) + _NOISY * noise
                if (np.abs(np.mean(repeats, axis=0)) <= allowed).all():
                    return True
                if len(repeats) > 2 and not np.ptp(repeats, axis=0).any():
                    break
        return False


def _at(outcome: Outcome, i: int) -> dict[str, float]:
    return {mode: float(row[i]) for mode, row in outcome.values.items()}


def _runs_of(result: object, names: tuple[str, ...]) -> list[Run]:
    if result is None:
        return []
    if not isinstance(result, LearningResult) or result.names != names:
        got = getattr(result, "names", result)
        raise ValueError(f"resume must be a result of active_learning for {names}, got {got!r}")
    outcome = Outcome(len(result.points), result.values)
    return [(x, _at(outcome, i)) for i, x in enumerate(result.points)]
