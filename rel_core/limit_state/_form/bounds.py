"""Bounds on the failure probability of a series system, from its modes alone and in pairs."""

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from rel_core._checks import Array
from rel_core.limit_state._form.approximation import mass, union_mass
from rel_core.limit_state._form.form import NEGLIGIBLE, approximate
from rel_core.limit_state._form.half_spaces import overlap
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._running.evaluator import Evaluator


@dataclass(frozen=True, kw_only=True)
class SystemBounds:
    """What `system_bounds` returns.

    Attributes
    ----------
    simple : tuple of float
        The largest of the modes' probabilities, and their sum (at most 1). These hold whatever
        the correlations.
    ditlevsen : tuple of float
        The narrower (lower, upper) that also use each pair's joint probability, with the modes
        taken likeliest first.
    modes : dict
        Each mode's probability, likeliest first.
    evaluations : int
    notes : tuple of str
        The warnings that the run gave.
    """

    simple: tuple[float, float]
    ditlevsen: tuple[float, float]
    modes: dict[str, float]
    evaluations: int
    notes: tuple[str, ...]


def system_bounds(
    problem: Problem,
    *,
    max_evaluations: int = 1_000_000,
    executor: Executor | None = None,
    batch_size: int | None = None,
    progress: bool = False,
) -> SystemBounds:
    """Return the simple bounds and Ditlevsen's, for a series system of named modes.

    Each mode is replaced by its tangent plane, as in `form`, whose warnings this shares. So the
    bounds are exact for linear modes of normal variables, and otherwise carry FORM's error.

    Parameters
    ----------
    problem : Problem
    max_evaluations, executor, batch_size, progress
        See `rel_core.limit_state`.

    Examples
    --------
    >>> from scipy import stats
    >>> modes = {"a": lambda x, y: 2 - x, "b": lambda x, y: 2 - y}
    >>> bounds = system_bounds(Problem(modes, [stats.norm()] * 2))
    >>> print(*(f"{p:.5f}" for p in bounds.simple + bounds.ditlevsen))
    0.02275 0.04550 0.04498 0.04498
    """
    with Evaluator(
        problem, max_evaluations, executor, batch_size, progress, negligible=NEGLIGIBLE
    ) as g:
        if not g.is_system or max(map(len, g.cuts)) > 1:
            raise ValueError(
                f"problem must be a series system of named modes, got {problem!r}; "
                "form takes any system"
            )
        problem._require_continuous("system_bounds")
        result, search = approximate("FORM", g, None, True, 1e-3)
    pieces = search.pieces()
    regions = [[piece.planes for piece in pieces if piece.cut == cut] for cut in result.cut_sets]
    each = list(result.cut_sets.values())
    lower = upper = each[0]
    for i in range(1, len(each)):
        pairs = [_both(regions[i], regions[j]) for j in range(i)]
        lower += max(each[i] - sum(pairs), 0.0)
        upper += max(each[i] - max(pairs), 0.0)
    return SystemBounds(
        simple=(max(each), min(sum(each), 1.0)),
        ditlevsen=(float(min(lower, 1.0)), float(min(upper, 1.0))),
        modes={mode: p for (mode,), p in result.cut_sets.items()},
        evaluations=result.evaluations,
        notes=result.notes,
    )


def _both(first: list[Array], second: list[Array]) -> float:
    """Return the probability that two modes fail, each a union of regions."""
    joint = [np.vstack([a, b]) for a in first for b in second]
    if len(joint) != 1:
        return union_mass(joint)
    if len(planes := joint[0]) != 2:
        return mass(planes)
    return overlap(planes[0, -1], planes[1, -1], float(planes[0, :-1] @ planes[1, :-1]))
