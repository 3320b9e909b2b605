"""How far each step of the HL–RF iteration goes, and when it has settled."""

from dataclasses import replace

from scipy import optimize

from rel_core._checks import Array
from rel_core.limit_state._form.surface import FARTHEST, ROUGHLY, Foot, length

_LONGEST_STEP = 4.0


class Stepper:
    """Sequential quadratic programming: the steps learn the curvature, and are halved at need."""

    def __init__(self, start: Foot, tolerance: float) -> None:
        self._tolerance, self._surface = tolerance, start.surface
        # Of the Lagrangian's Hessian. While it is the identity, a step is plain HL–RF.
        self._inverse = optimize.BFGS("damp_update", init_scale=1.0)
        self._inverse.initialize(len(start.u), "inv_hess")

    def has_settled(self, here: Foot, movement: float) -> bool:
        if movement < ROUGHLY and self._tolerance < ROUGHLY and not here.surface.central:
            # Forward differences are half the price, but central ones give the last digits.
            self._surface = replace(here.surface, central=True)
            return False
        return movement < self._tolerance + here.blur + 2 * here.surface.noise

    def towards(self, target: Array, here: Foot) -> Foot | None:
        """Return the next guess; None if no step gains anything."""
        u, alpha, gap = here.u, here.alpha, here.alpha @ (target - here.u)
        along_u, along_alpha = self._inverse.dot(u), self._inverse.dot(alpha)
        multiplier = (gap + alpha @ along_u) / (alpha @ along_alpha)
        step = multiplier * along_alpha - along_u
        if self._surface is not here.surface:
            return self._surface.tangent(u + step)
        step /= max(length(step) / _LONGEST_STEP, 1.0)
        # Equation form-damped: halve the step until it lowers |u|²/2 plus a multiple of |g|.
        for halvings in range(12):
            if length(u + step) < FARTHEST:
                # A short step is nearly always taken, so its gradient comes in the same batch.
                there = None if halvings or length(step) > 0.5 else self._surface.tangent(u + step)
                value = there.value if there else self._surface.value(u + step)
                worsening = (abs(value) - abs(here.value)) / here.slope - self._surface.noise
                # Close in, the surface's own bend makes even the best step look slightly bad.
                slack = ROUGHLY**2 * (length(step) < 2 * ROUGHLY)
                if step @ (u + step / 2) + (2 * abs(multiplier) + 0.1) * worsening < slack:
                    there = there or self._surface.tangent(u + step, value)
                    # Across a jump or a change of units, the change of slope is no curvature.
                    if 1e-4 < there.slope / here.slope < 1e4 and length(step) > 3 * here.blur:
                        turn = multiplier * (there.gradient - here.gradient) / here.slope
                        self._inverse.update(step, step + turn)
                    return there
            step = step / 2
        return None
