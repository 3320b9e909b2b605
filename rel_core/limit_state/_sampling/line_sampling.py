"""Line sampling: the normal tail along lines that run parallel to a design point's direction."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special
from scipy.stats import qmc

from rel_core._checks import Array, Seed, real_number
from rel_core.limit_state._form.cut_sets import Piece
from rel_core.limit_state._form.surface import square_to
from rel_core.limit_state._form.survey import survey
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._results import Result
from rel_core.limit_state._running.evaluator import BLOCK_VALUES, BudgetSpent, Evaluator
from rel_core.limit_state._running.verdict import verdict, widening
from rel_core.limit_state._sampling.sampling import DEFENSIVE, centres_of, weighted_mean

_METHOD = "Line sampling"
_ADVICE = "raise the budget; or the surface is far from flat, so try radial_division"
_COPIES = 16
_WIDENING = widening(_COPIES)
_FIRST_LINES = 16
_MOST_CURVATURES = 20
_ROOT_STEPS = 24
_MISFIT = 0.02
_ROOT_TOLERANCE = 0.04
# A line is followed this far past its design point, where its tail no longer counts.
_REACH = 4.0


def line_sampling(
    problem: Problem,
    *,
    rtol: float = 0.01,
    rng: Seed = None,
    max_evaluations: int = 10_000_000,
    executor: Executor | None = None,
    batch_size: int | None = None,
    progress: bool = False,
) -> Result:
    """Return the failure probability as the mean of ``Φ(-c)`` over lines that fail beyond c.

    The lines run in the direction of the design point, so a plane gives every line the same c
    and no error at all. Several design points, or cut sets, divide the space between them. The
    lines are spread by sixteen random shifts of a Sobol sequence, whose scatter gives the error,
    and more widely where the surface bends towards the origin.

    Each line is also tested at one random point on either side of c, which keeps the estimate
    unbiased if a root is slightly out. If the tests show that lines meet the surface twice, as in
    a band, or if a corner or a jump inside one g leaves no direction to follow, the run goes on by
    importance sampling. A small failure region far from every design point may go unseen.

    Parameters
    ----------
    problem : Problem
    rtol : float
        The target for ``error / probability``.
    rng : int or Generator, optional
    max_evaluations, executor, batch_size, progress
        See `rel_core.limit_state`. The search for design points counts.

    Warns
    -----
    ConvergenceWarning
        If the budget stops the run, no failure is seen, or one g has too many design points.

    Examples
    --------
    >>> from scipy import stats
    >>> bowl = Problem(lambda a, b, c: 4 - a + 0.1 * b**2 - 0.05 * c**2, [stats.norm()] * 3)
    >>> result = line_sampling(bowl, rng=1)
    >>> print(f"{result.beta:.1f}", result.evaluations < 3000)
    4.0 True
    """
    rtol = real_number("rtol", rtol, above=0, below=1)
    generator = np.random.default_rng(rng)
    with Evaluator(problem, max_evaluations, executor, batch_size, progress) as g:
        problem._require_continuous("line_sampling")
        (pieces, smooth, *_), doubts = survey(g), []
        estimate = _Estimate()
        try:
            if smooth and (bundles := _bundles(g, pieces)):
                estimate.refine(g, bundles, generator, rtol)
        except BudgetSpent:
            estimate.stopped = True
        if not (estimate.suits and estimate.probability > 0):
            mean = weighted_mean(
                g, centres_of(pieces, g.dimension), DEFENSIVE, generator, rtol, None
            )
            return mean.fields(_METHOD, g, rtol, _ADVICE, doubts)
    return verdict(
        Result,
        _METHOD,
        g,
        estimate.probability,
        estimate.error,
        rtol=rtol,
        bound=1.0,
        stopped=estimate.stopped,
        advice=_ADVICE,
        doubts=doubts,
    )


@dataclass
class _Bundle:
    """The lines of one design point. They count where it is the one farthest passed."""

    direction: Array
    beta: float
    slope: float
    # The lines cross the plane square to `direction` at ``axes @ (spreads * normal variables)``.
    axes: Array
    spreads: Array
    curvatures: Array
    share: float = 1.0
    rivals: Array | None = None

    def terms(self, g: Evaluator, cube: Array) -> Array:
        """Return each line's weighted probability, and below it the part that its root got wrong.

        `cube` has a column of n + 1 quantiles for each line.
        """
        normal = special.ndtri(cube[:-2])
        offsets = self.spreads[:, None] * normal
        weights = np.exp((normal**2 - offsets**2).sum(axis=0) / 2 + np.log(self.spreads).sum())
        bases = self.axes @ offsets
        start = self._cell_start(bases)
        guess = self.beta + self.curvatures @ offsets**2 / 2
        root = np.maximum(self._roots(g, bases, guess), start)
        # Beyond the root, a point from the tail itself. Before it, one from a wider density.
        tail, wide = special.ndtr(-root), max(self.beta, 1.0)
        beyond = -special.ndtri(np.maximum(tail * cube[-2], 1e-300))
        first, span = special.ndtr(start / wide), special.ndtr(root / wide)
        before = wide * special.ndtri((first + (span - first) * cube[-1]).clip(1e-15, 1 - 1e-15))
        points = bases[:, None] + self.direction[:, None, None] * np.array([beyond, before])
        failed = (g(points.reshape(len(bases), -1)) <= 0).reshape(2, -1)
        ratio = wide * (span - first) * np.exp(((before / wide) ** 2 - before**2) / 2)
        early = ratio * failed[1]
        return (
            weights / self.share * np.array([tail * failed[0] + early, tail * ~failed[0] + early])
        )

    def _cell_start(self, bases: Array) -> Array:
        """Return where each line passes this plane by more than it passes any rival."""
        if self.rivals is None:
            return np.array(-np.inf)
        normals, betas = self.rivals[:, :-1], self.rivals[:, -1:]
        gain = 1 - normals @ self.direction[:, None]
        return ((normals @ bases + self.beta - betas) / gain).max(axis=0)

    def _roots(self, g: Evaluator, bases: Array, guess: Array) -> Array:
        """Find where each line enters failure, by secants that keep within a bracket."""
        least, most = -_REACH - abs(self.beta), max(self.beta, 0) + _REACH
        roots = t = guess.clip(least, most)
        lines, last = np.arange(len(roots)), None
        low, high, slope = np.array([least - 1, most + 1, -self.slope])
        for _ in range(_ROOT_STEPS):
            value = g(bases[:, lines] + self.direction[:, None] * t)
            safe = value > 0
            low, high = np.where(safe, t, low), np.where(safe, high, t)
            with np.errstate(all="ignore"):
                if last is not None:
                    slope = (value - last[1]) / (t - last[0])
                step = t - value / slope
            if last is None:
                # The slope is only assumed so far, so only a very short step ends the search.
                ahead = np.clip(step, t - 1, t + 1).clip(least, most)
                live = np.abs(ahead - t) > 2e-4
            else:
                # Across a jump the secant is far too steep, and bisection takes over.
                usable = (slope < 0) & (slope > -20 * self.slope)
                usable &= (step >= low - 1e-9) & (step <= high + 1e-9)
                ahead = np.where(usable, step, (low + high) / 2).clip(least, most)
                live = np.abs(ahead - t) > np.where(usable, _ROOT_TOLERANCE, 2e-4)
                live |= usable & (np.abs(ahead - t) > 2e-4) & (slope > -self.slope / 20)
            last, t = (t[live], value[live]), ahead[live]
            roots[lines] = ahead
            if not t.size:
                break
            lines, low, high = lines[live], low[live], high[live]
        return roots


def _bundles(g: Evaluator, pieces: list[Piece]) -> list[_Bundle]:
    bundles: list[_Bundle] = []
    for bundle in sorted(filter(None, (_bundle(g, p) for p in pieces)), key=lambda b: b.beta):
        if all(bundle.direction @ other.direction < 1 - 1e-6 for other in bundles):
            bundles.append(bundle)
    if len(bundles) > 1:
        planes = np.array([np.append(bundle.direction, bundle.beta) for bundle in bundles])
        shares = 0.9 * special.softmax(special.log_ndtr(-planes[:, -1])) + 0.1 / len(bundles)
        for i, bundle in enumerate(bundles):
            bundle.share, bundle.rivals = shares[i], np.delete(planes, i, axis=0)
    return bundles


def _bundle(g: Evaluator, piece: Piece) -> _Bundle | None:
    foot = piece.foot
    if len(piece.planes) > 1 and (centre := piece.centre).any():
        beta = float(np.linalg.norm(centre))
        direction = centre / beta
    elif piece.planes.size:
        plane = piece.planes[piece.planes[:, -1].argmax()]
        direction, beta = plane[:-1], float(plane[-1])
    else:
        return None
    if foot is not None and len(piece.planes) == 1 and foot.used.sum() <= _MOST_CURVATURES:
        curvatures, axes = foot.shape
    else:
        curvatures, axes = np.zeros(g.dimension - 1), square_to(direction[None])
    spreads = np.ones(len(curvatures))
    terms = (1 + max(beta, 0) * curvatures).clip(0.25, 4)
    if (bent := np.abs(terms - 1) > 0.02).any():
        # On a paraboloid, the lines that matter have a spread of 1 / √(1 + βκ). More is safer.
        spreads = terms ** np.where(terms < 1, -0.5, -0.25) * (1 + 0.3 * bent / max(bent.sum(), 2))
        # Sobol's first coordinates are its best, so they go to the most curved directions.
        order = np.argsort(-np.abs(np.log(terms)).round(6), kind="stable")
        axes, spreads, curvatures = axes[:, order], spreads[order], curvatures[order].clip(-1, 1)
    if foot is not None and not g.is_system:
        slope = foot.slope
    else:
        ends = g(np.outer(direction, [beta - 0.05, beta + 0.05]))
        slope = max((ends[0] - ends[1]) / 0.1, 1e-300)
    return _Bundle(direction, beta, slope, axes, spreads, curvatures)


def _terms(g: Evaluator, bundles: list[_Bundle], cube: Array) -> Array:
    """Return the term of each column of quantiles. If need be, the first chooses the bundle."""
    if len(bundles) == 1:
        return bundles[0].terms(g, cube[:-1])
    owners = np.searchsorted(np.cumsum([bundle.share for bundle in bundles])[:-1], cube[0])
    terms = np.empty((2, len(owners)))
    for k in np.unique(owners):
        terms[:, owners == k] = bundles[k].terms(g, cube[1:, owners == k])
    return terms


@dataclass
class _Estimate:
    probability: float = 0.0
    error: float = np.inf
    stopped: bool = False
    suits: bool = True

    def refine(
        self, g: Evaluator, bundles: list[_Bundle], rng: np.random.Generator, rtol: float
    ) -> None:
        """Add lines to every copy until `rtol` is met."""
        n = g.dimension
        shifts = rng.integers(2**30, size=(n + 2, _COPIES, 1))
        sums, largest, misfit, done, wanted = np.zeros(_COPIES), 0.0, 0.0, 0, _FIRST_LINES
        while wanted < _FIRST_LINES * min(len(bundles), 16):
            wanted *= 2
        while True:
            size = min(wanted - done, max(BLOCK_VALUES // (4 * n * _COPIES), 1))
            size = min(size, max(g.remaining // (8 * _COPIES), 1))
            cube = (_sobol_bits(n + 2, done, size)[:, None] ^ shifts).reshape(n + 2, -1)
            cube = (cube + 0.5) / 2**30
            terms, wrong = _terms(g, bundles, cube)
            # The worst line is left out, since one slip proves nothing.
            misfit += wrong.sum() - wrong.max()
            sums += terms.reshape(_COPIES, -1).sum(axis=1)
            done, largest = done + size, max(largest, terms.max())
            self._update(sums / done, done * _COPIES)
            if done < wanted:
                continue
            # Where one root does not describe a line, the scatter rests on rare test points.
            self.suits = misfit < _MISFIT * sums.sum()
            if not self.suits:
                return
            g.undefined.check(self.probability + 10 * self.error)
            # The scatter says little while one line more or less would move the answer.
            shortfall = max(self.error, largest / (2 * done * _COPIES)) / (rtol * self.probability)
            if shortfall <= 1:
                return
            g.expect(g.count * 2 * shortfall)
            # Sobol's points are best at a power of two, but a near miss needs only half a step.
            whole = 2 ** wanted.bit_length()
            wanted = wanted * 3 // 2 if shortfall < 1.3 and whole == 2 * wanted else whole

    def _update(self, means: Array, lines: int) -> None:
        self.probability = float(means.mean())
        if self.probability > 0:
            deviations = means / self.probability - 1
            scatter = _WIDENING * math.sqrt(deviations @ deviations / (_COPIES * (_COPIES - 1)))
            # A root that is slightly out shows only in the rare test point that falls in between.
            self.error = self.probability * math.hypot(scatter, 0.5 / lines)


def _sobol_bits(dimension: int, start: int, count: int) -> np.ndarray:
    if start + count <= 256:
        return _first_bits(dimension)[:, start : start + count]
    engine = qmc.Sobol(dimension, scramble=False)
    if start:
        engine.fast_forward(start)
    return (engine.random(2 ** int(np.ceil(np.log2(count))))[:count].T * 2**30).astype(np.int64)


@lru_cache(maxsize=32)
def _first_bits(dimension: int) -> np.ndarray:
    return (qmc.Sobol(dimension, scramble=False).random(256).T * 2**30).astype(np.int64)
