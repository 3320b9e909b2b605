"""Active learning: a surrogate of g, improved where its sign is in doubt."""

import os
from concurrent.futures import Executor

import numpy as np

from rel_core._checks import Array, Seed, real_number, whole_number
from rel_core.limit_state._learning import next_points as _next_points
from rel_core.limit_state._learning.cloud import Sampler, coherence
from rel_core.limit_state._learning.journal import Journal
from rel_core.limit_state._learning.surrogate import Surrogate
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._results import LearningResult
from rel_core.limit_state._running.verdict import NAME_THE_MODES, unseen_bound, verdict

_CLOUD = 4096
_MOST_CLOUDS = 60
_NEGLIGIBLE = 1e-20
# The shares of rtol that the two errors may take: their squares sum to just under 1.
_SAMPLINGS_SHARE, _SURROGATES_SHARE = 0.25, 0.96
_FEWEST_VALUES = 3
# Probes that raise the estimate by this factor have found a new mode, so there may be more.
_DISCOVERY = 1.2


def active_learning(
    problem: Problem,
    *,
    rtol: float = 0.02,
    rng: Seed = None,
    max_evaluations: int = 400,
    executor: Executor | None = None,
    batch_size: int = 4,
    progress: bool = False,
    journal: str | os.PathLike[str] | None = None,
    resume: LearningResult | None = None,
) -> LearningResult:
    """Return the failure probability from a few dozen evaluations of a costly g.

    Each mode is replaced by a Kriging model, which importance sampling integrates. g is then
    evaluated where that would settle the most doubt about its sign, until the error is small
    enough. Last, a few far points that are thought safe are tried, in case a mode was missed.

    It suits a smooth g of up to about twenty variables. A kink, as where modes are joined by
    ``min``, costs several times as much, and a mode that gives no sign until it fails can be
    missed altogether: name the modes. g is called at one point at a time. A run that raises or
    gives NaN is set aside, with a warning.

    Parameters
    ----------
    problem : Problem
    rtol : float
        The target for ``error / probability``. The error includes the surrogate's.
    rng : int or Generator, optional
    max_evaluations, executor, progress
        See `rel_core.limit_state`.
    batch_size : int
        The points chosen at each step, which an executor evaluates side by side. A long run
        takes larger steps, of a sixteenth of the points so far.
    journal : path, optional
        A CSV file to which each evaluation is added as it ends. If the file exists, the run goes
        on from it, at the price of one evaluation to see that g is unchanged. The distributions
        may have changed. Without a journal, an interrupted run writes one in the temporary
        folder, and its exception names it.
    resume : LearningResult, optional
        An earlier result for the same g, to go on from in the same way.

    Warns
    -----
    ConvergenceWarning
        If the budget stops the run, g never failed, or some of its runs gave no value.

    Examples
    --------
    >>> from scipy import stats
    >>> result = active_learning(Problem(lambda a, b: 3 - a * b, [stats.norm()] * 2), rng=1)
    >>> print(f"{result.beta:.1f}", result.evaluations < 40)
    2.3 True
    """
    rtol = real_number("rtol", rtol, above=0, below=1)
    batch_size = whole_number("batch_size", batch_size)
    with Journal(problem, max_evaluations, executor, progress, journal) as g:
        g.open(resume)
        learner = _Learner(g, np.random.default_rng(rng))
        estimate, finished = np.array([np.nan, np.inf, np.inf]), False
        if learner.start():
            estimate, finished = learner.learn(rtol, batch_size)
    probability, sampling_error, surrogate_error = estimate
    advice = "go on with resume= this result and a new budget"
    fields = verdict(
        "Active learning",
        g,
        0.0 if probability < _NEGLIGIBLE else probability,
        np.hypot(sampling_error, surrogate_error),
        rtol=rtol,
        # A surrogate that has seen no failure cannot vouch for a smaller one.
        bound=unseen_bound(max(g.u.shape[1], 1)),
        stopped=not finished and not g.remaining,
        advice=advice if problem._is_system else f"{advice}; {NAME_THE_MODES}",
        doubts=learner.doubts(estimate, rtol, finished),
        remarks=g.remarks(),
    )
    return LearningResult(
        surrogate_error=float(surrogate_error),
        names=problem.names,
        points=g.x.T,
        values=dict(zip(g.modes, g.values, strict=True)),
        **fields,
    )


