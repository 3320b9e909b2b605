"""One run of radial division: sets of rays, refined until their average can be trusted."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from rel_core._checks import Array
from rel_core.limit_state._radial import directions as _directions
from rel_core.limit_state._radial.rays import (
    FINEST_STEP,
    RadialGrid,
    descend_to_failure,
    ray_probabilities,
)
from rel_core.limit_state._running.evaluator import BLOCK_VALUES, BudgetSpent, Evaluator
from rel_core.limit_state._running.verdict import unseen_bound, widening

_COPIES = 16
_ROOT_EVALUATIONS = 6
_RAYS_AT_ONCE = 4096
_RAYS_BEFORE_GIVING_UP = 2**18
_SMALLEST_TAIL = 1e-300
# While no failure is seen the rays reach further and further, and then come back to look closely.
_SEARCH_TAILS = (1e-16, 1e-40, 1e-120, _SMALLEST_TAIL, 1e-12)


@dataclass
class _Tally:
    """Running sums over the copies of one direction set, all searched on one radial grid."""

    grid: RadialGrid
    # Each copy is the set times one of these matrices, whose determinants are ±1.
    frames: Array
    sums: Array = field(init=False)
    weight: float = 0.0
    rays: int = 0
    missed_sum: float = 0.0
    largest_term: float = 0.0
    all_failed: bool = True
    change_from_coarser: float = np.inf
    near_misses: Array = field(init=False)
    # The latest directions that met failure, with their probabilities and sector widths.
    hits: list[tuple[Array, Array, Array]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.sums = np.zeros(len(self.frames))

    @property
    def probability(self) -> float:
        if not self.rays:
            return np.nan
        return 1.0 if self.all_failed else float(self.sums.mean() / self.weight)

    @property
    def missed(self) -> float:
        return self.missed_sum / (self.weight * len(self.sums))

    @property
    def bound(self) -> float:
        """An upper bound on the probability, should no ray have met failure."""
        widest = np.linalg.svd(self.frames, compute_uv=False).min() ** -self.grid.dimension
        return widest * unseen_bound(max(self.rays, 1)) + self.grid.tail

    @property
    def error(self) -> float:
        if not self.probability > 0:
            return np.inf
        copies, scatter = len(self.sums), self.change_from_coarser
        if copies > 1:
            spread = np.std(self.sums / self.sums.mean(), ddof=1) * self.probability
            scatter = widening(copies) * spread / np.sqrt(copies)
        search = self.missed + (self.grid.tail + self.grid.precision * self.probability) / 2
        return float(np.hypot(scatter, search))


class Division:
    """One run. `best` is the estimate to report if the budget ends it."""

    def __init__(
        self,
        g: Evaluator,
        grid: RadialGrid,
        rtol: float,
        first_only: bool,
        rng: np.random.Generator,
    ) -> None:
        self.g, self.grid, self.rtol, self.first_only, self.rng = g, grid, rtol, first_only, rng
        self.best = _Tally(grid, np.eye(g.dimension)[None])
        self.search_tails = list(_SEARCH_TAILS)
        self.scouted = False
        # Failed rays from outside the present tally, which must be fine enough to meet their like.
        self.known_rays, self.known_found = np.empty((g.dimension, 0)), np.empty(0)
        self.copies = min(max(self._affordable_rays() // 2, 2), _COPIES)
        survey = (1024 if g.dimension < 3 else 4096) * min(max(0.01 / rtol, 1 / 8), 1)
        self.survey_rays = min(survey, self._affordable_rays() / 2)

    def use_grid(self, rule: str, steps: int) -> None:
        """Apply one unrotated set, and judge it by the set with half the steps."""
        n = self.g.dimension
        self.g.expect(_directions.grid_size(rule, n, steps) * self._ray_cost() * 1.1)
        # The coarser set has settled the radial grid by the time that the costly one is run.
        for size in (2 * (steps // 4), steps):
            coarser = self.best.probability
            while True:
                self.best = self._sweep_grid(rule, size, np.eye(n)[None])
                if not self._adjust_grid(self.best):
                    break
        self.best.change_from_coarser = abs(self.best.probability - coarser)

    def refine_grid(self, rule: str) -> None:
        """Apply rotated copies of ever finer sets."""
        n, steps, rays = self.g.dimension, 4, self.survey_rays
        while True:
            while n > 1 and self.copies * _directions.grid_size(rule, n, steps) < rays:
                steps += 2 * (1 + steps // 16)
            if self.copies * _directions.grid_size(rule, n, steps) > 2 * self._affordable_rays():
                raise BudgetSpent
            self.best = tally = self._sweep_grid(rule, steps, self._frames())
            if not self.scouted:
                self._scout(tally)
            if self._adjust_grid(tally):
                continue
            if n == 1 or self._finished(tally, None):
                return
            rays = 2 * tally.rays

    def refine_sequence(self, rule: str, fixed: int | None) -> None:
        """Double rotated copies of an endless sequence, starting afresh when the plan changes."""
        self.copies = min(self.copies, fixed or _COPIES)
        first = 2 ** int(np.log2(max(self.survey_rays / self.copies, 1)))
        size = first = first if fixed is None else fixed // self.copies
        stretch = None
        tally, take = self._start(rule, stretch)
        while True:
            self._sweep(tally, self._blocks(take, size - tally.rays // self.copies), keep=True)
            if fixed is None and not self.scouted:
                self._scout(tally)
            if self._adjust_grid(tally):
                size = size if self.grid.step == tally.grid.step else first
                tally, take = self._start(rule, stretch)
                continue
            if fixed is None and self._finished(tally, stretch):
                return
            may_focus = rule == "adaptive" and (fixed is None or stretch is None)
            if may_focus and (better := self._focus(tally, stretch)) is not None:
                size *= 1 if stretch is None else 2
                stretch = better
                tally, take = self._start(rule, stretch)
            elif fixed is None:
                size *= 2
            else:
                return

    def _scout(self, tally: _Tally) -> None:
        """Follow the survey's near misses downhill, in case they pass an island."""
        self.scouted = True
        failed = descend_to_failure(self.g, tally.near_misses, self.grid.outer)
        if failed.size:
            rays = _directions.unit(failed)
            self._remember(rays, self._trace(rays, self.grid)[0])

    def _remember(self, rays: Array, found: Array) -> None:
        self.known_rays = np.hstack([self.known_rays, rays[:, found > 0]])
        self.known_found = np.append(self.known_found, found[found > 0])

    def _trace(self, rays: Array, grid: RadialGrid) -> tuple[Array, Array, Array]:
        return ray_probabilities(self.g, rays, grid, self.rng, self.first_only)

    def _start(self, rule: str, stretch: Array | None) -> tuple[_Tally, Callable[[int], Array]]:
        """Return an empty tally, and the source of its directions."""
        n, rng = self.g.dimension, self.rng
        if stretch is not None and n > 2:
            about_pole = np.tile(np.eye(n), (self.copies, 1, 1))
            about_pole[:, :-1, :-1] = _directions.random_rotations(self.copies, n - 1, rng)
            source = _directions.PolarDirections(n, self.copies, rng)
            return _Tally(self.grid, stretch @ about_pole), source.take
        tally = _Tally(self.grid, self._frames() if stretch is None else stretch @ self._frames())
        if rule == "random" and n > 1:
            return tally, lambda count: _directions.unit(rng.standard_normal((n, count)))
        return tally, _directions.SobolDirections(n, rng).take

    def _frames(self) -> Array:
        n = self.g.dimension
        rotations = _directions.random_rotations(self.copies * (1 + (n == 2)), n, self.rng)
        if n != 2:
            return rotations
        # Equal steps round a circle put the same number of rays into a wedge in nearly every
        # copy, which would hide the error. A slight stretch of each copy breaks the tie.
        factors = np.exp(self.rng.uniform(0, 0.2, (self.copies, 1, 1)) * [1, -1])
        return (rotations[::2] * factors) @ rotations[1::2]

    def _blocks(self, take: Callable[[int], Array], count: int) -> Iterator[tuple[Array, Array]]:
        while count > 0:
            affordable = max(self._affordable_rays() // (2 * self.copies), 1)
            size = min(count, self._block_size(self.copies), affordable)
            yield take(size), np.ones(size)
            count -= size

    def _sweep_grid(self, rule: str, steps: int, frames: Array) -> _Tally:
        tally = _Tally(self.grid, frames)
        pieces = _directions.grid_pieces(rule, self.g.dimension, steps)
        self._sweep(tally, _regrouped(pieces, self._block_size(len(frames))), keep=False)
        return tally

    def _sweep(self, tally: _Tally, blocks: Iterable[tuple[Array, Array]], keep: bool) -> None:
        """Add blocks of directions to every copy. With `keep`, part of a sweep is an estimate."""
        n, copies = self.g.dimension, len(tally.frames)
        for base, weights in blocks:
            vectors = (tally.frames @ base).transpose(1, 0, 2).reshape(n, -1)
            lengths = np.sqrt(np.einsum("ij,ij->j", vectors, vectors))
            rays, widths = vectors / lengths, lengths**-n
            found, missed, tally.near_misses = self._trace(rays, tally.grid)
            terms = (found * widths).reshape(copies, -1)
            tally.sums += terms @ weights
            tally.missed_sum += ((missed * widths).reshape(copies, -1) @ weights).sum()
            tally.weight += weights.sum()
            tally.rays += len(widths)
            tally.largest_term = max(tally.largest_term, terms.max())
            tally.all_failed &= bool(found.min() == 1)
            if keep:
                hit = np.flatnonzero(terms > 1e-4 * tally.largest_term)
                if hit.size:
                    tally.hits = [*tally.hits[-31:], (rays[:, hit], found[hit], widths[hit])]
                seen_as_much = tally.probability > 0 or not self.best.probability > 0
                if seen_as_much and 4 * tally.rays >= self.best.rays:
                    self.best = tally
        if tally.probability > 0:
            self.best = tally

    def _adjust_grid(self, tally: _Tally) -> bool:
        """Lengthen the rays or shorten the step if `tally` calls for it, and say whether it did."""
        probability, grid = tally.probability, self.grid
        if probability == 0:
            if self.search_tails and not self.known_found.size:
                self.grid = replace(grid, tail=self.search_tails.pop(0))
            return self.grid is not grid
        self.search_tails.clear()
        allowed_tail = grid.precision * probability
        if grid.tail > max(allowed_tail, _SMALLEST_TAIL):
            self.grid = replace(grid, tail=max(allowed_tail / 10, _SMALLEST_TAIL))
        if tally.missed > self.rtol * probability / 4 and grid.step > FINEST_STEP:
            self.grid = replace(self.grid, step=grid.step / 4)
        return self.grid is not grid

    def _finished(self, tally: _Tally, stretch: Array | None) -> bool:
        probability = tally.probability
        if probability == 0:
            seen = self.best.probability > 0 or self.known_found.size
            return not seen and tally.rays >= _RAYS_BEFORE_GIVING_UP
        shortfall = tally.error / (self.rtol * probability)
        self.g.expect(self.g.count * max(shortfall**2, 2))
        # The scatter of the copies says little while one ray more or less would move the answer.
        widths = 1.0 if stretch is None else _directions.sector_widths(stretch, self.known_rays)
        largest_term = float(np.max(self.known_found * widths, initial=tally.largest_term))
        largest_share = largest_term / (tally.rays * probability)
        return shortfall <= 1 and largest_share <= min(max(1.5 * self.rtol, 0.015), 0.05)

    def _focus(self, tally: _Tally, present: Array | None) -> Array | None:
        """Return a stretch that should at least halve the variance, if there is one."""
        if tally.probability > 0.2 or tally.rays > self._affordable_rays() / 2:
            return None
        if not tally.hits:
            if present is not None or not self.known_found.size:
                return None
            return _directions.fit_stretch(self.known_rays, self.known_found)
        rays, found, widths = (np.concatenate(x, axis=-1) for x in zip(*tally.hits, strict=True))
        shares = found * widths / tally.largest_term
        stretch = _directions.fit_stretch(rays, shares)
        new_widths = _directions.sector_widths(stretch, rays)
        if np.average(new_widths / widths, weights=shares**2) > 0.5:
            return None
        heaviest = [np.argmax(found * new_widths)]
        self._remember(rays[:, heaviest], found[heaviest])
        return stretch

    def _ray_cost(self) -> int:
        """Return a generous guess at the evaluations that one ray needs, second looks included."""
        return self.grid.nodes * 5 // 4 + _ROOT_EVALUATIONS

    def _affordable_rays(self) -> int:
        return self.g.remaining // self._ray_cost()

    def _block_size(self, copies: int) -> int:
        rays = min(_RAYS_AT_ONCE, BLOCK_VALUES // (self.grid.nodes * self.g.dimension))
        return max(rays // copies, 1)


def _regrouped(pieces: Iterable[tuple[Array, Array]], size: int) -> Iterator[tuple[Array, Array]]:
    """Yield the same directions and weights in blocks of `size`."""
    rest: tuple[Array, Array] | None = None
    for directions, weights in pieces:
        if rest is not None:
            directions, weights = np.hstack([rest[0], directions]), np.hstack([rest[1], weights])
        whole = len(weights) - len(weights) % size
        for start in range(0, whole, size):
            yield directions[:, start : start + size], weights[start : start + size]
        rest = directions[:, whole:], weights[whole:]
    if rest is not None and len(rest[1]):
        yield rest
