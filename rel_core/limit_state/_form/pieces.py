"""The failure region as a union of polyhedra, and the design points of their corners."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from rel_core._checks import Array
from rel_core._polyhedron import mass_inside, mass_of_union, nearest_point, points_for
from rel_core.limit_state._form.surface import Foot, Surface, length


@dataclass(eq=False)
class Piece:
    """The region ``α @ u >= β`` for every row (α, β) of `planes`."""

    planes: Array
    # The design point; None if the planes are only a guess.
    foot: Foot | None = None
    cut: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        alphas, betas = self.planes[:, :-1], self.planes[:, -1]
        point = alphas[0] * max(betas[0], 0) if len(betas) == 1 else nearest_point(alphas, betas)
        # The likeliest point; infinite if the region is empty.
        self.centre = np.full(alphas.shape[1], np.inf) if point is None else point
        self.distance = length(self.centre)

    @cached_property
    def index(self) -> float:
        """The distance of a plane with as much probability beyond it; at least 0."""
        return max(-special.ndtri(mass([self.planes])), 0)

    @property
    def is_band(self) -> bool:
        return len(self.planes) == 2 and self.foot is not None and self.foot.meeting is None

    def shortfall(self, points: Array) -> Array:
        """Return how far each column falls short of the region; at most 0 inside it."""
        return (self.planes[:, -1:] - self.planes[:, :-1] @ points).max(axis=0, initial=-np.inf)


def mass(regions: list[Array]) -> float:
    """Return the probability of a union of regions, each given by its planes."""
    if len(regions) > 1 and all(planes.size for planes in regions):
        return min(mass_of_union([(-planes[:, :-1], -planes[:, -1]) for planes in regions]), 1.0)
    planes = min(regions, key=len, default=np.array([[np.inf]]))
    if len(planes) < 2:
        return float(special.ndtr(-planes[:, -1]).prod())
    return float(mass_inside(-planes[:, :-1], -planes[:, -1], points_for(20 * len(planes)))[0])


def corner(planes: Array, faces: list[Foot] | None = None) -> Piece:
    """Return a polyhedron with its design point. Its edges curve as the surfaces of `faces` do."""
    piece = Piece(planes)
    if not (planes.size and piece.distance < np.inf):
        return piece
    touching = planes @ np.append(piece.centre, -1) < 1e-6
    alpha = piece.centre / piece.distance if piece.distance else planes[planes[:, -1].argmax(), :-1]
    multipliers = optimize.nnls(planes[:, :-1].T * touching, alpha)[0]

    def lagrangian(u: Array) -> Array:
        pairs = zip(multipliers, faces or [], strict=False)
        return sum((each * face.surface.g(u) / face.slope for each, face in pairs), 0 * u[0])

    noise = max((face.surface.noise for face in faces or []), default=0)
    meeting = planes[touching, :-1] if touching.any() else alpha[None]
    surface = Surface(lagrangian, 1e-3, noise)
    return Piece(planes, Foot(surface, piece.centre, 0.0, -alpha, meeting))


def intersections(modes: list[list[Piece]]) -> list[Piece]:
    """Return the pieces in which all the modes fail: one for each choice among the modes' own."""
    found = []
    for choice in itertools.product(*modes):
        planes = np.vstack([piece.planes for piece in choice])
        bounded = [piece for piece in choice if piece.planes.size]
        feet = [piece.foot for piece in bounded if piece.foot]
        if len(feet) == len(planes) > 0:
            found.append(_joint_piece(feet))
        else:
            found.append(corner(planes) if len(feet) == len(bounded) else Piece(planes))
    return [piece for piece in found if piece.distance < np.inf]


def _joint_piece(feet: list[Foot]) -> Piece:
    """Move each mode's tangent plane to the corner of them all, until that stays where it is."""
    u, share, last = feet[0].u, 1.0, np.inf
    blur = max(foot.surface.noise / foot.surface.step for foot in feet) * len(u)
    for _ in range(60):
        piece = Piece(np.array([foot.plane for foot in feet]))
        target = piece.centre if piece.distance < np.inf else u
        u, feet = u + share * (target - u), feet.copy()
        for i, foot in enumerate(feet):
            # A surface that is far from the corner bounds none of its probability.
            if abs(gap := foot.beta - foot.alpha @ u) < 7:
                moved = foot.surface.tangent(u + gap * foot.alpha)
                feet[i] = moved if moved.has_plane else foot
        planes = np.array([foot.plane for foot in feet])
        if (change := np.abs(planes - piece.planes).max()) < share * (1e-4 + 5 * blur):
            return corner(planes, feet)
        share, last = max(share / (1 + (change > 0.8 * last)), 0.1), change
    return piece
