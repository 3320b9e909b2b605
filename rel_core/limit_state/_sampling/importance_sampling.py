"""Importance sampling: points drawn where failure is, and weighted to make up for it."""

from concurrent.futures import Executor

import numpy as np
from numpy.typing import ArrayLike

from rel_core._checks import Array, Seed, real_number, whole_number
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._results import Result
from rel_core.limit_state._running.estimate import Estimate
from rel_core.limit_state._running.evaluator import Evaluator
from rel_core.limit_state._sampling.mixture import mixture_round, survey


def importance_sampling(
    problem: Problem,
    *,
    rtol: float = 0.01,
    samples: int | None = None,
    centres: ArrayLike | None = None,
    defensive: float = 0.1,
    rng: Seed = None,
    max_evaluations: int | None = None,
    executor: Executor | None = None,
    batch_size: int | None = None,
    progress: bool = False,
) -> Result:
    """Return the failure probability from weighted samples drawn round the design points.

    The method is that of "Sampling rare failures" in the book (book/instant/sampling.md). If the
    origin fails, or no failure can be found to centre on, it is plain Monte Carlo. A small failure
    region far from every centre may go unseen, and `error` then does not allow for it.

    Parameters
    ----------
    problem : Problem
    rtol : float
        The target for ``error / probability``.
    samples : int, optional
        Draw exactly this many points, whatever the error.
    centres : array_like, shape (n,) or (k, n), optional
        In physical units. By default, the design points of every cut set. Each has a unit normal
        cloud in standard normal space, with a share in proportion to Φ(−distance).
    defensive : float
        The share of the samples drawn from a wide density about the origin. It bounds the
        weights, and gives a failure mode that has no centre a chance to be seen. It rises to a
        half if there are too many design points to find them all.
    rng : int or Generator, optional
    max_evaluations, executor, batch_size, progress
        See `rel_core.limit_state`. The usual budget is 10 million, and `samples` more.

    Examples
    --------
    >>> from scipy import stats
    >>> result = importance_sampling(Problem(lambda u: 6 - u, [stats.norm()]), rng=1)
    >>> print(f"{result.beta:.2f}", result.evaluations < 200_000)
    6.00 True
    """
    rtol, rng = real_number("rtol", rtol, above=0, below=1), np.random.default_rng(rng)
    defensive = real_number("defensive", defensive, at_least=0, below=1)
    samples = 0 if samples is None else whole_number("samples", samples, at_least=2, at_most=10**10)
    with Evaluator(problem, max_evaluations, executor, batch_size, progress, 1e7 + samples) as g:
        if centres is None:
            problem._require_continuous("importance_sampling without centres")
            found = survey(g)  # The design points, as FORM finds them
            q = mixture_round(found.centres, max(defensive, 0.5 * found.crowded))
        else:
            points = problem._points("centres", centres).reshape(-1, g.dimension)
            q = mixture_round(problem.to_standard(points), defensive)

        def scores(N: int) -> Array:
            u = q.draw(N, rng)
            w = q.weights(u)  # φ_n / q, or Equation sampling-weights if q is one cloud
            return np.where(g(u) <= 0, w, 0.0)

        P_f = Estimate(g, rtol, scores, largest_weight=q.largest_weight)
        P_f.stopped = centres is None and not found.finished
        P_f.sample(samples)  # Equation sampling-estimate: the mean score
    advice = "raise the budget, or try subset_simulation in case failure lies far from the centres"
    return P_f.result("Importance sampling", advice)
