"""Line sampling: the normal tail along lines that run parallel to a design point's direction."""

from concurrent.futures import Executor

import numpy as np
from scipy import special

from rel_core._checks import Array, Seed, real_number
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._results import Result
from rel_core.limit_state._running.estimate import Estimate
from rel_core.limit_state._running.evaluator import BudgetSpent, Evaluator
from rel_core.limit_state._sampling.lines import COPIES, Lines, Unsuited
from rel_core.limit_state._sampling.mixture import by_importance, survey


def line_sampling(
    problem: Problem,
    *,
    rtol: float = 0.01,
    rng: Seed = None,
    max_evaluations: int | None = None,
    executor: Executor | None = None,
    batch_size: int | None = None,
    progress: bool = False,
) -> Result:
    """Return the failure probability as the mean of ``Φ(-t*)`` over lines that fail beyond t*.

    The method is that of "Sampling rare failures" in the book (book/instant/sampling.md). Several
    design points divide the space between them. If lines meet the surface twice, as in a band, or
    a corner or jump inside one g leaves no direction to follow, the run goes on by importance
    sampling. A small failure region far from every design point may go unseen.

    Parameters
    ----------
    problem : Problem
    rtol : float
        The target for ``error / probability``.
    rng : int or Generator, optional
    max_evaluations, executor, batch_size, progress
        See `rel_core.limit_state`. The usual budget is 10 million.

    Examples
    --------
    >>> from scipy import stats
    >>> bowl = Problem(lambda a, b, c: 4 - a + 0.1 * b**2 - 0.05 * c**2, [stats.norm()] * 3)
    >>> result = line_sampling(bowl, rng=1)
    >>> print(f"{result.beta:.1f}", result.evaluations < 3000)
    4.0 True
    """
    rtol, rng = real_number("rtol", rtol, above=0, below=1), np.random.default_rng(rng)
    with Evaluator(problem, max_evaluations, executor, batch_size, progress) as g:
        problem._require_continuous("line_sampling")
        found = survey(g)

        def scores(N: int) -> Array:
            # Equation sampling-split: a line is u_perp + t α. Crowded lines have weights below 1.
            u_perp, alpha, w = lines.draw(N)
            t_star = lines.crossings(u_perp, alpha)
            tail = special.ndtr(-t_star)
            # A point on each side of t* is tested. If the line meets the surface twice, that
            # corrects the score. Otherwise the correction is 0.
            return w * (tail + lines.corrections(u_perp, alpha, t_star, w))

        try:
            lines = Lines(found, rng)  # Evenly spread, in COPIES sets whose scatter is the error
            P_f = Estimate(g, rtol, scores, COPIES, cost=4)
            P_f.sample(fewest=lines.fewest)  # Equation sampling-lines: the mean score
        except (Unsuited, BudgetSpent):
            P_f = by_importance(found, rtol, rng)
    advice = "raise the budget, or try radial_division in case the surface is far from flat"
    return P_f.result("Line sampling", advice)
