"""Which rays to try next, and when their average can be trusted."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from rel_core._checks import Array
from rel_core._numerics import unit
from rel_core.limit_state._radial import directions as sets
from rel_core.limit_state._radial.rays import FINEST_STEP, Crossings, RadialGrid, values_along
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
            tally.missed += float(w @ self._missed_by_grid(d, p, crossings))
            if not self.scouted:
                self._scout(d, crossings)
        self.scouted = True
        tally.all_failed &= bool(p.min() == 1)
        if (hit := np.flatnonzero(w * p > 1e-4 * max(tally.largest, (w * p).max()))).size:
            tally.hits = [*tally.hits[-31:], (d[:, hit], p[hit], w[hit])]

    def _missed_by_grid(self, d: Array, p: Array, crossings: Crossings) -> Array:
        """Trace some rays again. What changes on each stands for what all like it have missed."""
        grid, trace = self.grid, self.trace
        missed, counts = np.zeros(len(p)), np.bincount(crossings.ray, minlength=len(p))
        if counts.max() > 1:
            # A stretch narrower than the grid may have been found by luck, so shift the grid.
            order = np.lexsort((crossings.radius, crossings.ray))
            ray, radius = crossings.ray[order], crossings.radius[order]
            narrowest = np.full(len(p), np.inf)
            gaps = np.where(np.diff(ray), np.inf, np.diff(radius) + 1e-11)
            np.minimum.at(narrowest, ray[1:], gaps)
            if (lucky := np.flatnonzero(narrowest < grid.step)).size:
                second, again = trace(d[:, lucky], grid)
                lost = np.bincount(again.ray, minlength=len(lucky)) != counts[lucky]
                odds = np.minimum(grid.step / narrowest[lucky], 1 / max(1 - lost.mean(), 1e-11))
                missed[lucky] = lost * np.abs(second - p[lucky]) * odds
        if (audits := min(len(p) // 32, 24)) and p.sum() > 1e-300:
            # Three roots in one cell look like one, so search the rays that matter more finely.
            share, finer = p.sum() / audits, replace(grid, step=grid.step / 8)
            drawn = np.unique(np.searchsorted(p.cumsum(), share * (np.arange(audits) + 0.5)))
            failed = values_along(self.g, d[:, drawn], finer.radii(drawn * 0.618 % 1)) <= 0
            if (odd := drawn[np.diff(failed, axis=0).sum(axis=0) > counts[drawn]]).size:
                change = np.abs(trace(d[:, odd], finer)[0] - p[odd])
                missed[odd] += change * np.maximum(share / p[odd], 1)
        return missed

    def _scout(self, d: Array, crossings: Crossings) -> None:
        """Follow the lowest and nearest dips by Newton's steps, and note the rays that fail."""
        ray, radius, depth = crossings.dips
        best = np.union1d(np.argsort(depth)[:12], np.argsort(radius)[:12])
        n, points, arrived = len(d), d[:, ray[best]] * radius[best], [d[:, :0]]
        nudges = 1e-4 * np.eye(n, n + 1, 1)[:, :, None]
        while points.size and len(arrived) <= 8:
            values = self.g((points[:, None] + nudges).reshape(n, -1)).reshape(n + 1, -1)
            arrived.append(points[:, values[0] <= 0])
            with np.errstate(all="ignore"):
                downhill = (1 - values[1:] / values[0]) / 1e-4
                slope = np.linalg.norm(downhill, axis=0)
                # Overshoot a little, since Newton's steps on a convex g never cross zero.
                points = points + downhill / slope * np.minimum(1.4 / slope, 1.0)
                within = np.linalg.norm(points, axis=0) < self.grid.outer
            points = points[:, (values[0] > 0) & within]
        if (rays := unit(np.hstack(arrived), axis=0)).size:
            p = self.trace(rays, self.grid)[0]
            self.islands, self.island_p = rays[:, p > 0], p[p > 0]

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
        variance_left = np.average(sets.weights(stretch, d) / w, weights=shares**2)
        return stretch if variance_left < 0.5 else None

    def _affordable(self) -> int:
        """Return how many more rays the budget allows, with their roots and second looks."""
        return self.g.remaining // (self.grid.nodes * 5 // 4 + 6)

    def _block(self) -> int:
        in_memory = BLOCK_VALUES // (self.grid.nodes * self.g.dimension)
        return max(min(4096, in_memory, self._affordable() // 2) // self.tally.copies, 1)
