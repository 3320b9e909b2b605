"""The search from one start for a point of g = 0 that is nearer the origin than its neighbours."""

import math
from collections.abc import Sequence

import numpy as np

from rel_core._checks import Array
from rel_core.limit_state._form.surface import Foot

_LONGEST_STEP = 4.0
_ITERATIONS = 100


def descend(here: Foot, reach: float, tolerance: float, known: Sequence[Foot]) -> tuple[Foot, bool]:
    """Minimise |u|²/2 on g = 0; return where that ended, and whether it is a true foot.

    This is sequential quadratic programming. The first step is Hasofer, Lind, Rackwitz and
    Fiessler's. Later ones learn the curvature, without which that iteration circles on a
    strongly curved surface. A search that comes to a `known` foot returns that one.
    """
    surface, inverse = here.surface, np.eye(len(here.u))
    wobble = surface.noise * math.sqrt(len(here.u)) / surface.step
    for _ in range(_ITERATIONS):
        if not here.has_plane:
            return here, False
        for foot in known:
            if here.alpha @ foot.alpha > 0.9 and _is_beside(here.u, foot):
                return foot, True
        u, normal, gap = here.u, -here.alpha, here.value / here.slope
        sideways, blur = length(u - (u @ normal) * normal), wobble * length(u)
        square = sideways < tolerance + blur
        if square and here.on_surface and abs(gap) < tolerance / 100 + 2 * surface.noise:
            break
        along_u, along_normal = inverse @ u, inverse @ normal
        multiplier = float((gap - normal @ along_u) / (normal @ along_normal))
        moved = _line_search(here, -along_u - multiplier * along_normal, multiplier, reach)
        if moved is None:
            break
        last, here = here, moved
        if here.has_plane and length(change := here.u - u) > 3 * blur:
            with np.errstate(all="ignore"):
                turn = multiplier * (here.gradient - last.gradient) / last.slope
                inverse = _updated(inverse, change, change + turn)
    # Rounding in g can stall the search just short of the strict test.
    slack = max(tolerance, 1e-2)
    close = abs(gap) < slack / 100 + 4 * surface.noise and sideways < slack + 4 * blur
    # Beside a jump in g the gap looks small, however far off the surface is.
    return here, bool(close and here.has_plane and here.on_surface)


def length(vector: Array) -> float:
    return math.sqrt(vector @ vector)


def _is_beside(u: Array, foot: Foot) -> bool:
    return length(u - foot.u) < 0.05 + 0.05 * abs(foot.beta) + foot.surface.step


def _line_search(here: Foot, step: Array, multiplier: float, reach: float) -> Foot | None:
    surface, step = here.surface, step / max(length(step) / _LONGEST_STEP, 1.0)
    for halvings in range(16):
        if length(trial := here.u + step) <= reach:
            # The whole step is nearly always taken, so its gradient comes in the same batch.
            there = None if halvings else surface.tangent(trial)
            value = there.value if there else surface.value(trial)
            worsening = (abs(value) - abs(here.value)) / here.slope - surface.noise
            if step @ (here.u + step / 2) + (2 * abs(multiplier) + 0.1) * worsening < 0:
                return there or surface.tangent(trial)
        step = step / 2
    return None


def _updated(inverse: Array, step: Array, change: Array) -> Array:
    """Return the BFGS update of the inverse Hessian, damped to keep it positive definite."""
    expected = inverse @ change
    curvature = change @ expected
    if step @ change < 0.2 * curvature:
        blend = 0.8 * curvature / (curvature - step @ change)
        step = blend * step + (1 - blend) * expected
    scaled = step / (step @ change)
    cross = scaled[:, None] * (expected - (scaled * curvature + step) / 2)
    updated = inverse - cross - cross.T
    diagonal = updated.diagonal()
    return updated if 1e-8 < diagonal.min() <= diagonal.max() < 1e8 else np.eye(len(step))
