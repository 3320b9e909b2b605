"""Following a surface by the sign of g alone, where its slope misleads.

That is so at a corner or a jump, where g is clipped at zero, and where it joins modes that are in
different units. Every g here is positive at the origin.
"""

from dataclasses import replace

import numpy as np

from rel_core._checks import Array
from rel_core._numerics import bisect
from rel_core.limit_state._form.pieces import Piece
from rel_core.limit_state._form.surface import Surface, length, slant


def crossing(surface: Surface, safe: Array, failed: Array) -> Array:
    """Return a point of the surface between two points."""
    return bisect(lambda u: surface.g(u) <= 0, safe[:, None], failed[:, None], 1e-5)[:, 0]


def seen_along(surface: Surface, direction: Array, precision: float) -> Surface:
    """Return the same surface, as the zero of the distance to it along a unit vector."""

    def distance(u: Array) -> Array:
        failed = surface.g(u) <= 0
        reach = np.where(failed, -1e-3, 1e-3)
        for _ in range(8):
            if not (short := (surface.g(u + np.outer(direction, reach)) <= 0) == failed).any():
                break
            reach[short] *= 3
        ends = u + np.outer(direction, reach)
        return direction @ (bisect(lambda v: (surface.g(v) <= 0) != failed, u, ends, precision) - u)

    return replace(surface, g=distance)


def enclose(surface: Surface, inside: Array, known: list[Piece]) -> Array | None:
    """Return the planes that bound the failure round `inside`, near its likeliest point.

    Each round cuts off the likeliest point so far by the face that hides it from `inside`. The
    `known` pieces are fenced off. None comes back if the cuts do not close in.
    """
    n, nudge = len(inside), 0.02 + 8 * surface.noise
    faces = fences = np.empty((0, n + 1))
    target = np.zeros(n)
    for _ in range(3 * n + 20):
        # From the surface or a line of symmetry, every chord would end at a corner.
        if not faces.size and surface.value(deeper := 1.1 * inside + 0.05 * slant(n)) <= 0:
            inside = deeper
        chord = (inside - target) / length(inside - target)
        face = seen_along(surface, chord, 5e-7).tangent(crossing(surface, target, inside))
        if not face.has_plane:
            break
        faces = np.vstack([faces, face.plane])
        while np.isfinite(target := Piece(np.vstack([faces, fences])).centre).all():
            if not (over := [p.planes for p in known if p.shortfall(target[:, None]) < -1e-6]):
                break
            fences = np.vstack([fences, -over[0][np.argmin(over[0] @ np.append(inside, -1))]])
        else:
            break
        bends_in = surface.value(target * (1 - nudge / max(length(target), nudge))) <= 0
        within = target + nudge * (inside - target) / max(length(inside - target), nudge)
        if bends_in and not fences.size:
            inside, faces, target = target, faces[:0], np.zeros(n)  # The faces cut off too much.
        elif surface.value(within) <= 0:
            return faces
    return None
