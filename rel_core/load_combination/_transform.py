"""The failure probability from its Laplace transform, at a cost that the rates do not affect.

Each redraw starts afresh, so the transform needs only one spell of the sustained load. Sort the
levels by their risk: whatever that load, the levels that it survives then come first.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from rel_core._checks import Array
from rel_core.load_combination._loads import ShockLoad, start_probabilities

# Talbot's contour with Weideman's parameters. If every pole is real and negative, it is good to
# about 1e-13, and relatively so, since the answer is a sum of positive terms 1 − exp(−θt).
_ANGLES = np.pi * (np.arange(15) + 0.5) / 15
_NODES = 30 * (0.5017 * _ANGLES / np.tan(0.6407 * _ANGLES) - 0.6122 + 0.2645j * _ANGLES)
_WEIGHTS = np.exp(_NODES) * (
    1.0034 * (1 / np.tan(0.6407 * _ANGLES) - 0.6407 * _ANGLES / np.sin(0.6407 * _ANGLES) ** 2)
    + 0.529j
)


@dataclass(frozen=True, eq=False)
class IndependentShocks:
    """The share of the shocks that has each level. Unlike a matrix, it may have many thousands."""

    rate: float
    stationary: Array


def without_memory(
    redraw_rate: float, shocks: IndependentShocks, alone: float, with_shock: Array, durations: Array
) -> Array:
    """Return what `failure_by_time` does. Given the sustained load, fatal shocks are Poisson."""
    # Bands of the sustained load, from the largest down, and the rate of fatal shocks in each.
    order = np.argsort(with_shock)
    widths = np.diff(np.concatenate([[alone], with_shock[order], [1]]))
    fatal = shocks.rate * np.append(shocks.stationary[order][::-1].cumsum()[::-1], 0)
    result = np.full(durations.shape, alone)
    for place in np.flatnonzero(durations):
        hazards, redraws = fatal * durations[place], redraw_rate * durations[place]
        spells = widths / (_NODES[:, None] + redraws + hazards)
        # A redraw starts afresh: f = alone + Σ spells · (hazards + redraws · f), solved for f.
        failing = alone + spells @ hazards
        density = failing / (failing + _NODES * spells.sum(axis=1))
        result[place] = (_WEIGHTS @ (density / _NODES)).imag
    return np.clip(result, alone, 1)


def with_memory(
    redraw_rate: float, shocks: ShockLoad, alone: float, with_shock: Array, duration: float
) -> float:
    """Return the same for one duration, or NaN if the contour may not hold the poles."""
    redraws, struck = redraw_rate * duration, shocks.rate * duration
    # A chain that is still going round a cycle at the end has poles far from the real axis.
    poles = struck * (np.linalg.eigvals(shocks.transition) - 1)
    if np.any((poles.real > -30) & (np.abs(poles.imag) > 8 - poles.real / 4)):
        return np.nan
    order = np.argsort(with_shock)
    moves, risks = struck * shocks.transition[np.ix_(order, order)], with_shock[order]
    start = (start_probabilities(shocks) @ shocks.transition)[order]

    def density(s: complex) -> complex:
        """Solve for the transform of the failure time, given the level of the next shock."""
        # The factors of a leading block are blocks of the factors, so one pair serves every band.
        factors = _factorised(-moves.astype(complex), np.full(len(order), s + redraws))
        spells = linalg.solve_triangular(
            factors, np.eye(len(order)), lower=True, unit_diagonal=True
        )
        fatal = (risks - alone) / (s + redraws + struck)
        renewal = (1 - redraws * fatal[:, None]) * np.triu(factors)
        renewal -= redraws * (1 - risks[:, None]) * spells
        failing, lengths = alone + struck * fatal, spells.sum(axis=1)
        renewal = _factorised(renewal, (s + redraws * failing) * lengths)
        return start @ linalg.lu_solve(
            (renewal, np.arange(len(order))), (s + redraws) * failing * lengths
        )

    # A smaller contour must give the same, and more nearly so where stepping is affordable.
    allowed = np.clip(1e-14 * struck, 1e-9, 1e-4)
    first, second = (
        (_WEIGHTS * np.exp((size - 1) * _NODES) / _NODES @ [density(s) for s in size * _NODES]).imag
        for size in (1, 0.9)
    )
    return float(np.clip(first, alone, 1)) if abs(second - first) <= allowed * first else np.nan


def _factorised(matrix: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """Overwrite a matrix with its LU factors, with no exchange of rows.

    Its diagonal is found from the `sums` of its rows, so that a rare failure is not rounded away.
    """
    if len(matrix) <= 32:
        for k in range(len(matrix)):
            matrix[k, k] = sums[k] - matrix[k, k + 1 :].sum()
            matrix[k + 1 :, k] /= matrix[k, k]
            matrix[k + 1 :, k + 1 :] -= np.outer(matrix[k + 1 :, k], matrix[k, k + 1 :])
            sums[k + 1 :] -= matrix[k + 1 :, k] * sums[k]
        return matrix
    head, tail = slice(len(matrix) // 2), slice(len(matrix) // 2, None)
    corner = _factorised(matrix[head, head], sums[head] - matrix[head, tail].sum(axis=1))
    right = np.column_stack([matrix[head, tail], sums[head]])
    right = linalg.solve_triangular(corner, right, lower=True, unit_diagonal=True)
    matrix[tail, head] = left = linalg.solve_triangular(corner, matrix[tail, head].T, trans="T").T
    matrix[head, tail] = right[:, :-1]
    matrix[tail, tail] -= left @ right[:, :-1]
    _factorised(matrix[tail, tail], sums[tail] - left @ right[:, -1])
    return matrix
