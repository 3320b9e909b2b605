"""The one way in which a method calls g: counted, checked, in batches, perhaps elsewhere."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, as_completed
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from rel_core._checks import Array, whole_number
from rel_core.limit_state._problem.arguments import SOLE_MODE, CutSet, cut_sets_of
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._running import array_trial
from rel_core.limit_state._running.model import LARGEST_VALUE, Outcome, complaint, evaluate
from rel_core.limit_state._running.undefined import UndefinedRegion

# A function of points in standard normal space, held as columns, that is at most 0 at failure.
Margin = Callable[[Array], Array]

# The most coordinates that a method holds in one array of points.
BLOCK_VALUES = 2**20
_POINTS_IN_CACHE = 2**13
_TASKS_PER_BLOCK = 16
# What a g that was written for arrays may raise when it is given plain numbers.
_REFUSALS = TypeError | AttributeError | IndexError | ValueError | ArithmeticError


class BudgetSpent(Exception):
    """The next batch would take a run past `max_evaluations`."""


class Evaluator:
    """The `Margin` of a whole problem, for one run.

    `usual_budget` holds if the user gave none. A point where g has no value counts as safe, so
    long as such points have less than the share `negligible` of the answer. g gets plain numbers
    until it refuses them or the run passes `trial_after` points, and is then tried on arrays.
    """

    def __init__(
        self,
        problem: Problem,
        max_evaluations: int | None = None,
        executor: Executor | None = None,
        batch_size: int | None = None,
        progress: bool = False,
        *,
        usual_budget: int = 10_000_000,
        negligible: float = 0.01,
        trial_after: float = 0,
    ) -> None:
        if not isinstance(problem, Problem):
            raise ValueError(f"problem must be a Problem(g, variables), got {problem!r}")
        if executor is not None and not hasattr(executor, "submit"):
            raise ValueError(f"executor must be a concurrent.futures.Executor, got {executor!r}")
        self.problem, self.dimension = problem, problem.dimension
        self.budget_is_users = max_evaluations is not None
        budget = usual_budget if max_evaluations is None else max_evaluations
        self.budget = whole_number("max_evaluations", budget)
        self.count = self.checks = 0
        self.undefined = UndefinedRegion(self.dimension, negligible)
        # Called with the physical points and the `Outcome` of each batch, as it ends.
        self.on_batch: Callable[[Array, Outcome], None] = lambda x, outcome: None
        # A g that returns a dict names its modes only when it is run.
        self.modes = tuple(problem.g) if isinstance(problem.g, dict) else ()
        self._takes_arrays = dict.fromkeys(problem._models, problem.vectorized)
        self._trial_after, self._answered = trial_after, set[str]()
        # Dask's client has futures of its own kind, and would not repeat a run.
        as_executor = getattr(executor, "get_executor", None)
        self._executor = as_executor(pure=False) if as_executor else executor
        self._batch_size = None if batch_size is None else whole_number("batch_size", batch_size)
        self._bar: Any = None
        if progress:
            from tqdm import tqdm

            self._bar = tqdm(unit=" evaluations")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: object) -> None:
        if self._executor is not None and isinstance(error, Exception) and "pickle" in str(error):
            error.add_note("To reach another process, g must be a def at a module's top level.")
        if self._bar is not None:
            if error is None:
                self.expect(self.count)
            self._bar.close()
        # A design point may ask for its curvatures after the executor has shut down.
        self._executor = self._bar = None

    @property
    def remaining(self) -> int:
        return self.budget - self.count

    @property
    def budget_note(self) -> str:
        return f"the budget of max_evaluations = {self.budget:,} ran out"

    @cached_property
    def cuts(self) -> tuple[CutSet, ...]:
        """The cut sets. If g has yet to be run, reading them costs an evaluation."""
        if not self.modes:
            self.values(np.zeros((self.dimension, 1)))
        return cut_sets_of(self.problem.cut_sets, self.modes)

    @property
    def is_system(self) -> bool:
        return isinstance(self.problem.g, dict) or self.cuts != ((SOLE_MODE,),)

    def expect(self, evaluations: float) -> None:
        """Tell the progress bar how many evaluations the whole run now seems to need."""
        if self._bar is not None:
            self._bar.total = int(np.clip(evaluations, self.count, self.budget))

    @contextlib.contextmanager
    def limited_to(self, evaluations: int) -> Iterator[None]:
        """Allow one stage of a run so many more evaluations."""
        budget, self.budget = self.budget, self.count + evaluations
        try:
            yield
        finally:
            self.budget = budget

    @contextlib.contextmanager
    def checking(self, is_check: bool = True) -> Iterator[None]:
        """Count the evaluations of one stage as checks, and not as the method's own."""
        own = self.count - self.checks
        try:
            yield
        finally:
            if is_check:
                self.checks = self.count - own

    def __call__(self, u: Array) -> Array:
        values = self.values(u)
        return values[0] if len(values) == 1 else np.min(self._by_cut(values), axis=0)

    def cut_values(self, u: Array) -> Array:
        """Return a row for each cut set, with its modes made free of units."""
        return np.array(self._by_cut(self.values(u)))

    def values(self, u: Array, modes: Sequence[str] = ()) -> Array:
        """Return a row for each of the modes, which by default are all of them."""
        if self.count == 0 and 1 < u.shape[1] <= self.remaining:
            self._try_arrays(u.shape[1])
            if not all(self._takes_arrays.values()):
                # A g that fails everywhere should not have to do so a thousand times.
                return np.hstack([self.values(u[:, :1], modes), self.values(u[:, 1:], modes)])
        outcome = self.run(u, modes)
        values = outcome.rows(modes or self.modes or [SOLE_MODE])
        if np.isfinite(values).all():
            return values
        if np.isnan(values).any():
            self._set_aside(u, outcome, modes)
        return np.nan_to_num(values, nan=LARGEST_VALUE).clip(-LARGEST_VALUE, LARGEST_VALUE)

    def run(self, u: Array, modes: Sequence[str] = ()) -> Outcome:
        """Run the functions that give these modes, and return what came of it, faults and all."""
        self._try_arrays(u.shape[1])
        if u.shape[1] > self.remaining:
            raise BudgetSpent
        names = modes if modes and isinstance(self.problem.g, dict) else self._takes_arrays
        models = [(self.problem._models[name], bool(self._takes_arrays[name])) for name in names]
        batches = dict(self._batches(u, all(arrays for _, arrays in models)))
        whole = Outcome(u.shape[1])
        with contextlib.closing(self._map(partial(evaluate, models), batches)) as outcomes:
            for start, outcome in outcomes:
                self._spend(outcome.size)
                self.on_batch(batches[start], outcome)
                self._learn_modes(outcome)
                if len(batches) == 1 and not outcome.faults:
                    return outcome
                if outcome.values:
                    whole.put(start, outcome.size, outcome.values)
                whole.faults |= {start + i: fault for i, fault in outcome.faults.items()}
        refused = any(isinstance(fault, _REFUSALS) for fault in whole.faults.values())
        if refused and self._try_arrays(np.inf):
            self._spend(-len(whole.faults))  # A call that g refused was no evaluation.
            return self.run(u, modes)
        return whole

    def _by_cut(self, values: Array) -> list[Array]:
        with np.errstate(over="ignore"):
            scaled = (values / self._scales).clip(-LARGEST_VALUE, LARGEST_VALUE)
        by_name = dict(zip(self.modes, scaled, strict=True))
        return [np.max([by_name[mode] for mode in cut], axis=0) for cut in self.cuts]

    @cached_property
    def _scales(self) -> Array:
        """Each mode's typical size near the medians, as a column."""
        near = np.sin(np.arange(1.0, 5 * self.dimension + 1) ** 2).reshape(-1, 5)
        usable = [row[(row > 0) & (row < LARGEST_VALUE)] for row in np.abs(self.values(near))]
        return np.array([[np.median(sizes) if sizes.size else 1.0] for sizes in usable])

    def _learn_modes(self, outcome: Outcome) -> None:
        if outcome.values:
            self._answered.update(
                outcome.values if isinstance(self.problem.g, dict) else [SOLE_MODE]
            )
        if not self.modes and outcome.values:
            self.modes = tuple(outcome.values)
            cut_sets_of(self.problem.cut_sets, self.modes)
        if odd := [m for m in outcome.values if not isinstance(m, str) or m not in self.modes]:
            raise ValueError(
                f"g must name the same modes at every point, each by a string, got {odd[0]!r}"
            )

    def _set_aside(self, u: Array, outcome: Outcome, modes: Sequence[str]) -> None:
        names = modes or self.modes or [SOLE_MODE]
        missing = np.isnan(outcome.rows(names))
        radii = np.where(missing.any(axis=0), np.linalg.norm(u, axis=0), np.inf)
        i = int(radii.argmin())
        where = self.problem._describe(u[:, i])
        error = complaint(names[int(missing[:, i].argmax())], outcome.faults.get(i), where)

        def is_undefined(points: Array) -> Any:
            return np.isnan(self.run(points, modes).rows(names)).any(axis=0)

        with self.checking(), contextlib.suppress(BudgetSpent):
            return self.undefined.add(u[:, radii < np.inf], error, is_undefined)
        self.undefined.refuse()

    def _try_arrays(self, coming: float) -> bool:
        """Find out which functions take arrays, if it is time to, and say whether any does."""
        untried = [name for name, known in self._takes_arrays.items() if known is None]
        if not untried or self.count + coming < self._trial_after:
            return False
        corners = min(array_trial.MOST_CORNERS, self.remaining // 4, self._batch_size or 1000)
        if corners < array_trial.TRACED_POINTS:
            # With no room for a trial, arrays are for a g that has never accepted numbers.
            verdicts = [(coming == np.inf and name not in self._answered, 0) for name in untried]
        else:
            x = self.problem._from_normal(array_trial.trial_points(self.dimension, corners))
            trials = [
                partial(array_trial.takes_arrays, self.problem._models[n], x) for n in untried
            ]
            pool = self._executor
            verdicts = [pool.submit(each).result() if pool else each() for each in trials]
        self._takes_arrays |= {
            name: arrays for name, (arrays, _) in zip(untried, verdicts, strict=True)
        }
        with self.checking():
            self._spend(max(spent for _, spent in verdicts))
        return any(arrays for arrays, _ in verdicts)

    def _batches(self, u: Array, arrays: bool) -> Iterator[tuple[int, Array]]:
        if self._executor is not None:
            usual = max(-(-u.shape[1] // _TASKS_PER_BLOCK), 1024 if arrays else 1)
        else:
            usual = _POINTS_IN_CACHE if arrays else 1 if self._bar is not None else 64
        size = self._batch_size or usual
        # The map's own pieces never vary, so that its rounding cannot depend on the executor.
        for start in range(0, u.shape[1], _POINTS_IN_CACHE):
            x = self.problem._from_standard(u[:, start : start + _POINTS_IN_CACHE])
            for first in range(0, x.shape[1], size):
                yield start + first, x[:, first : first + size]

    def _map(self, work: Callable, batches: dict[int, Array]) -> Any:
        """Yield each batch's key and outcome as it ends."""
        if self._executor is None:
            yield from ((start, work(x)) for start, x in batches.items())
            return
        waiting = {}
        try:
            for start, x in batches.items():
                waiting[self._executor.submit(work, x)] = start
            for future in as_completed(waiting):
                yield waiting.pop(future), future.result()
        finally:
            # Runs that are under way have been paid for, whatever has stopped the method.
            for future, start in waiting.items():
                if not future.cancel():
                    future.add_done_callback(partial(self._report_late, batches[start]))

    def _report_late(self, x: Array, future: Future) -> None:
        if future.exception() is None:
            self.on_batch(x, future.result())

    def _spend(self, evaluations: int) -> None:
        self.count += evaluations
        if self._bar is not None:
            self._bar.update(evaluations)
