"""The search of a whole problem: each mode, then a screen for hidden ones, then the cut sets."""

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from rel_core._checks import Array, real_number
from rel_core._polyhedron import sobol
from rel_core.limit_state._form.mode import Iteration, Mode
from rel_core.limit_state._form.pieces import Piece, intersections
from rel_core.limit_state._form.surface import FARTHEST, ROUGHLY, Foot, Surface, length
from rel_core.limit_state._running.evaluator import BudgetSpent, Evaluator

Start = ArrayLike | Mapping[str, float] | None


class Search:
    """Runs at once. `order` is that of `Mode`. Of over `few_modes`, remote ones are not solved."""

    def __init__(
        self,
        g: Evaluator,
        iterate: Iteration,
        start: Start = None,
        step: float = 1e-3,
        explore: bool = True,
        order: int = 1,
        few_modes: float = 12,
    ) -> None:
        if order:
            g.problem._require_continuous("FORM and SORM")
        self.step, n = real_number("difference_step", step, above=0, at_most=1), g.dimension
        self.g, self.order, self.explore, self.most_pieces = g, order, explore, 2 * n + 48
        self.modes: dict[str, Mode] = {}
        # For each mode that has not been searched, the nearest of its tangent planes.
        self.remote: dict[str, Foot] = {}
        self.pieces: list[Piece] = []
        self.reach, self.finished, self.crowded = np.inf, False, False
        self._joint: dict[tuple, list[Piece]] = {}
        first = np.zeros(n) if start is None else g.problem._standard("start", start)
        g.expect((60 if explore else 6) * n)
        with contextlib.suppress(BudgetSpent):
            at_origin = g.values(np.zeros((n, 1)))[:, 0]
            self._few = len(at_origin) <= few_modes
            tolerance = 1e-5 if order == 2 or (order and explore and self._few) else ROUGHLY
            for name, side in zip(g.modes, np.where(at_origin > 0, 1.0, -1.0), strict=True):
                surface = Surface(partial(_across, g, name, side), step, central=step > ROUGHLY)
                self.modes[name] = Mode(g, surface, side, iterate, tolerance, explore, order)
            self.remote = self._tangents(g.modes, first, None if first.any() else at_origin)
            self._solve([])
            # Only the screen can tell a named mode that never fails from a search that stalled.
            stalled = any(not (m.pieces or name in self.remote) for name, m in self.modes.items())
            if explore or (stalled and g.is_system):
                with g.checking():
                    self._screen()
            self.finished = True
        with contextlib.suppress(BudgetSpent):
            self._gather()
        self.centres = np.reshape([piece.centre for piece in self.pieces], (-1, n))

    def _solve(self, viewpoints: list[Array]) -> None:
        """Search the modes, likeliest first, until the rest are remote."""
        while self.remote:
            name = min(self.remote, key=lambda name: self.remote[name].beta)
            if self._few or self.modes[name].side < 0 or self.remote[name].beta <= self.reach:
                self.modes[name].begin(self.remote.pop(name))
                self._gather()
                viewpoints += [p.centre for p in self.modes[name].pieces if p.distance < self.reach]
            elif viewpoints:
                # A mode that curves towards the origin looks nearer from another's design point.
                for name, foot in self._tangents(tuple(self.remote), viewpoints.pop(0)).items():
                    self.remote[name] = min(self.remote[name], foot, key=lambda each: each.beta)
            else:
                return

    def _tangents(self, names: tuple, u: Array, values: Array | None = None) -> dict[str, Foot]:
        """Linearise several modes, from the same runs of g."""
        values = self.g.values(u[:, None], names)[:, 0] if values is None else values
        ahead = self.g.values(u[:, None] + self.step * np.eye(len(u)), names)
        slopes, modes = (ahead - values[:, None]) / self.step, self.modes
        return {
            name: Foot(modes[name].surface, u, modes[name].side * value, modes[name].side * slope)
            for name, value, slope in zip(names, values, slopes, strict=True)
        }

    def _screen(self) -> None:
        """Try points all round, for as long as they bring new pieces to light."""
        n, modes, radius = self.g.dimension, list(self.modes.values()), 1.5
        most = min(512, 2 ** (n + 4)) * (n > 1)
        count = min(24 * n - 8, max(88, (22 * n - 22) * self._few), most)
        for seed in range(100):
            known = sorted((p for mode in modes for p in mode.pieces), key=lambda p: p.distance)
            # Where one mode has two design points, it may well have more.
            thorough = not self.order or any(len(mode.pieces) > 1 for mode in modes)
            radius = min(self.reach if self.reach < np.inf else 2 * radius, FARTHEST)
            beside = [_short_of(p.planes[0], min(4 * n, 32)) for p in known[: 1 + 3 * thorough]]
            around = radius * _all_round(n, most if thorough else count, seed)
            if known and len(modes) == len(known[0].planes) == 1:
                # Points beyond the nearest plane are drawn back to it: a mode may just stick out.
                plane = known[0].planes[0]
                around /= (plane[:-1] @ around / max(0.98 * plane[-1], 1)).clip(1)
            points, viewpoints = np.hstack([around, *beside]), {}
            points = points[:, modes[0].shortfall(points) > 0] if len(modes) == 1 else points
            unknown = np.all([piece.shortfall(points) > 0 for piece in self.pieces], axis=0)
            for (name, mode), values in zip(self.modes.items(), self.g.values(points), strict=True):
                values = _signed(np.where(unknown | (mode.side < 0), values, 1), mode.side)
                if name not in self.remote:
                    mode.chase(points, values, self.most_pieces)
                elif values[deepest := values.argmin()] <= 0:
                    viewpoints[deepest] = points[:, deepest] * radius / length(points[:, deepest])
            self._solve(list(viewpoints.values()))
            self._gather()
            self.crowded = any(len(mode.pieces) >= self.most_pieces for mode in modes)
            gained = sum(len(mode.pieces) for mode in modes) > len(known)
            if self.crowded or not (gained or (self.reach == np.inf and radius < FARTHEST)):
                return

    def _gather(self) -> None:
        """Bring `pieces` up to date, and the `reach` beyond which one has a negligible share."""
        found = {cut: self._of(cut) for cut in self.g.cuts if self.modes}
        nearest = min((piece.index for own in found.values() for piece in own), default=np.inf)
        own = (piece.distance for mode in self.modes.values() for piece in mode.pieces)
        # That is a hundredth of the likeliest piece's probability, or a thousandth for sampling.
        self.reach = np.hypot(nearest or min(own, default=np.inf), 3.0 if self.order else 3.75)
        self.pieces = [
            replace(piece, cut=cut)
            for cut, own in found.items()
            for piece in own
            if piece is own[0] or piece.distance <= self.reach
        ]

    def _of(self, cut: tuple[str, ...]) -> list[Piece]:
        key = cut, *(len(self.modes[name].pieces) for name in cut)
        if key not in self._joint and not any(name in self.remote for name in cut):
            own = [self.modes[name].failure() for name in cut]
            self._joint[key] = intersections(own) if len(cut) > 1 else own[0]
        return self._joint.get(key, [])