class _Learner:
    def __init__(self, g: Journal, rng: np.random.Generator) -> None:
        self._g, self._rng = g, rng
        self._surrogate = Surrogate(g.problem, g.modes)
        self._sampler = Sampler(self._surrogate, g.dimension, rng)
        self._error_factor = 1.0

    def start(self) -> bool:
        """Make the first evaluations, and say whether there are enough for a surrogate."""
        g = self._g
        points = _next_points.first_points(g.dimension, self._rng)
        g.run(points[:, g.u.shape[1] :])
        enough = np.sum(~np.isnan(g.values), axis=1).min() >= _FEWEST_VALUES
        if g.complaints and not enough:
            raise g.complaints[0]
        return enough

    def learn(self, rtol: float, batch_size: int) -> tuple[Array, bool]:
        """Add points. Return the estimate, and whether the run ended of its own accord."""
        g, surrogate = self._g, self._surrogate
        # The estimate at the last probes, if they found failure; infinite if they found none.
        probed_at, settled = 0.0, False
        while True:
            surrogate.fit(g.u, g.values, afresh=settled)
            cloud = self._sampler.settle(_CLOUD, g.u[:, surrogate.fails(g.values)])
            probability, _, worst_error = cloud.estimate()
            self._error_factor = coherence(surrogate, cloud, self._rng)
            # Probes tend to add a little doubt, so room is left for that.
            allowed = (0.9 if probed_at else 0.8) * rtol * probability
            settled = self._error_factor * worst_error <= max(allowed, _NEGLIGIBLE)
            probability = max(probability, _NEGLIGIBLE)
            if settled and probability <= _DISCOVERY * probed_at:
                estimate = self._integrate(rtol)
                settled = estimate[2] <= max(_SURROGATES_SHARE * rtol * estimate[0], _NEGLIGIBLE)
                if settled:
                    return estimate, True
            if not g.remaining or g.too_often_undefined:
                return self._integrate(rtol), False
            if settled:
                safe = g.u[:, ~surrogate.fails(g.values)]
                points = _next_points.probes(surrogate, safe, probability, self._rng)
                if not surrogate.fails(g.values).any():
                    points = np.hstack([cloud.likeliest_failure(), points])
                values = g.run(points)
                failed = np.flatnonzero(surrogate.fails(values))
                if failed.size and (surrogate.certainty(points[:, failed])[0] > 1).any():
                    surrogate.distrust()
                if values.shape[1] == points.shape[1]:
                    probed_at = probability if failed.size else np.inf
            else:
                unusable = g.u[:, np.isnan(g.values).any(axis=0)]
                size = max(batch_size, g.u.shape[1] // 16)
                points = _next_points.most_instructive(surrogate, cloud, unusable, size, self._rng)
                values = g.run(points)
                surrogate.examine(points[:, : values.shape[1]], values)
            g.expect(g.count + g.dimension + 4 + 10 * np.log1p(worst_error / rtol / probability))

    def _integrate(self, rtol: float) -> Array:
        """Return the probability, its sampling error and the surrogate's error."""
        estimates: list[Array] = []
        while len(estimates) < _MOST_CLOUDS:
            estimates.append(self._sampler.draw(2 * _CLOUD).estimate())
            probability, variance, worst_error = np.mean(estimates, axis=0)
            errors = np.sqrt(variance / len(estimates)), self._error_factor * worst_error
            allowed = _SAMPLINGS_SHARE * max(rtol * probability, errors[1])
            if len(estimates) > 1 and errors[0] <= allowed:
                break
        return np.array([probability, *errors])

    def doubts(self, estimate: Array, rtol: float, finished: bool) -> list[str]:
        probability, error = estimate[0], np.hypot(*estimate[1:])
        doubts = []
        if not np.isnan(probability) and not self._surrogate.fails(self._g.values).any():
            doubts.append("g failed at no point, so the answer is the surrogate's extrapolation")
        if not finished and self._g.too_often_undefined:
            doubts.append("it stopped early, since g so often has no value where it matters")
        if finished and probability >= _NEGLIGIBLE and error > rtol * probability:
            doubts.append(
                f"the standard error is {error / probability:.2g} of the probability, which is "
                f"more than rtol = {rtol:g}"
            )
        return doubts
