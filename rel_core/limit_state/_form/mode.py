"""The search for all the design points of one mode."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from rel_core._checks import Array
from rel_core.limit_state._form import by_sign
from rel_core.limit_state._form.pieces import Piece, corner, mass
from rel_core.limit_state._form.surface import ROUGHLY, Foot, Surface, length, slant
from rel_core.limit_state._running.evaluator import Evaluator, Margin
from rel_core.limit_state._running.model import LARGEST_VALUE

Iteration = Callable[[Foot, float, Sequence[Foot]], tuple[Foot, bool]]


@dataclass
class Mode:
    """Here "failure" is the side of the surface away from the origin: `surface` is `side` * g."""

    g: Evaluator
    surface: Surface
    side: float
    iterate: Iteration
    tolerance: float
    explore: bool
    # 1 for FORM and 2 for SORM. Sampling, with 0, needs only rough centres and no curvatures.
    order: int
    # One with no foot marks failure that was seen, and could not be followed.
    pieces: list[Piece] = field(default_factory=list)

    def within(self, reach: float) -> list[Piece]:
        """Return the nearest piece, and the others that come within `reach` and are no saddles."""
        ordered = sorted(self.pieces, key=lambda p: (round(p.distance, 4), *p.centre.round(2)))
        return ordered[:1] + [
            p for p in ordered[1:] if p.distance <= reach and not (p.foot and p.foot.is_saddle)
        ]

    def failure(self) -> list[Piece]:
        """Return the pieces of the true failure region."""
        pieces = self.within(np.inf)
        if self.side > 0:
            return pieces
        # Safety lies in the pieces, so failure is short of one plane of each.
        foot = pieces[0].foot.flipped() if pieces and pieces[0].foot else None
        choices = itertools.product(*(-piece.planes for piece in pieces))
        return [Piece(np.array(rows).reshape(-1, self.g.dimension + 1), foot) for rows in choices]

    def shortfall(self, points: Array) -> Array:
        """Return how far the points fall short of every piece; with none, their nearness."""
        gaps = [p.shortfall(points) - ROUGHLY - 4 * self.surface.noise for p in self.pieces]
        return np.min(gaps, axis=0) if gaps else 1 / (1 + np.linalg.norm(points, axis=0))

    def begin(self, start: Foot) -> None:
        """Search from one start. Where that breaks down beside failure, go on by the sign of g."""
        end, found = self._follow(start)
        if not found and length(end.u) > 1e-6 and self.surface.value(behind := 1.03 * end.u) <= 0:
            self._enclose(behind)

    def chase(self, points: Array, values: Array, most: int) -> None:
        """Follow up the failed points that no piece accounts for, until some lead nowhere new."""
        points, values, fruitless = points[:, values <= 0], values[values <= 0], 0
        while ((shortfall := self.shortfall(points)) > 0).any() and len(self.pieces) < most:
            # The least explained, and then the deepest, which may be of a mode in larger units.
            i = np.argmax(np.where(shortfall > 0, -values if fruitless == 1 else shortfall, -1))
            before = len(self.pieces)
            self._pursue(self.surface.tangent(points[:, i]))
            points, values = np.delete(points, i, axis=1), np.delete(values, i)
            fruitless = 0 if len(self.pieces) > before else fruitless + 1
            if fruitless == (2 if before == 1 else 4):
                return

    def _pursue(self, failed: Foot) -> None:
        end, found = self._follow(failed)
        if self.shortfall(failed.u[:, None]) <= 0:
            return
        # The iteration has slipped on to another mode, unless one curved sheet holds both points.
        same_units = found and failed.has_plane and 0.03 < failed.slope / end.slope < 30
        flat = self.order and not end.measured_curvatures.round(3).any()
        if flat or not same_units or _along(self.surface.g, failed.u, end.u)[1]:
            self._enclose(failed.u)

    def _follow(self, start: Foot) -> tuple[Foot, bool]:
        """Run the iteration, and record its end if that is a new design point."""
        known, spent = [piece.foot for piece in self.pieces if piece.foot], self.g.count
        foot, found = self.iterate(start, self.tolerance, known)
        if foot in known:
            return foot, True
        wandered = self.g.count - spent > 3 * (len(start.u) + 1)
        with self.g.checking():
            plain = found and not self.explore and _looks_plain(foot)
            noise = 0.0 if plain or known else foot.measure_noise()
        if 3 * self.surface.noise < noise < 0.25:  # Any more is a jump, which no step can smooth.
            self.surface = replace(self.surface, noise=noise, central=True)
            return self._follow(self.surface.tangent(start.u))
        if found := found and (plain or self._is_smooth(foot)):
            self._record(foot, before=wandered or not plain, behind=not plain)
        return foot, found

    def _is_smooth(self, foot: Foot) -> bool:
        """Look for a kink. Measure the curvatures, or their mean if they are many and small."""
        n, order = len(foot.u), self.order
        many = order == 1 and n > 6
        with self.g.checking(order < 2):
            across = foot.bends(foot.alpha[:, None]) / 5
            if many:
                foot.measure_mean_curvature()
            slight = n > 40 or abs(foot.beta * foot.measured_curvatures.sum()) < 0.65
            bends = foot.measured_curvatures if not order or (many and slight) else foot.curvatures
        sharp = np.abs([*across, *bends]).max() * self.surface.least_step > 0.05
        return not sharp or self.surface.value(1.03 * foot.u) > 0  # A thin band is as sharp.

    def _record(self, foot: Foot, before: bool, behind: bool) -> None:
        """Add a design point's piece, after looking for failure before it and safety behind."""
        slack, planes = 2 * ROUGHLY + 5 * self.surface.noise, [foot.plane]
        with self.g.checking():
            if behind and foot.beta > 0:
                # If safety resumes within 97% of the tail behind the point, the piece is a band.
                tails = special.log_ndtr(-foot.beta) + np.log([0.8, 0.45, 0.15, 0.03])
                points = np.outer(foot.alpha, 4 * self.surface.noise - special.ndtri_exp(tails))
                values = self.surface.g(points)
                for safe in points.T[(values > 0) & (values < LARGEST_VALUE)][:1]:
                    end = by_sign.crossing(self.surface, safe, foot.u)
                    planes.append(-np.append(foot.alpha, length(end)))
            if foot.beta > -slack:  # Otherwise it is on the far side of a band or an island.
                self.pieces.append(Piece(np.array(planes), foot))
            if before and abs(foot.beta) > slack:
                short = foot.u * (1 - slack / abs(foot.beta))
                nearer = _along(self.surface.g, short * 1e-3, short)[0]
                for point in nearer.T[self.shortfall(nearer) > 0][:1]:
                    edge = by_sign.crossing(self.surface, 0 * point, point)
                    self._pursue(self.surface.tangent(edge))

    def _enclose(self, inside: Array) -> None:
        # The sign of g cannot be followed in a band, whose other side is always close.
        if (thin := self.surface.value(1.1 * inside) > 0) and any(p.is_band for p in self.pieces):
            return
        if thin or (faces := by_sign.enclose(self.surface, inside, self.pieces)) is None:
            edge = by_sign.crossing(self.surface, 0 * inside, inside)
            return self.pieces.append(Piece(np.append(inside / length(inside), length(edge))[None]))
        piece = corner(faces)
        known = [p.planes for p in self.pieces if p.shortfall(piece.centre[:, None]) < 0.3]
        if known and mass([*known, faces]) < (1.06 if self.order else 1.003) * mass(known):
            return  # Only the fringe of a surface that bends towards the origin.
        if (foot := piece.foot) and not known and (faces[:, :-1] @ foot.alpha).min() > 0.95:
            start = by_sign.seen_along(self.surface, foot.alpha, 1e-11).tangent(foot.u)
            foot, found = self.iterate(start, self.tolerance, [])
            if found and length(foot.u - piece.centre) < 1:
                return self._record(foot, before=False, behind=True)
            if found and len(faces) == 1 and self.shortfall(foot.u[:, None]) <= 0:
                return  # A saddle, from which the surface falls to a known point.
        self.pieces.append(piece)


