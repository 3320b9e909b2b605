"""Which rays to try next, and when their average can be trusted."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from rel_core._checks import Array
from rel_core.limit_state._radial import directions as sets
from rel_core.limit_state._radial.rays import FINEST_STEP, Crossings, RadialGrid
from rel_core.limit_state._radial.second_look import descend_to_failure, missed_by_grid
from rel_core.limit_state._running.estimate import Estimate
from rel_core.limit_state._running.evaluator import BLOCK_VALUES, BudgetSpent, Evaluator

_SMALLEST_TAIL = 1e-300
# Even directions as columns, and their weights as multiples of an equal share.
Blocks = Iterator[tuple[Array, Array]]


class Tally(Estimate):
    """The mean of w p over copies of a direction set. Each is the set times a matrix of `A`."""

    def __init__(self, g: Evaluator, rtol: float, grid: RadialGrid, A: Array) -> None:
        super().__init__(g, rtol, copies=len(A), cost=np.inf, other_error=grid.tail)
        self.grid, self.A, self.missed, self.all_failed = grid, A, 0.0, True
        # A set with no copies is judged by the change from a coarser one.
        self.coarser = np.inf
        # The latest directions that met failure, with their probabilities and weights.
        self.hits: list[tuple[Array, Array, Array]] = []

    @property
    def value(self) -> float:
        return 1.0 if self.count and self.all_failed else super().value

    @property
    def error(self) -> float:
        search = self.missed / max(self.count, 1) + self.grid.precision * self.value / 2
        return np.hypot(super().error if self.copies > 1 else self.value - self.coarser, search)


class Plan:
    """`tally` takes the present rays, and `best` is the one to report if the budget ends."""

    def __init__(
        self, g: Evaluator, trace: Callable, grid: RadialGrid, rtol: float, rng: np.random.Generator
    ) -> None:
        self.g, self.trace, self.grid, self.rtol, self.rng = g, trace, grid, rtol, rng
        self.tally = self.best = Tally(g, rtol, grid, np.eye(g.dimension)[None])
        # While no failure is seen the rays reach ever further, and then come back to look closely.
        self.search_tails = [1e-16, 1e-40, 1e-120, _SMALLEST_TAIL, 1e-12]
        # Rays that meet islands of failure. The tally must be fine enough to meet their like.
        self.islands, self.island_p = np.empty((g.dimension, 0)), np.empty(0)
        self.scouted = self.focused = False

    def fixed_set(self, rule: str, steps: int) -> Blocks:
        """Yield one unrotated set, after the set with half the steps by which it is judged."""
        n, self.scouted = self.g.dimension, True
        for size in (2 * (steps // 4), steps):
            coarser, settled = self.best.value, False
            while not settled:
                self.tally = Tally(self.g, self.rtol, self.grid, np.eye(n)[None])
                yield from sets.grid_blocks(rule, n, size, self._block())
                self.best, settled = self.tally, not self._adjust_grid()
        self.best.coarser = coarser

    def growing_sets(self, rule: str, fixed: int | None) -> Blocks:
        """Yield ever more of a rule's directions, and start afresh whenever the plan changes."""
        n, copies = self.g.dimension, min(max(self._affordable() // 2, 2), 16, fixed or 16)
        survey = (1024 if n < 3 else 4096) * min(max(0.01 / self.rtol, 1 / 8), 1)
        first = 2 ** int(np.log2(max(min(survey, self._affordable() / 2) / copies, 1)))
        size = first = fixed // copies if fixed else first
        stretch, afresh, self.scouted = np.eye(n), True, bool(fixed)
        while True:
            if afresh or rule in sets.GRID_RULES:
                polar = self.focused and n > 2
                turns = [np.eye(n)] * copies if polar else sets.rotations(copies, n, self.rng)
                take = sets.sequence("polar" if polar else rule, n, copies, self.rng)
                self.tally = Tally(self.g, self.rtol, self.grid, stretch @ turns)
                self.tally.largest_weight = np.linalg.norm(stretch, -2) ** -n
            if rule in sets.GRID_RULES:
                steps = sets.steps_within(rule, n, size - 1) + 2
                if copies * (size := sets.grid_size(rule, n, steps)) > 2 * self._affordable():
                    raise BudgetSpent
                yield from sets.grid_blocks(rule, n, steps, self._block())
            while (more := min(size - self.tally.count // copies, self._block())) > 0:
                yield take(more), np.ones(more)
                self._keep_if_better(4 * self.tally.count >= self.best.count)
            self._keep_if_better(True)
            may_focus = rule == "adaptive" and not (fixed and self.focused)
            if afresh := self._adjust_grid():
                size = size if self.grid.step == self.tally.grid.step else first
            elif not fixed and (self._finished(stretch) or (n == 1 and rule in sets.GRID_RULES)):
                return
            elif may_focus and (better := self._focus()) is not None:
                size *= 1 + self.focused
                stretch, afresh, self.focused = better, True, True
            elif fixed:
                return
            else:
                size *= 2

    def review(self, d: Array, w: Array, p: Array, crossings: Crossings) -> None:
        """Take a second look at a block of rays, and note where they met failure."""
        tally = self.tally
        with self.g.checking():
            missed = missed_by_grid(self.g, self.trace, tally.grid, d, p, crossings)
            if (
                not self.scouted
                and (rays := descend_to_failure(self.g, d, crossings, self.grid)).size
            ):
                met = self.trace(rays, self.grid)[0]
                self.islands, self.island_p = rays[:, met > 0], met[met > 0]
        self.scouted, tally.missed = True, tally.missed + float(w @ missed)
        tally.all_failed &= bool(p.min() == 1)
        if (hit := np.flatnonzero(w * p > 1e-4 * max(tally.largest, (w * p).max()))).size:
            tally.hits = [*tally.hits[-31:], (d[:, hit], p[hit], w[hit])]

    def _keep_if_better(self, large_enough: bool) -> None:
        if large_enough and (self.tally.value > 0 or not self.best.value > 0):
            self.best = self.tally

    def _adjust_grid(self) -> bool:
        """Lengthen the rays or shorten the step if the tally calls for it, and say if it did."""
        P_f, grid, missed = self.tally.value, self.grid, self.tally.missed / self.tally.count
        if P_f == 0 and self.search_tails and not self.island_p.size:
            self.grid = replace(grid, tail=self.search_tails.pop(0))
        if P_f > 0:
            self.search_tails.clear()
            if grid.tail > max(grid.precision * P_f, _SMALLEST_TAIL):
                self.grid = replace(grid, tail=max(grid.precision * P_f / 10, _SMALLEST_TAIL))
            if missed > self.rtol * P_f / 4 and grid.step > FINEST_STEP:
                self.grid = replace(self.grid, step=grid.step / 4)
        return self.grid is not grid

    def _finished(self, stretch: Array) -> bool:
        tally = self.tally
        if tally.value == 0:
            return not (self.best.value > 0 or self.island_p.size) and tally.count >= 2**18
        shortfall = tally.error / (self.rtol * tally.value)
        self.g.expect(self.g.count * max(shortfall**2, 2))
        # The scatter of the copies says little while one ray more or less would move the answer.
        largest = np.max(self.island_p * sets.weights(stretch, self.islands), initial=tally.largest)
        allowed = min(max(1.5 * self.rtol, 0.015), 0.05)
        return bool(shortfall <= 1 and largest <= allowed * tally.count * tally.value)

    def _focus(self) -> Array | None:
        """Return a stretch that should at least halve the variance, if there is one."""
        tally = self.tally
        if tally.value > 0.2 or tally.count > self._affordable() / 2:
            return None
        if not tally.hits:
            untried = self.island_p.size and not self.focused
            return sets.fit_stretch(self.islands, self.island_p) if untried else None
        d, p, w = (np.concatenate(part, axis=-1) for part in zip(*tally.hits, strict=True))
        stretch = sets.fit_stretch(d, shares := w * p / tally.largest)
        return (
            stretch if np.average(sets.weights(stretch, d) / w, weights=shares**2) < 0.5 else None
        )

    def _affordable(self) -> int:
        """Return how many more rays the budget allows, with their roots and second looks."""
        return self.g.remaining // (self.grid.nodes * 5 // 4 + 6)

    def _block(self) -> int:
        in_memory = BLOCK_VALUES // (self.grid.nodes * self.g.dimension)
        return max(min(4096, in_memory, self._affordable() // 2) // self.tally.copies, 1)
