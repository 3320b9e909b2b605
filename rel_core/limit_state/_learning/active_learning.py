"""Active learning: a surrogate of g, improved where its sign is in doubt."""

import os
from concurrent.futures import Executor

import numpy as np
from scipy.special import ndtr as Phi

from rel_core._checks import Seed, real_number, whole_number
from rel_core.limit_state._learning import candidates
from rel_core.limit_state._learning.runs import Runs
from rel_core.limit_state._learning.surrogate import Surrogate
from rel_core.limit_state._learning.trials import Trials
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._results import NAME_THE_MODES, LearningResult
from rel_core.limit_state._running.estimate import Estimate
from rel_core.limit_state._running.evaluator import Evaluator
from rel_core.limit_state._running.model import cause_of

# A curved g takes about eight runs for each variable.
_BUDGET, _MOST_VARIABLES = 400, 50
_FEW_CANDIDATES, _MOST_COORDINATES = 4096, 2**23
_NEGLIGIBLE = 1e-20
# The shares of rtol that the two errors may take: their squares sum to just under 1.
_SAMPLINGS_SHARE, _SURROGATES_SHARE = 0.25, 0.96


def active_learning(
    problem: Problem,
    *,
    rtol: float = 0.02,
    rng: Seed = None,
    max_evaluations: int | None = None,
    executor: Executor | None = None,
    batch_size: int = 4,
    progress: bool = False,
    journal: str | os.PathLike[str] | None = None,
    resume: LearningResult | None = None,
) -> LearningResult:
    """Return the failure probability from a few dozen evaluations of a costly g.

    The method is that of "Active learning" in the book (book/decisions/costly_learning.md), with
    a Kriging model for each mode. Before it answers, it tests the surrogate against g: along a
    ray into the failure region, on each side of the surface, and at far points thought safe.

    It suits a smooth g of up to about twenty variables. A kink, as where modes are joined by
    ``min``, costs several times as much: name the modes. g is called at one point at a time.

    Parameters
    ----------
    problem : Problem
    rtol : float
        The target for ``error / probability``. The error includes the surrogate's.
    rng : int or Generator, optional
    max_evaluations, executor, progress
        See `rel_core.limit_state`. The default budget is 400, for at most 50 variables.
    batch_size : int
        The points chosen at each step, which an executor evaluates side by side. A long run
        takes larger steps, of a sixteenth of the points so far.
    journal : path, optional
        A CSV file to which each evaluation is added as it ends. If the file exists, the run goes
        on from it, at the price of one evaluation to see that g is unchanged, or up to six if g
        is noisy. The distributions may have changed. Without a journal, any exception leaves one
        in the temporary folder, and names it in a note.
    resume : LearningResult, optional
        An earlier result for the same g, to go on from in the same way.

    Raises
    ------
    ConvergenceError
        If g has a pole, fails at no point, or has no value where that could matter, or if the
        default budget runs out. Its `result` can be given as `resume`.

    Warns
    -----
    ConvergenceWarning
        If your own budget stops the run, or some runs that cannot matter raised or gave NaN.

    Examples
    --------
    >>> from scipy import stats
    >>> result = active_learning(Problem(lambda a, b: 3 - a * b, [stats.norm()] * 2), rng=1)
    >>> print(f"{result.beta:.1f}", result.evaluations < 50)
    2.3 True
    """
    rtol = real_number("rtol", rtol, above=0, below=1)
    batch_size, rng = whole_number("batch_size", batch_size), np.random.default_rng(rng)
    g = Evaluator(problem, max_evaluations, executor, 1, progress, _BUDGET, trial_after=np.inf)
    if g.dimension > _MOST_VARIABLES and not g.budget_is_users:
        raise ValueError(
            f"problem must have at most {_MOST_VARIABLES} random variables for the default budget "
            f"of {_BUDGET} evaluations, got {g.dimension}: hold the unimportant ones "
            "constant, use line_sampling, or set max_evaluations at eight or more for each"
        )
    with g, Runs(g, journal, resume) as runs:
        # Step 1: the density q of the candidates. They are drawn afresh as the surrogate learns.
        q, N = candidates.Density(runs, rng), _FEW_CANDIDATES
        # Step 2: the initial design.
        runs.add(candidates.initial_design(runs, rng))
        if not runs.are_enough():
            return _result(runs, Estimate(g, rtol, other_error=np.inf), [], finished=False)
        surrogate = Surrogate(runs)
        trials = Trials(surrogate, rng)
        while True:
            # Step 3: fit, and predict at every candidate u, whose weight is w.
            surrogate.fit()
            q.follow(surrogate)
            u, w = q.draw(N)
            m, s = surrogate.predict(u)  # s is widened after poor predictions.
            # Step 4: the estimate, and the error that wrong signs may give it.
            U = np.abs(m) / s  # Equation costly-wrong
            terms, estimate = w * Phi(-U), Estimate(g, rtol)
            estimate.add(w * (m <= 0))  # Equation costly-estimate
            P_f, Delta = max(estimate.value, _NEGLIGIBLE), terms.mean()  # Equation costly-doubt
            # Delta is a bound. Wrong signs partly cancel, and `coherence` says how much is left.
            error = estimate.other_error = candidates.coherence(surrogate, u, terms, rng) * Delta
            settled = error <= max(_SURROGATES_SHARE * rtol * P_f, _NEGLIGIBLE)
            finished = settled and not trials.due(P_f)
            if finished or trials.doubts or not g.remaining:
                # Stop, once there are candidates enough to make the sampling error small too.
                shortfall = estimate.relative_error / (_SAMPLINGS_SHARE * max(rtol, error / P_f))
                if not 1 < shortfall < np.inf or (most := _MOST_COORDINATES // max(len(u), 8)) <= N:
                    return _result(runs, estimate, trials.doubts, finished)
                N = min(int(1.5 * N * shortfall**2), most)
                continue
            if settled or trials.overdue:
                trials.make_next(u, w, P_f)
            else:
                # Step 5: run g where that would take most from the terms of Delta.
                count = min(max(batch_size, len(runs) // 16), g.remaining)
                points = candidates.most_instructive(surrogate, u, terms, count, rng)
                surrogate.examine(points, runs.add(points))
            N = _FEW_CANDIDATES
            g.expect(g.count + 16 + 10 * np.log1p(Delta / rtol / P_f))


def _result(runs: Runs, P_f: Estimate, doubts: list[str], finished: bool) -> LearningResult:
    g, rtol, remarks, P_f.stopped = runs.g, P_f.rtol, [], not (finished or doubts)
    # A surrogate that has seen no failure can vouch for no more than its runs would.
    P_f.largest_weight = P_f.count / max(len(runs), 1)
    if P_f.stopped and not g.budget_is_users:
        doubts = ["the surrogate has not passed its trials against g"]
    if finished and not (runs.g.margin(runs.values) <= 0).any():
        doubts = [*doubts, "g failed at no point, so the answer is a guess: see that g can be <= 0"]
    if finished and P_f.error > rtol * P_f.value > rtol * _NEGLIGIBLE:
        remarks.append(f"rtol = {rtol:g} needs more candidates than can be held, and was not met")
    if runs.breakdowns:
        remarks.append(
            f"{len(runs.breakdowns)} of {g.count} runs of g gave no value, and the surrogate stood "
            "in for them. If such a run means that the structure has failed, return a negative "
            f"number there ({cause_of(next(iter(runs.breakdowns.values())))})"
        )
    cure = f"; {NAME_THE_MODES}" if len(g.modes) < 2 else ""
    P_f.doubts, P_f.remarks = doubts, remarks
    return P_f.result(
        "Active learning",
        f"go on with resume= this result and a new budget{cure}",
        LearningResult,
        surrogate_error=float(P_f.other_error),
        names=g.problem.names,
        points=runs.x.T,
        values=dict(zip(g.modes, runs.values, strict=True)),
    )