def _looks_plain(foot: Foot) -> bool:
    """Try one point beside a design point. Rounding, a kink or a strong bend would all show."""
    n = len(foot.u)
    aside = slant(n) - (slant(n) @ foot.alpha) * foot.alpha
    rise = foot.surface.value(foot.u + 0.1 * aside / max(length(aside), 1e-9)) / foot.slope
    bend = (n - 1) * max(abs(foot.beta), 1) * 2 * rise / 0.1**2  # About the sum of the βκ.
    return bool(foot.gradient.all()) and -0.6 < bend < 1.2


def _along(g: Margin, start: Array, end: Array) -> tuple[Array, bool]:
    """Return the points tried on a line at which g <= 0, and whether g has a kink or a pole there.

    A pole hides a thin band between any points tried. But it spoils the differences round it, and
    they grow as the search closes in, where those of a smooth g soon die away.
    """
    points = np.linspace(start, end, max(int(1.5 * np.linalg.norm(end - start)), 5) + 1).T
    values = g(points)
    failed, worst, least = [points[:, values <= 0]], 0.0, 2e-3 * np.ptp(values)
    while len(failed) < 14 and values.max() < LARGEST_VALUE:
        bumps = np.abs(np.diff(values, 4))
        if not bumps.max() > max(least, worst / 5):
            break
        worst, first = max(worst, bumps.max()), bumps.argmax()
        points = np.linspace(points[:, first], points[:, first + 4], 9).T
        values = np.insert(values[first : first + 5], [1, 2, 3, 4], g(points[:, 1::2]))
        failed.append(points[:, values <= 0])
    return np.hstack(failed), len(failed) > 2
