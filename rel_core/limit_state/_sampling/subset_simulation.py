"""Subset simulation: a rare event as a chain of likelier ones."""

from concurrent.futures import Executor

import numpy as np

from rel_core._checks import Seed, real_number, whole_number
from rel_core.limit_state._form.survey import survey
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._results import SubsetResult
from rel_core.limit_state._running.evaluator import BLOCK_VALUES, Evaluator
from rel_core.limit_state._running.verdict import NAME_THE_MODES, unseen_bound, verdict
from rel_core.limit_state._sampling.chains import FEWEST_RUNS, Chains, common_scale, mean_and_error
from rel_core.limit_state._sampling.sampling import (
    DEFENSIVE,
    PATIENCE,
    centres_of,
    plain_mean,
    weighted_mean,
)

_METHOD = "Subset simulation"
_PILOT_SAMPLES = 2000
# Correlation along the chains multiplies the variance of a level by about this much.
_CHAIN_PENALTY = 3.0


def subset_simulation(
    problem: Problem,
    *,
    rtol: float = 0.01,
    level_probability: float = 0.1,
    samples: int | None = None,
    rng: Seed = None,
    max_evaluations: int | None = None,
    executor: Executor | None = None,
    batch_size: int | None = None,
    progress: bool = False,
) -> SubsetResult:
    """Return the failure probability as a product of conditional probabilities.

    A pilot run chooses falling thresholds of g, and tunes the Markov chains that sample below
    each. Their proposal, ``√(1 - s²) u + s ξ`` with ξ standard normal, works in any dimension.
    At least thirty independent runs then use those fixed thresholds. Their mean is unbiased,
    and their scatter gives an error that includes the correlation within and between levels.
    If one level is enough, or the pilot finds no way down to g = 0, this is plain Monte Carlo.

    The chains follow falling g, and would pass by a mode that gives no sign until it fails. So
    each cut set of named modes has a pilot of its own, which puts them all on one scale of
    probability. The answer is also checked by importance sampling, which adds up to a quarter
    to the cost.

    Parameters
    ----------
    problem : Problem
    rtol : float
        The target for ``error / probability``. The cost goes as ``1 / rtol**2``.
    level_probability : float
        The conditional probability at which each threshold is aimed, from 0.01 to 0.5.
    samples : int, optional
        The points at each level of each run. By default it is chosen from `rtol`.
    rng : int or Generator, optional
    max_evaluations, executor, batch_size, progress
        See `rel_core.limit_state`.

    Warns
    -----
    ConvergenceWarning
        If the budget stops the run, no failure is seen, or the check finds more failure.

    Examples
    --------
    >>> from scipy import stats
    >>> plane = Problem(lambda *u: 4 - sum(u) / 5, [stats.norm()] * 25)
    >>> result = subset_simulation(plane, rtol=0.05, rng=1)
    >>> print(f"{result.beta:.1f}", len(result.thresholds))
    4.0 5
    """
    rtol = real_number("rtol", rtol, above=0, below=1)
    aim = real_number("level_probability", level_probability, at_least=0.01, at_most=0.5)
    advice = "raise the budget, or accept a larger rtol"
    with Evaluator(
        problem, max_evaluations, executor, batch_size, progress, usual_budget=30_000_000
    ) as g:
        most = 8 * BLOCK_VALUES // g.dimension
        if samples is not None:
            samples = whole_number("samples", samples, at_least=100, at_most=most)
        chains = Chains(g, g, np.random.default_rng(rng), round(1 / aim))
        if len(g.cuts) > 1:
            chains.margin = common_scale(g, chains.rng)
        pilot_size = max(min(_PILOT_SAMPLES, g.budget // 20), 4 * chains.length)
        levels = chains.pilot(pilot_size, aim)
        if len(levels) < 2:
            mean = plain_mean(g, chains.rng, rtol, None, PATIENCE)
            fields = vars(mean.fields(_METHOD, g, rtol, advice))
            return SubsetResult(
                thresholds=(0.0,), level_probabilities=(mean.probability,), **fields
            )

        fractions = np.array([level.fraction for level in levels])
        # The squared relative error of a run, times its size.
        unit_variance = _CHAIN_PENALTY * np.sum((1 - fractions) / fractions)
        # Small runs have skewed results, whose scatter is a poor guide to the error.
        size = max(unit_variance / (FEWEST_RUNS * rtol**2), 5 * unit_variance)
        size = min(size, most / 8, max(g.remaining / (FEWEST_RUNS * len(levels)), pilot_size))
        runs, stopped = chains.repeat(levels, samples or int(size), rtol)
        probability, error = mean_and_error(runs)
        if len(runs) < 4 or probability == 0:
            probability, runs = fractions.prod(), [fractions]
            error = probability * np.expm1(np.sqrt(unit_variance / pilot_size))
        doubts = [] if stopped else _missed_modes(g, probability, error, chains.rng)
    reached = np.cumprod(runs, axis=1).mean(axis=0)
    return verdict(
        SubsetResult,
        _METHOD,
        g,
        probability,
        error,
        rtol=rtol,
        bound=unseen_bound(pilot_size),
        stopped=stopped,
        advice=advice,
        doubts=doubts,
        thresholds=tuple(level.threshold for level in levels),
        level_probabilities=tuple((reached / np.append(1, reached[:-1])).tolist()),
    )


def _missed_modes(
    g: Evaluator, probability: float, error: float, rng: np.random.Generator
) -> list[str]:
    """Look for failure by its sign alone, and see whether there is more than the chains found."""
    allowance = g.count // 4
    pieces, _, _, finished = survey(g)
    if not (pieces and finished):
        return []
    with g.limited_to(min(allowance, g.remaining)):
        centres = centres_of(pieces, g.dimension)
        check = weighted_mean(g, centres, DEFENSIVE, rng, error / probability / 2, None)
    if not check.probability - probability > 3.5 * np.hypot(error, check.error):
        return []
    return [
        f"the chains have missed part of the failure region: importance sampling finds "
        f"{check.probability:.3g} ± {check.error:.1g}; {NAME_THE_MODES}"
    ]
