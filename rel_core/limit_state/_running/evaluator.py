"""The one way in which a method calls g: counted, checked, in batches, perhaps elsewhere."""

import contextlib
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from rel_core._checks import Array, whole_number
from rel_core.limit_state._problem.arguments import SOLE_MODE, CutSet, cut_sets_of
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._running.array_trial import takes_arrays, trial_points
from rel_core.limit_state._running.model import LARGEST_VALUE, Outcome, complaint, evaluate
from rel_core.limit_state._running.undefined import UndefinedRegion

# A function of points in standard normal space, held as columns, that is at most 0 at failure.
Margin = Callable[[Array], Array]

# The most coordinates that a method holds in one array of points.
BLOCK_VALUES = 2**20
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
        usual_budget: float = 1e7,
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
        # The modes of a g that returns a dict, and so the cut sets, are known once it has answered.
        self.modes, self.answered = tuple(problem._model.functions), False
        self.is_system = problem._model.named
        self.cuts: tuple[CutSet, ...] = ()
        self.cut_rows: list[list[int]] = []
        self._arrays, self._trial_after = problem.vectorized, trial_after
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
            self.checks = self.count - own if is_check else self.checks

    def __call__(self, u: Array) -> Array:
        if len(values := self.values(u)) == 1:
            return values[0]
        with np.errstate(over="ignore"):
            return self.margin((values / self._scales).clip(-LARGEST_VALUE, LARGEST_VALUE))

    def margin(self, values: Array) -> Array:
        """Return the margin of the whole system, from a row of values for each mode."""
        return np.fmin.reduce([values[rows].max(axis=0) for rows in self.cut_rows])

    def values(self, u: Array, modes: Sequence[str] = ()) -> Array:
        """Return a row for each of the modes, which by default are all of them."""
        if not (self.answered or self._takes_arrays(u)) and 1 < u.shape[1] <= self.remaining:
            # A g that fails everywhere should not have to do so a thousand times.
            return np.hstack([self.values(u[:, :1], modes), self.values(u[:, 1:], modes)])
        outcome, modes = self.run(u, modes), modes or self.modes
        if np.isfinite(values := outcome.rows(modes)).all():
            return values
        if (missing := np.isnan(values).any(axis=0)).any():
            i = int(np.where(missing, np.linalg.norm(u, axis=0), np.inf).argmin())
            mode = modes[int(np.isnan(values[:, i]).argmax())]
            error = complaint(mode, outcome.faults.get(i), self.problem._describe(u[:, i]))
            try:
                with self.checking():
                    self.undefined.add(u[:, missing], error, partial(self._is_undefined, modes))
            except BudgetSpent:
                raise error from None
        return np.nan_to_num(values, nan=LARGEST_VALUE).clip(-LARGEST_VALUE, LARGEST_VALUE)

    def run(self, u: Array, modes: Sequence[str] = ()) -> Outcome:
        """Run the functions that give these modes, and return what came of it, faults and all."""
        arrays, size, whole = self._takes_arrays(u), u.shape[1], Outcome(u.shape[1])
        if size > self.remaining:
            raise BudgetSpent
        usual = 2**13 if arrays else 1 if self._bar is not None else 64
        if self._executor is not None:
            usual = max(size // 16, 1024 if arrays else 1)
        x, step = self.problem._from_standard(u), self._batch_size or usual
        batches = {start: x[:, start : start + step] for start in range(0, size, step)}
        work = partial(evaluate, self.problem._model, arrays=arrays, modes=modes)
        with contextlib.closing(self._map(work, batches)) as outcomes:
            for start, outcome in outcomes:
                self._spend(outcome.size)
                self.on_batch(batches[start], outcome)
                self._learn_modes(tuple(outcome.values))
                if len(batches) == 1 and not outcome.faults:
                    return outcome
                whole.put(start, outcome.size, outcome.values)
                whole.faults |= {start + i: fault for i, fault in outcome.faults.items()}
        refused = any(isinstance(fault, _REFUSALS) for fault in whole.faults.values())
        if refused and not arrays and self._takes_arrays(u, at_once=True):
            self._spend(-len(whole.faults))  # A call that g refused was no evaluation.
            return self.run(u, modes)
        return whole

    @cached_property
    def _scales(self) -> Array:
        """Each mode's typical size near the medians, as a column. It frees the modes of units."""
        near = np.sin(np.arange(1.0, 5 * self.dimension + 1) ** 2).reshape(-1, 5)
        usable = [row[(row > 0) & (row < LARGEST_VALUE)] for row in np.abs(self.values(near))]
        return np.array([[np.median(sizes) if sizes.size else 1.0] for sizes in usable])

    def _is_undefined(self, modes: Sequence[str], u: Array) -> Any:
        return np.isnan(self.run(u, modes).rows(modes)).any(axis=0)

    def _learn_modes(self, names: tuple[str, ...]) -> None:
        if names and not self.answered:
            self.modes, self.answered = self.modes if self.problem._model.named else names, True
            self.is_system |= self.modes != (SOLE_MODE,)
            self.cuts = cut_sets_of(self.problem.cut_sets, self.modes)
            self.cut_rows = [[self.modes.index(mode) for mode in cut] for cut in self.cuts]
        if odd := [name for name in names if not isinstance(name, str) or name not in self.modes]:
            raise ValueError(
                f"g must name the same modes at every point, each by a string, got {odd[0]!r}"
            )

    def _takes_arrays(self, u: Array, at_once: bool = False) -> bool:
        """Say whether g is known to take arrays, after finding out if it is time to."""
        if self._arrays is None and (at_once or self.count + u.shape[1] >= self._trial_after):
            corners = min(32, self.remaining // 4, self._batch_size or 32)
            # With no room for a trial, arrays are only for a g that has never accepted numbers.
            if corners >= 4 or (at_once and not self.answered):
                x = self.problem._from_normal(trial_points(self.dimension, corners))
                trial, pool = partial(takes_arrays, self.problem._model, x), self._executor
                self._arrays, spent = pool.submit(trial).result() if pool else trial()
                with self.checking():
                    self._spend(spent)
        return bool(self._arrays)

    def _map(self, work: Callable, batches: dict[int, Array]) -> Generator:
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
            for future in [future for future in waiting if not future.cancel()]:
                with contextlib.suppress(Exception):
                    self.on_batch(batches[waiting[future]], future.result())

    def _spend(self, evaluations: int) -> None:
        self.count += evaluations
        if self._bar is not None:
            self._bar.update(evaluations)
