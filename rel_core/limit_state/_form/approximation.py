"""From design points to a probability: for one surface, and for a system of named modes."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from rel_core._checks import Array, ConvergenceError
from rel_core._polyhedron import mass_inside, mass_of_union, points_for
from rel_core.limit_state._form import form_checks as checks
from rel_core.limit_state._form.cut_sets import Piece, SystemSearch
from rel_core.limit_state._form.design_points import RELEVANT, DesignPointSearch
from rel_core.limit_state._form.half_spaces import breitung, union_index
from rel_core.limit_state._form.surface import Foot
from rel_core.limit_state._problem.arguments import CutSet
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._running.verdict import ADVICE, NAME_THE_MODES


@dataclass
class Approximation:
    """`method` is "FORM" or "SORM". `notes` fills as the checks run, which a budget may end."""

    method: str
    explore: bool
    beta: float = np.nan
    feet: list[tuple[Foot, CutSet]] = field(default_factory=list)
    cut_sets: dict[CutSet, float] = field(default_factory=dict)
    sound: bool = True
    notes: list[str] = field(default_factory=list)

    def of_surface(self, search: DesignPointSearch, problem: Problem, curvatures: bool) -> None:
        feet = self._feet(search, "")
        self.feet = [(foot, ()) for foot in feet]
        self.beta = self._index(search, feet, self.method)
        self.sound = _is_sound(search)
        self.notes += checks.search_notes(search, problem)
        self._check_surface(search, curvatures, "")

    def of_system(self, system: SystemSearch) -> None:
        for mode, search in system.modes.items():
            # A mode that never fails, or always does, needs no design point; nor does a remote one.
            if search.changes_sign and not search.strays:
                self._feet(search, f" for mode {mode!r}")
            if search.saddles and not search.minima:
                raise ConvergenceError(
                    f"{self.method} found only a saddle for mode {mode!r}: try another start, "
                    "or explore"
                )
        pieces = system.pieces()
        if not any(piece.planes.size for piece in pieces):
            state = "certain" if pieces else "impossible"
            raise ConvergenceError(f"{self.method} found no design point: failure seems {state}")
        first_order = np.array([mass(piece.planes) for piece in pieces])
        matters = first_order >= 1e-3 * first_order.max() / len(pieces)
        regions = [
            self._region(piece) if counts else piece.planes
            for piece, counts in zip(pieces, matters, strict=True)
        ]
        self.beta = 0.0 - float(special.ndtri(union_mass(regions)))
        by_cut = {
            cut: union_mass(
                [r for r, piece in zip(regions, pieces, strict=True) if piece.cut == cut]
            )
            for cut in system.g.cuts
        }
        self.cut_sets = dict(sorted(by_cut.items(), key=lambda item: -float(f"{item[1]:.4g}")))
        feet = [(foot, piece.cut) for piece in pieces if (foot := self._foot_of(piece, system))]
        self.feet = sorted(feet, key=lambda each: round(each[0].beta, 6))
        self._check_system(system, pieces)

    def _feet(self, search: DesignPointSearch, where: str) -> list[Foot]:
        if feet := search.relevant() or search.saddles[:1]:
            return feet
        if not (self.explore or where):
            why = "the gradient of g vanished or the search stalled; try another start, or explore"
        elif search.changes_sign:
            why = (
                "g changes sign, but the search did not converge. The surface may have a corner or "
                "a jump at its nearest point, or g may be noisy; "
                f"{NAME_THE_MODES}, or else {ADVICE}"
            )
        elif search.origin_fails:
            why = "g was at most 0 at every point tried, so failure seems to be certain"
        else:
            why = "g was positive at every point tried, so it seems that it never fails"
        raise ConvergenceError(f"{self.method} found no design point{where}: {why}")

    @staticmethod
    def _index(search: DesignPointSearch, feet: list[Foot], method: str) -> float:
        # The union is taken on the side of the surface away from the origin.
        betas = np.array([foot.beta if method == "FORM" else breitung(foot) for foot in feet])
        normals = np.array([foot.alpha for foot in feet])
        return search.side * union_index(search.side * betas, normals) + 0.0

    def _region(self, piece: Piece) -> Array:
        """Return the piece's planes, moved as far as SORM moves its design point."""
        if self.method == "FORM" or piece.foot is None:
            return piece.planes
        planes = piece.planes.copy()
        planes[:, -1] += (
            (breitung(piece.foot) - piece.foot.beta) * planes[:, :-1] @ piece.foot.alpha
        )
        return planes

    @staticmethod
    def _foot_of(piece: Piece, system: SystemSearch) -> Foot | None:
        if piece.foot is not None or len(piece.cut) == 1:
            return piece.foot
        # With no joint point, the mode that is hardest to fail speaks for the cut set.
        own = [foot for mode in piece.cut for foot in system.modes[mode].relevant()[:1]]
        return max(own, key=lambda foot: foot.beta, default=None)

    def _check_surface(self, search: DesignPointSearch, curvatures: bool, prefix: str) -> None:
        feet = search.relevant() or search.saddles[:1]
        notes = checks.shape_notes(self.method, feet, search.saddles, curvatures)
        self.notes += [prefix + note for note in notes]
        if not self.explore:
            return
        foot, side = feet[0], search.side
        further = checks.far_side_notes(search.across, foot, side)
        if not (notes or further or search.strays):
            logs = [
                special.log_ndtr(-side * self._index(search, feet, m))
                for m in ("FORM", self.method)
            ]
            plane = side * foot.plane[None]
            correction, flat = np.exp(logs[1] - logs[0]), not foot.curvatures.round(3).any()
            further = checks.sample_notes(search.across, foot.u, plane, correction, flat)
            further = further or checks.corner_notes(foot)
        self.notes += [prefix + note for note in further]

    def _check_system(self, system: SystemSearch, pieces: list[Piece]) -> None:
        """Check the cut sets that bear on the answer."""
        reach = max(self.beta, 0) ** 2 + RELEVANT + 2 * np.log(len(pieces))
        near = [piece for piece in pieces if piece.centre @ piece.centre <= reach]
        for mode in dict.fromkeys(mode for piece in near for mode in piece.cut):
            search = system.modes[mode]
            if search.changes_sign:
                self._feet(search, f" for mode {mode!r}")
            self.sound &= _is_sound(search)
            notes = checks.search_notes(search, system.g.problem)
            self.notes += [f"in mode {mode!r}, {note}" for note in notes]
        for cut in dict.fromkeys(piece.cut for piece in near):
            piece, search = next(each for each in near if each.cut == cut), system.modes[cut[0]]
            if len(cut) == 1 and search.minima:
                self._check_surface(search, system.settings.curvatures, f"in mode {cut[0]!r}, ")
            elif len(cut) > 1 and self.explore and piece.planes.size:
                correction = mass(self._region(piece)) / mass(piece.planes)
                notes = checks.sample_notes(
                    lambda u, cut=cut: system.g.values(u, cut).max(axis=0),
                    piece.centre,
                    piece.planes,
                    correction,
                )
                self.notes += [f"in cut set {cut}, {note}" for note in notes]
        for cut in dict.fromkeys(system.unsolved):
            if any(piece.cut == cut for piece in near):
                self.sound = False
                self.notes.append(
                    f"the search for the joint design points of {cut} was incomplete, so its modes "
                    f"were linearised one by one; {ADVICE}"
                )


def _is_sound(search: DesignPointSearch) -> bool:
    if not search.minima:
        return not search.saddles
    return not search.capped and search.distance >= abs(search.relevant()[0].beta)


def mass(planes: Array) -> float:
    """Return the probability that ``α @ u >= β`` for every row (α, β)."""
    if len(planes) < 2:
        return float(special.ndtr(-planes[:, -1]).prod())
    return float(mass_inside(-planes[:, :-1], -planes[:, -1], points_for(20 * len(planes)))[0])


def union_mass(regions: list[Array]) -> float:
    if len(regions) < 2 or not all(planes.size for planes in regions):
        return max(map(mass, regions), default=0.0)
    return min(mass_of_union([(-planes[:, :-1], -planes[:, -1]) for planes in regions]), 1.0)
