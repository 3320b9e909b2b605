"""Plain Monte Carlo simulation."""

from concurrent.futures import Executor

import numpy as np

from rel_core._checks import Array, Seed, real_number, whole_number
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._results import Result
from rel_core.limit_state._running.estimate import Estimate
from rel_core.limit_state._running.evaluator import Evaluator


def monte_carlo(
    problem: Problem,
    *,
    rtol: float = 0.01,
    samples: int | None = None,
    rng: Seed = None,
    max_evaluations: int | None = None,
    executor: Executor | None = None,
    batch_size: int | None = None,
    progress: bool = False,
) -> Result:
    """Return the fraction p of N random points that fail, and its error ``√(p (1 - p) / N)``.

    The method is that of "Sampling rare failures" in the book (book/instant/sampling.md).

    Parameters
    ----------
    problem : Problem
    rtol : float
        The target for ``error / probability``.
    samples : int, optional
        Draw exactly this many points, whatever the error.
    rng : int or Generator, optional
    max_evaluations, executor, batch_size, progress
        See `rel_core.limit_state`. The usual budget is 30 million, and `samples` more.

    Examples
    --------
    >>> from scipy import stats
    >>> result = monte_carlo(Problem(lambda u: 2 - u, [stats.norm()]), rng=1)
    >>> print(f"{result.beta:.1f}", result.error <= 0.01 * result.probability)
    2.0 True
    """
    rtol, rng = real_number("rtol", rtol, above=0, below=1), np.random.default_rng(rng)
    samples = 0 if samples is None else whole_number("samples", samples, at_least=2, at_most=10**10)
    with Evaluator(problem, max_evaluations, executor, batch_size, progress, 3e7 + samples) as g:

        def scores(N: int) -> Array:
            u = rng.standard_normal((g.dimension, N))
            return np.where(g(u) <= 0, 1.0, 0.0)

        # P_f is the mean score. Its error, Equation sampling-error, says when to stop.
        P_f = Estimate(g, rtol, scores)
        P_f.sample(samples, patience=np.inf)
    advice = "raise the budget, or use radial_division or subset_simulation for rare failures"
    return P_f.result("Monte Carlo", advice)
