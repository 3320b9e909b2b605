"""The search for all the points of one surface g = 0 at which failure is likeliest."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rel_core._checks import Array
from rel_core.limit_state._form.descent import descend, length
from rel_core.limit_state._form.noise import noise_near
from rel_core.limit_state._form.probes import (
    is_foreign,
    probes_round,
    settle,
    slide,
    spread_directions,
)
from rel_core.limit_state._form.surface import Foot, Surface
from rel_core.limit_state._radial.rays import RadialGrid, find_crossings
from rel_core.limit_state._running.evaluator import BLOCK_VALUES, Margin

# Beyond this radius the normal tail underflows.
FARTHEST = 38.0
MOST_POINTS = 16
# A design point whose β² exceeds the least by this much has about a hundredth of its probability.
RELEVANT = 9.0
_AT_ONCE = 4
# Noise of this size is a jump in g, which no longer step can smooth.
_HOPELESS_NOISE = 0.25


class Settings(NamedTuple):
    least_step: float
    tolerance: float
    # Whether to tell saddles from minima, which takes n² evaluations for each.
    curvatures: bool
    # How far a design point's β² may exceed the least, and still matter.
    relevant: float = RELEVANT
    # Tangent planes within this angle, in radians, count as one.
    alike: float = 0.05


class DesignPointSearch:
    """Collects the minima of the distance to the surface, and what else it meets on the way."""

    def __init__(self, g: Margin, dimension: int, settings: Settings) -> None:
        self.surface, self.dimension = Surface(g, settings.least_step), dimension
        _, self._tolerance, self._curvatures, self._relevant, self._alike = settings
        self.minima: list[Foot] = []
        self.saddles: list[Foot] = []
        # Near points of the surface where the search cannot settle: at a corner or a jump of g.
        self._strays: list[Foot] = []
        self.noise = 0.0
        self.origin_fails = self.changes_sign = self.capped = False

    @property
    def side(self) -> float:
        """1 if failure lies across the surface from the origin, and -1 if safety does."""
        return -1.0 if self.origin_fails else 1.0

    @property
    def distance(self) -> float:
        """How near the surface comes to the origin."""
        strays = (length(stray.u) for stray in self._strays)
        return min([*(abs(foot.beta) for foot in self.minima), *strays], default=np.inf)

    @property
    def strays(self) -> list[Array]:
        return sorted((each.u for each in self._strays if self._matters(each.u)), key=length)

    def relevant(self) -> list[Foot]:
        """Return the minima that matter beside the nearest one, nearest first."""
        if len(self.minima) < 2:
            return list(self.minima)
        feet = sorted(self.minima, key=lambda p: (round(abs(p.beta), 6), *p.u.round(3)))
        return [foot for foot in feet if foot.beta**2 <= feet[0].beta ** 2 + self._relevant]

    def half_spaces(self) -> Array:
        """Return a row (α, β) for each minimum and stray: failure is near ``α @ u >= β``."""
        rows = [foot.plane for foot in self.relevant()]
        for stray in self.strays:
            rows.append(self.side * np.append(stray / length(stray), length(stray)))
        return np.array(rows).reshape(-1, self.dimension + 1)

    def run(self, start: Array, explore: bool, reach: float = np.inf) -> None:
        """Search from `start`; if that fails, along rays to `reach`; and then all round."""
        first = self.surface.tangent(start)
        self.origin_fails = (self.surface.value(0 * start) if start.any() else first.value) <= 0
        self._follow(first, FARTHEST, explore)
        if not explore:
            return
        if not self.minima:
            self._chase(self._cast_rays(reach))
        if self.distance < np.inf:
            radius = min(np.sqrt(self.distance**2 + self._relevant), FARTHEST)
            self._chase(probes_round(self.side * self.half_spaces()[0], radius))
        # Where there are several modes, those found hide the rest from most of these probes.
        found = 1
        while not self.capped and len(self.half_spaces()) > found:
            found = len(self.half_spaces())
            self._chase(self._probes_between(seed=found))

    def _probes_between(self, seed: int) -> Array:
        """Return points round the middle of the known modes that none of them accounts for."""
        planes, rng = self.half_spaces(), np.random.default_rng(seed)
        middle = (planes[:, :-1] * planes[:, -1:]).mean(axis=0)
        spread = np.sqrt(max(self.distance**2 + self._relevant - middle @ middle, 1)) / 2
        offsets = rng.standard_normal((self.dimension, 64 * min(self.dimension, 32))).clip(
            -2.5, 2.5
        )
        points = middle[:, None] + spread * offsets
        return points[:, self._shortfall(points) > 0][:, :512]

    def across(self, points: Array) -> Array:
        """Return a margin that is at most 0 across the surface from the origin."""
        values = self.surface.g(points)
        return np.where(values == 0, 1e-300, -values) if self.origin_fails else values

    def _matters(self, u: Array) -> bool:
        return bool(u @ u <= self.distance**2 + self._relevant)

    def _follow(self, start: Foot, reach: float, leave_saddles: bool = True) -> None:
        """Record the foot that `start` leads to, and the minima beside it if it is a saddle."""
        known = self.minima + self.saddles
        foot, found = descend(start, reach, self._tolerance, known)
        # Each longer step may uncover coarser rounding.
        while foot not in known and (found or not self.minima):
            noise = noise_near(self.surface.g, foot.u, foot.gradient)
            self.noise = max(self.noise, noise)
            if not 3 * self.surface.noise < noise < _HOPELESS_NOISE:
                break
            self.surface = replace(self.surface, noise=noise)
            foot, found = descend(self.surface.tangent(start.u), reach, self._tolerance, known)
        if not found or foot in known or len(self.saddles) >= MOST_POINTS:
            return
        if abs(foot.beta) > 1e-6 + 4 * self.surface.noise and (foot.beta < 0) != self.origin_fails:
            return  # The far side of a band or an island.
        if self._curvatures and np.abs(foot.curvatures).max(initial=0) > 1e6:
            return  # Two branches of the surface cross here, and it has no tangent plane.
        if not (self._curvatures and foot.is_saddle):
            self.minima.append(foot)
            return
        self.saddles.append(foot)
        if leave_saddles:
            downhill = foot.shape[1][:, np.argmin(foot.beta * foot.curvatures)]
            for side in (1, -1):
                beside = foot.u + side * abs(foot.beta) / 2 * downhill
                self._follow(self.surface.tangent(beside), reach)

    def _cast_rays(self, reach: float) -> Array:
        """Return points just across the surface, along rays that grow until they meet it."""
        n, directions = self.dimension, spread_directions(self.dimension, 64)
        points = np.empty((n, 0))
        for tail in (1e-4, 1e-12, 1e-60, 1e-300):
            grid = RadialGrid(n, tail, 0.5, 1e-3)
            size = max(BLOCK_VALUES // (grid.nodes * n), 1)
            for start in range(0, directions.shape[1], size):
                rays = directions[:, start : start + size]
                found = find_crossings(self.surface.g, rays, grid, np.full(rays.shape[1], 0.5))
                at_once = rays[:, found.starts_failed != self.origin_fails] * grid.inner
                points = np.hstack([points, at_once, rays[:, found.ray] * found.radius * 1.0002])
            self.changes_sign = bool(points.size)
            if self.changes_sign or grid.outer > reach:
                break
        return points

    def _chase(self, points: Array) -> None:
        """Follow up the points across the surface that nothing known accounts for."""
        values = self.across(points)
        points, values = points[:, values <= 0], values[values <= 0]
        while (waiting := np.flatnonzero((shortfall := self._shortfall(points)) > 0)).size:
            # The least explained, and the deepest, which may belong to a mode in larger units.
            order = waiting[np.argsort(-shortfall[waiting], kind="stable")]
            chosen = sorted({*order[:_AT_ONCE], waiting[values[waiting].argmin()]})
            before = len(self.half_spaces())
            known = self.minima + self._strays
            for end in slide(self.across, points.T[chosen], self.surface.step, known, self._alike):
                self._record(end)
            if self.capped or len(self.half_spaces()) == before:
                return
            points, values = np.delete(points, chosen, axis=1), np.delete(values, chosen)

    def _record(self, end: Array) -> None:
        """Add the design point beside the end of a slide, or else the end itself."""
        # A slide can stall at a corner, far short of its nearest point.
        if end @ end > self.distance**2 + 4 * self._relevant:
            return
        here = self.surface.tangent(end)
        if not (self._is_foreign(here) or self._is_short(end)):
            return
        if len(self.half_spaces()) >= MOST_POINTS:
            # Sixteen planes cover a ring well enough, though there is always one more to find.
            self.capped |= self._matters(end) and self._shortfall(end[:, None])[0] > self._alike
            return
        self._follow(here, length(end) + 1)
        if self._is_stray(end) and self._is_stray(nearer := settle(self._unexplained, end)):
            self._strays.append(replace(here, u=nearer))
        elif self._is_foreign(here):
            self._strays.append(here)

    def _is_foreign(self, here: Foot) -> bool:
        known = np.array([foot.slope for foot in self.minima + self._strays])
        return here.has_plane and bool(is_foreign(np.array([here.slope]), known)[0])

    def _is_short(self, point: Array) -> bool:
        return bool(self._shortfall(point[:, None])[0] > 0)

    def _is_stray(self, point: Array) -> bool:
        return self._is_short(point) and not any(self._leads_to(point, f) for f in self.minima)

    def _unexplained(self, points: Array) -> Array:
        return np.where(self._shortfall(points) > 0, self.across(points), 1.0)

    def _leads_to(self, point: Array, foot: Foot) -> bool:
        """Say whether the surface falls from `point` all the way to `foot`, however gently."""
        far, near = length(point), length(foot.u)
        if far < near - 0.01 - 4 * self.surface.noise or point @ foot.u <= 0:
            return False
        chord = np.linspace(point, foot.u, 12).T
        arc = chord / np.linalg.norm(chord, axis=0) * np.linspace(far, near, 12)
        return bool((self.across((1.005 + 2 * self.surface.noise) * arc) <= 0).all())

    def _shortfall(self, points: Array) -> Array:
        """Return how far the points fall short of the half-spaces; the nearer, if there is none."""
        planes = self.side * self.half_spaces()
        if not planes.size:
            return 1 / (1 + np.linalg.norm(points, axis=0))
        gaps = planes[:, -1:] - planes[:, :-1] @ points
        return gaps.min(axis=0) - 1e-3 - 4 * self.surface.noise