def _across(g: Evaluator, name: str, side: float, u: Array) -> Array:
    return _signed(g.values(u, [name])[0], side)


def _signed(values: Array, side: float) -> Array:
    """Return a margin that is at most 0 across the surface from the origin."""
    return values if side > 0 else np.where(values == 0, 1e-300, -values)


@lru_cache(maxsize=32)
def _all_round(dimension: int, count: int, seed: int) -> Array:
    """Return points that, times a radius, fall into almost any mode that comes within it.

    Points of the sphere lie square to almost everything in many dimensions, and miss the cone of
    a parallel group. So these lie farther out, though no one variable goes beyond the radius.
    """
    spread = special.ndtri(sobol(dimension, 2048, seed).T)
    spread /= np.linalg.norm(spread, axis=0)
    points, nearness = [np.eye(dimension)], np.abs(spread).max(axis=0)
    for _ in range(count // 2):
        loneliest = spread[:, nearness.argmin()]
        nearness = np.maximum(nearness, np.abs(loneliest @ spread))
        points.append((0.7 * max(dimension, 2.1) ** 0.5 * loneliest[:, None]).clip(-1, 1))
    return np.hstack([*points, -np.hstack(points)])


def _short_of(plane: Array, count: int) -> Array:
    """Return points just short of a plane (α, β), for a mode that shares its chief load."""
    alpha, aside = plane[:-1, None], special.ndtri(sobol(len(plane) - 1, 16)[: count // 2].T)
    aside -= alpha @ (alpha.T @ aside)
    aside *= np.linspace(0.6, 3, count // 2) / np.linalg.norm(aside, axis=0).clip(1e-9)
    return 0.98 * plane[-1] * alpha + np.hstack([aside, -aside])
