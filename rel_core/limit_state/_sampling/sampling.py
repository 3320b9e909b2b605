"""Monte Carlo simulation, plain and with importance sampling."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from rel_core._checks import Array, Seed, real_number, whole_number
from rel_core.limit_state._form.cut_sets import Piece
from rel_core.limit_state._form.survey import survey
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._results import Result
from rel_core.limit_state._running.array_trial import TRIAL_COST
from rel_core.limit_state._running.evaluator import BLOCK_VALUES, BudgetSpent, Evaluator
from rel_core.limit_state._running.verdict import unseen_bound, verdict

_MOST_SAMPLES = 10**10
_FIRST_SAMPLES = 1000
# Methods that have already searched for failure in vain give up after this many plain samples.
PATIENCE = 1_000_000
# The share of wide samples when another method falls back on importance sampling.
DEFENSIVE = 0.1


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

    Parameters
    ----------
    problem : Problem
    rtol : float
        The target for ``error / probability``.
    samples : int, optional
        Draw exactly this many points, whatever the error.
    rng : int or Generator, optional
    max_evaluations : int, optional
        By default 30 million, or as many as `samples` needs.
    executor, batch_size, progress
        See `rel_core.limit_state`.

    Warns
    -----
    ConvergenceWarning
        If the budget stops the run, or no failure is seen.

    Examples
    --------
    >>> from scipy import stats
    >>> result = monte_carlo(Problem(lambda u: 2 - u, [stats.norm()]), rng=1)
    >>> print(f"{result.beta:.1f}", result.error <= 0.01 * result.probability)
    2.0 True
    """
    rtol, samples, budget = _checked(rtol, samples, max_evaluations, 30_000_000)
    with Evaluator(problem, budget, executor, batch_size, progress) as g:
        mean = plain_mean(g, np.random.default_rng(rng), rtol, samples, patience=np.inf)
    advice = "raise the budget, or use radial_division or subset_simulation for rare failures"
    return mean.fields("Monte Carlo", g, rtol, advice)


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

    In standard normal space the sampling density is a mixture of unit normal densities, one at
    each centre with a share in proportion to Φ(−distance). If the origin fails, or no failure
    can be found to centre on, this is plain Monte Carlo. A small failure region far from every
    centre may go unseen, and `error` then does not allow for it.

    Parameters
    ----------
    problem : Problem
    rtol : float
        The target for ``error / probability``.
    samples : int, optional
        Draw exactly this many points, whatever the error.
    centres : array_like, shape (n,) or (k, n), optional
        In physical units. By default, the design points that `form` would find: those of every
        cut set, if the modes are named.
    defensive : float
        The share of the samples drawn from a wide density about the origin. It bounds the
        weights, and gives a failure mode that has no centre a chance to be seen.
    rng : int or Generator, optional
    max_evaluations : int, optional
        By default 10 million, or as many as `samples` needs. The search for centres counts.
    executor, batch_size, progress
        See `rel_core.limit_state`.

    Warns
    -----
    ConvergenceWarning
        If the budget stops the run, no failure is seen, or one g has too many design points.

    Examples
    --------
    >>> from scipy import stats
    >>> result = importance_sampling(Problem(lambda u: 6 - u, [stats.norm()]), rng=1)
    >>> print(f"{result.beta:.2f}", result.evaluations < 200_000)
    6.00 True
    """
    rtol, samples, budget = _checked(rtol, samples, max_evaluations, 10_000_000)
    defensive = real_number("defensive", defensive, at_least=0, below=1)
    generator = np.random.default_rng(rng)
    with Evaluator(problem, budget, executor, batch_size, progress) as g:
        if centres is None:
            problem._require_continuous("importance_sampling without centres")
            pieces, doubts = survey(g).pieces, []
            shifts = centres_of(pieces, g.dimension)
        else:
            points = problem._points("centres", centres).reshape(-1, g.dimension)
            shifts, doubts = problem.to_standard(points).T, []
        mean = weighted_mean(g, shifts, defensive, generator, rtol, samples)
    advice = "the failure region is not gathered round the centres, so try subset_simulation"
    advice = f"raise the budget; or {advice}"
    return mean.fields("Importance sampling", g, rtol, advice, doubts)


def _checked(
    rtol: float, samples: int | None, max_evaluations: int | None, default_budget: int
) -> tuple[float, int | None, int]:
    rtol = real_number("rtol", rtol, above=0, below=1)
    if samples is not None:
        samples = whole_number("samples", samples, at_least=2, at_most=_MOST_SAMPLES)
    budget = default_budget + (samples or 0) if max_evaluations is None else max_evaluations
    return rtol, samples, budget


@dataclass
class _Mean:
    """The running mean of independent terms, counted in a `unit` that keeps squares in range."""

    unit: float = 1.0
    largest_weight: float = 1.0
    count: int = 0
    total: float = 0.0
    squares: float = 0.0
    stopped: bool = False

    @property
    def probability(self) -> float:
        return self.unit * self.total / self.count if self.count else np.nan

    @property
    def error(self) -> float:
        if not self.count:
            return np.inf
        variance = self.squares / self.count - (self.total / self.count) ** 2
        if variance <= 0:
            # Every point failed, which bounds the chance of survival without measuring it.
            return self.unit * unseen_bound(self.count) / 2
        return self.unit * np.sqrt(variance / self.count)

    def sample(
        self,
        g: Evaluator,
        draw: Callable[[int], Array],
        rtol: float,
        samples: int | None,
        patience: float,
    ) -> None:
        """Add terms until there are `samples` of them, or else until `rtol` is met."""
        wanted = float(samples or _FIRST_SAMPLES)
        block = min(max(BLOCK_VALUES // g.dimension, 1), 2**16)
        while self.count < wanted:
            g.expect(g.count + wanted - self.count)
            affordable = g.remaining - TRIAL_COST * (g.count == 0)
            size = int(min(wanted - self.count + 0.5, block, affordable))
            try:
                terms = draw(max(size, 1))
            except BudgetSpent:
                self.stopped = True
                return
            self.count += len(terms)
            self.total += terms.sum()
            self.squares += float(terms @ terms)
            if self.probability > 0:
                g.undefined.check(self.probability + 10 * self.error)
            if samples is None and self.count >= wanted:
                wanted = np.ceil(self._wanted(rtol, patience))

    def _wanted(self, rtol: float, patience: float) -> float:
        if self.probability == 0:
            return min(4 * self.count, patience)
        # An error above a fifth rests on too few failures to be believed.
        shortfall = (self.error / (min(rtol, 0.2) * self.probability)) ** 2
        return self.count * (1 if shortfall <= 1 else min(1.05 * shortfall, 4))

    def fields(
        self, method: str, g: Evaluator, rtol: float, advice: str, doubts: Sequence[str] = ()
    ) -> dict:
        return verdict(
            Result,
            method,
            g,
            self.probability,
            self.error,
            rtol=rtol,
            bound=self.largest_weight * unseen_bound(max(self.count, 1)),
            stopped=self.stopped,
            advice=advice,
            doubts=doubts,
        )


def plain_mean(
    g: Evaluator, rng: np.random.Generator, rtol: float, samples: int | None, patience: float
) -> _Mean:
    def draw(size: int) -> Array:
        return (g(rng.standard_normal((g.dimension, size))) <= 0).astype(float)

    mean = _Mean()
    mean.sample(g, draw, rtol, samples, patience)
    return mean


def centres_of(pieces: list[Piece], dimension: int) -> Array:
    return np.array([piece.centre for piece in pieces]).reshape(-1, dimension).T


def weighted_mean(
    g: Evaluator,
    centres: Array,
    defensive: float,
    rng: np.random.Generator,
    rtol: float,
    samples: int | None,
) -> _Mean:
    if not centres.any():
        return plain_mean(g, rng, rtol, samples, PATIENCE)
    mixture = _Mixture(centres, defensive)
    mean = _Mean(mixture.unit, mixture.largest_weight)
    mean.sample(g, lambda size: mixture.terms(g, rng, size), rtol, samples, PATIENCE)
    return mean


class _Mixture:
    """Unit normal densities at the columns of `centres`, and a wide one about the origin."""

    def __init__(self, centres: Array, defensive: float) -> None:
        n, distances = len(centres), np.linalg.norm(centres, axis=0)
        log_tails = special.log_ndtr(-distances)
        self.shares = np.append((1 - defensive) * special.softmax(log_tails), defensive)
        self.means = np.hstack([centres, np.zeros((n, 1))])
        # The wide density puts its typical point as far out as the centres' typical point.
        wide = np.sqrt(1 + distances.min() ** 2 / n)
        self.spreads = np.append(np.ones(len(distances)), wide)
        self.unit = max(np.exp(log_tails.max()), 1e-300)
        self.largest_weight = wide**n / defensive if defensive else np.inf

    def terms(self, g: Evaluator, rng: np.random.Generator, size: int) -> Array:
        """Return the ratio of true to sampling density at new points that fail, and 0 at others."""
        part = rng.choice(len(self.shares), size, p=self.shares)
        u = self.means[:, part] + self.spreads[part] * rng.standard_normal((g.dimension, size))
        failed = g(u) <= 0
        u = u[:, failed]
        squared, spreads = np.einsum("ij,ij->j", u, u), self.spreads[:, None]
        from_means = squared - 2 * self.means.T @ u + (self.means**2).sum(axis=0)[:, None]
        log_ratios = (squared - from_means / spreads**2) / 2 - g.dimension * np.log(spreads)
        terms = np.zeros(size)
        with np.errstate(over="ignore"):
            ratios = np.exp(np.minimum(log_ratios + np.log(self.unit), 700))
        terms[failed] = 1 / np.maximum(self.shares @ ratios, 1e-150)
        return terms
