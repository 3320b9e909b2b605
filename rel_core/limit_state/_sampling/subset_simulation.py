"""Subset simulation: a rare event as a chain of likelier ones."""

from concurrent.futures import Executor

import numpy as np

from rel_core._checks import Array, Seed, real_number, whole_number
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._results import SubsetResult
from rel_core.limit_state._running.evaluator import Evaluator
from rel_core.limit_state._sampling.levels import Level, next_level, repeat

# A pilot run that gets this far without failure gives up.
_RAREST = 1e-40


def subset_simulation(
    problem: Problem,
    *,
    rtol: float | None = None,
    level_probability: float = 0.1,
    samples: int | None = None,
    rng: Seed = None,
    max_evaluations: int | None = None,
    executor: Executor | None = None,
    batch_size: int | None = None,
    progress: bool = False,
) -> SubsetResult:
    """Return the failure probability as a product of conditional probabilities.

    The method is that of "Sampling rare failures" in the book (book/instant/sampling.md). A pilot
    run fixes the thresholds and tunes the walks. At least thirty independent runs then give an
    unbiased mean and its error. Walks can pass by a mode that gives no sign until it fails, so
    importance sampling checks the answer. It takes over if it finds more failure, or if the pilot
    finds no way down to g = 0.

    Parameters
    ----------
    problem : Problem
    rtol : float, optional
        The target for ``error / probability``. The cost goes as ``(levels / rtol)**2``, so the
        default grows with the levels: 1% down to a probability of 1e-3, 2% at 1e-6, 5% at 1e-15.
    level_probability : float
        The conditional probability at which each threshold is aimed, from 0.01 to 0.5.
    samples : int, optional
        The points at each level of each run. By default it is chosen from `rtol`.
    rng : int or Generator, optional
    max_evaluations, executor, batch_size, progress
        See `rel_core.limit_state`. The usual budget is 50 million.

    Examples
    --------
    >>> from scipy import stats
    >>> plane = Problem(lambda *u: 4 - sum(u) / 5, [stats.norm()] * 25)
    >>> result = subset_simulation(plane, rtol=0.05, rng=1)
    >>> print(f"{result.beta:.1f}", len(result.thresholds))
    4.0 5
    """
    rtol = None if rtol is None else real_number("rtol", rtol, above=0, below=1)
    aim = real_number("level_probability", level_probability, at_least=0.01, at_most=0.5)
    rng, steps = np.random.default_rng(rng), round(1 / aim) - 1
    g = Evaluator(problem, max_evaluations, executor, batch_size, progress, usual_budget=5e7)
    if samples is not None:
        samples = whole_number("samples", samples, at_least=100, at_most=2**23 // g.dimension)

    def run(levels: list[Level], N: int) -> Array:
        """Return the factors whose product is P_f, by Equation sampling-subsets."""
        is_pilot, factors = not levels, np.zeros(0)
        u = rng.standard_normal((g.dimension, N))  # Step 1: a first cloud
        values = g(u)
        while not is_pilot or factors.prod() > _RAREST:
            if is_pilot:
                levels.append(next_level(values, levels, aim))  # Step 2: the threshold a_k
            level = levels[len(factors)]
            below = np.flatnonzero(values <= level.threshold)
            factors = np.append(factors, len(below) / len(values))
            if level.threshold == 0:
                return factors  # Step 4: the last factor is the fraction that fails
            if not below.size:
                break
            # Step 3: walks from the points below the threshold make the next cloud.
            starts = np.resize(rng.permutation(below), max(N // (steps + 1), 1))
            u, values = u[:, starts], values[starts]
            cloud = [(u, values)]
            for step in range(steps):
                rho, e = level.rho, rng.standard_normal(u.shape)
                v = rho * u + np.sqrt(1 - rho**2) * e  # Equation sampling-proposal
                moves = (proposed := g(v)) <= level.threshold
                u, values = np.where(moves, v, u), np.where(moves, proposed, values)
                cloud.append((u, values))
                if is_pilot:
                    level.tune(moves.mean(), step)
            u, values = map(np.hstack, zip(*cloud, strict=True))
        return np.pad(factors, (0, len(levels) - len(factors) + is_pilot))  # It never got there.

    with g:
        # A pilot run chooses the levels. The mean of many more runs on those levels is P_f.
        P_f, thresholds, factors = repeat(g, run, rtol, samples, rng)
    advice = "raise the budget, or accept a larger rtol"
    fields = {"thresholds": tuple(thresholds), "level_probabilities": tuple(map(float, factors))}
    return P_f.result("Subset simulation", advice, SubsetResult, **fields)
