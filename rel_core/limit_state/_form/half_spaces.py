"""The probability beyond the planes or paraboloids that touch the design points."""

import numpy as np
from scipy import integrate, special

from rel_core._checks import Array, ConvergenceError
from rel_core.limit_state._form.surface import Foot
from rel_core.limit_state._running.verdict import ADVICE, NAME_THE_MODES


def breitung(foot: Foot) -> float:
    """Return the β of the plane that cuts off the same probability as the paraboloid."""
    log_tail = special.log_ndtr(-abs(foot.beta)) + foot.log_correction
    if log_tail >= 0:
        raise ConvergenceError(
            "SORM does not apply: the surface curves round the origin so closely that Breitung's "
            f"formula gives no probability (β = {foot.beta:.4g}, and 1 + βκ falls to "
            f"{(1 + foot.beta * foot.curvatures).min():.3g}); {NAME_THE_MODES}, or else {ADVICE}"
        )
    return float(-special.ndtri_exp(log_tail) * (-1 if foot.beta < 0 else 1))


def union_index(distances: Array, normals: Array) -> float:
    """Return the reliability index of a union of half-spaces, by Ditlevsen's upper bound."""
    if len(distances) == 1:
        return float(distances[0])
    total = special.ndtr(-distances).sum()
    for i in range(1, len(distances)):
        total -= max(overlap(distances[i], distances[j], normals[i] @ normals[j]) for j in range(i))
    return float(-special.ndtri(min(total, 1.0)))


def overlap(a: float, b: float, correlation: float) -> float:
    """Return the probability that two standard normal variables exceed a and b, after Plackett."""

    def density(angle: float) -> float:
        return np.exp(-((a - b * np.sin(angle)) ** 2) / (2 * np.cos(angle) ** 2) - b**2 / 2)

    tolerance = max(1e-11 * special.ndtr(-min(a, b)), 1e-300)
    added = integrate.quad(density, 0, np.arcsin(np.clip(correlation, -1, 1)), epsabs=tolerance)[0]
    return max(special.ndtr(-a) * special.ndtr(-b) + added / (2 * np.pi), 0.0)
