"""Bounds on the failure probability of a series system, from its modes alone and in pairs."""

from concurrent.futures import Executor

import numpy as np

from rel_core.limit_state._form.form import design_point, first_order
from rel_core.limit_state._form.pieces import mass
from rel_core.limit_state._form.report import evaluator, report
from rel_core.limit_state._form.search import Search
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._results import SystemBounds


def system_bounds(
    problem: Problem,
    *,
    max_evaluations: int | None = None,
    executor: Executor | None = None,
    batch_size: int | None = None,
    progress: bool = False,
) -> SystemBounds:
    """Return the simple bounds and Ditlevsen's, for a series system of named modes.

    Each mode is replaced by its tangent plane, as in `form`, whose warnings this shares. So the
    bounds are exact for linear modes of normal variables, and otherwise carry FORM's error. The
    method is that of "Systems" in the book (book/decisions/systems.md).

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
    with evaluator(problem, max_evaluations, executor, batch_size, progress) as g:
        g.values(np.zeros((g.dimension, 1)))  # A g that returns a dict names its modes.
        if not g.is_system or max(map(len, g.cuts)) > 1:
            raise ValueError(
                f"problem must be a series system of named modes, got {problem!r}; "
                "form takes any system"
            )
        search = Search(g, design_point, order=1, few_modes=np.inf)
        result, pieces = report("FORM", search, first_order), search.pieces
    regions = [[piece.planes for piece in pieces if piece.cut == cut] for cut in result.cut_sets]
    each = list(result.cut_sets.values())
    lower = upper = each[0]
    for i in range(1, len(each)):
        # Equation systems-ditlevsen, from the probability that modes i and j both fail.
        pairs = [mass([np.vstack([a, b]) for a in regions[i] for b in own]) for own in regions[:i]]
        lower += max(each[i] - sum(pairs), 0.0)
        upper += max(each[i] - max(pairs), 0.0)
    return SystemBounds(
        simple=(max(each), min(sum(each), 1.0)),  # Equation systems-simple.
        ditlevsen=(float(min(lower, 1.0)), float(min(upper, 1.0))),
        modes={mode: p for (mode,), p in result.cut_sets.items()},
        evaluations=result.evaluations,
        check_evaluations=result.check_evaluations,
        notes=result.notes,
    )
