"""A system as a union of polyhedra, one round each design point of each cut set."""

import itertools
from dataclasses import dataclass, field

import numpy as np
from scipy import linalg, optimize

from rel_core._checks import Array
from rel_core._polyhedron import nearest_point
from rel_core.limit_state._form.design_points import MOST_POINTS, DesignPointSearch, Settings
from rel_core.limit_state._form.surface import Foot, Surface
from rel_core.limit_state._problem.arguments import CutSet
from rel_core.limit_state._running.evaluator import Evaluator

# A surface farther than this from a design point bounds none of its probability.
_OUT_OF_REACH = 7.0


@dataclass(frozen=True, eq=False)
class Piece:
    """The region ``α @ u >= β`` for every row (α, β) of `planes`."""

    cut: CutSet
    planes: Array
    # The design point; None at a corner or a jump inside a mode, and where no surface holds it.
    foot: Foot | None

    @property
    def centre(self) -> Array:
        """The likeliest point."""
        if len(self.planes) == 1:
            return self.planes[0, :-1] * max(self.planes[0, -1], 0)
        point = nearest_point(self.planes[:, :-1], self.planes[:, -1])
        return np.full(self.planes.shape[1] - 1, np.inf) if point is None else point


@dataclass
class SystemSearch:
    """The design points of each mode, and from those, of each cut set."""

    g: Evaluator
    settings: Settings
    modes: dict[str, DesignPointSearch] = field(default_factory=dict)
    # The cut sets whose joint design point was not found, or that have too many.
    unsolved: list[CutSet] = field(default_factory=list)
    _joint: dict[CutSet, list[Piece]] = field(default_factory=dict)

    def run(self, start: Array, explore: bool) -> None:
        nearest = np.inf
        for cut in self.g.cuts:
            for mode in cut:
                if mode in self.modes:
                    continue
                search = DesignPointSearch(
                    lambda u, m=mode: self.g.values(u, [m])[0], len(start), self.settings
                )
                self.modes[mode], reach = search, np.sqrt(nearest**2 + 2 * self.settings.relevant)
                search.run(start, explore, reach)
                # Only exploring can tell a mode that never fails from a search that stalled.
                if self.g.is_system and not (explore or search.minima or search.saddles):
                    search.run(start, True, reach)
            if len(cut) > 1:
                self._joint[cut] = self._intersect(cut)
            elif not self.modes[cut[0]].origin_fails:
                nearest = min(nearest, self.modes[cut[0]].distance)

    def pieces(self) -> list[Piece]:
        """Return what has been found so far."""
        found = []
        for cut in self.g.cuts:
            if len(cut) == 1 and cut[0] in self.modes:
                found += self._alone(cut[0])
            found += self._joint.get(cut, [])
        return found

    def _alone(self, mode: str) -> list[Piece]:
        search = self.modes[mode]
        planes, feet = search.half_spaces(), search.relevant()
        if search.origin_fails:
            # It is safety that lies beyond each plane, so failure is where they all agree.
            return [Piece((mode,), planes, feet[0] if feet else None)]
        pairs = itertools.zip_longest(planes, feet)
        return [Piece((mode,), plane[None], foot) for plane, foot in pairs]

    def _intersect(self, cut: CutSet) -> list[Piece]:
        choices = list(itertools.islice(itertools.product(*map(self._alone, cut)), 4 * MOST_POINTS))
        if len(choices) == 4 * MOST_POINTS:
            self.unsolved.append(cut)
        found: list[Piece] = []
        for choice in choices:
            # The modes' own planes give a start, and stand in if the search from it fails.
            rough = Piece(cut, np.vstack([piece.planes for piece in choice]), None)
            feet = [piece.foot for piece in choice if piece.foot is not None]
            start, feasible = rough.centre, np.isfinite(rough.centre).all()
            smooth = len(feet) == sum(bool(piece.planes.size) for piece in choice)
            piece = rough
            if smooth and start.any():
                piece = _joint_piece(cut, feet, start if feasible else feet[0].u) or rough
                if piece is rough and feasible:
                    self.unsolved.append(cut)
            centre = piece.centre
            if np.isfinite(centre).all() and all(
                np.linalg.norm(centre - other.centre) > 0.1 for other in found
            ):
                found.append(piece)
        return found


def _joint_piece(cut: CutSet, feet: list[Foot], start: Array) -> Piece | None:
    """Find the nearest point at which all the modes fail, and linearise each of them there."""
    surfaces, slopes = [foot.surface for foot in feet], np.array([foot.slope for foot in feet])
    noise = max(surface.noise for surface in surfaces)

    def depths(u: Array) -> Array:
        return np.clip(-np.array([surface.value(u) for surface in surfaces]) / slopes, -1e9, 1e9)

    def gradients(u: Array) -> Array:
        rows = np.array([surface.tangent(u).gradient for surface in surfaces])
        return np.clip(-rows / slopes[:, None], -1e9, 1e9)

    with np.errstate(over="ignore"):
        u = optimize.minimize(
            lambda u: (u @ u / 2, u),
            start,
            jac=True,
            method="SLSQP",
            constraints={"type": "ineq", "fun": depths, "jac": gradients},
            options={"ftol": 1e-9 + 10 * noise, "maxiter": 50},
        ).x
    touching = [foot for surface in surfaces if (foot := _project(surface, u))]
    planes = np.array([foot.plane for foot in touching])
    # The point is right if its own linearisation would not move it, whatever the solver says.
    centre = nearest_point(planes[:, :-1], planes[:, -1]) if touching else None
    slack = 0.05 + 5 * noise / surfaces[0].step * np.linalg.norm(u) * np.sqrt(len(u))
    if centre is None or np.linalg.norm(centre - u) > slack or depths(u).min() < -slack:
        return None
    return Piece(cut, planes, _joint_foot(touching, planes, centre))


def _project(surface: Surface, u: Array) -> Foot | None:
    """Return a point of the surface near `u`, by Newton's steps; None if there is none."""
    point = u
    for _ in range(12):
        foot = surface.tangent(point)
        if not foot.has_plane or np.linalg.norm(point - u) > _OUT_OF_REACH:
            return None
        gap = foot.value / foot.slope
        if abs(gap) < 1e-3 + 4 * surface.noise:
            break
        point = point + foot.alpha * np.clip(gap, -2, 2)
    return foot


def _joint_foot(touching: list[Foot], planes: Array, centre: Array) -> Foot | None:
    """Return the foot of the Lagrangian, whose curvature along the edge is that of the corner."""
    active = np.flatnonzero(planes[:, :-1] @ centre - planes[:, -1] < 1e-6)
    if not (active.size and centre.any()):
        return None
    normals, feet = planes[active, :-1], [touching[i] for i in active]
    multipliers = optimize.nnls(normals.T, centre / linalg.norm(centre))[0]

    def lagrangian(u: Array) -> Array:
        values = [foot.surface.g(u) / foot.slope for foot in feet]
        return multipliers @ np.array(values)

    roughest = max((foot.surface for foot in feet), key=lambda surface: surface.noise)
    surface = Surface(lagrangian, roughest.least_step, roughest.noise)
    return Foot(surface, centre, surface.value(centre), -multipliers @ normals, meeting=normals)
