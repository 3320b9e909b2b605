"""The density q of importance sampling, on which the other methods also fall back."""

from collections.abc import Callable
from typing import Self

import numpy as np
from scipy import special

from rel_core._checks import Array
from rel_core.limit_state._form.survey import Survey, survey
from rel_core.limit_state._running.evaluator import Evaluator
from rel_core.limit_state._sampling.estimate import Estimate


class Mixture:
    """Unit normal densities at the rows of `centres`, and a wide one about the origin."""

    def __init__(self, centres: Array, defensive: float, complete: bool = True) -> None:
        self.n, self.complete = centres.shape[1], complete
        if not centres.any():
            centres, defensive = np.zeros((1, self.n)), 1.0
        distances = np.linalg.norm(centres, axis=1)
        shares = special.softmax(special.log_ndtr(-distances))
        self.shares = np.append((1 - defensive) * shares, defensive)
        self.means = np.vstack([centres, np.zeros(self.n)])
        # The wide density puts its typical point as far out as the centres' typical point.
        self.wide = np.sqrt(1 + distances.min() ** 2 / self.n)

    @classmethod
    def round(cls, found: Survey, dimension: int, defensive: float = 0.1) -> Self:
        centres = np.reshape([piece.centre for piece in found.pieces], (-1, dimension))
        return cls(centres, max(defensive, 0.5 * found.crowded), found.finished)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        part = rng.choice(len(self.shares), size, p=self.shares)
        spread = np.where(part == len(self.shares) - 1, self.wide, 1.0)
        return self.means[part].T + spread * rng.standard_normal((self.n, size))

    def weights(self, u: Array) -> Array:
        """Return φ_n / q. Each row of `logs` is the logarithm of one density over φ_n."""
        logs = self.means @ u - (self.means**2).sum(axis=1, keepdims=True) / 2
        logs[-1] = (u**2).sum(axis=0) * (1 - self.wide**-2) / 2 - self.n * np.log(self.wide)
        top = logs[self.shares > 0].max(axis=0)
        return np.exp(-top) / (self.shares @ np.exp(np.minimum(logs - top, 0)))

    def estimate(self, g: Evaluator, scores: Callable[[int], Array], rtol: float) -> Estimate:
        largest = self.wide**self.n / self.shares[-1] if self.shares[-1] else np.inf
        cut_short = not self.complete
        return Estimate(g, scores, rtol, patience=1e6, largest_weight=largest, stopped=cut_short)


def by_importance(g: Evaluator, found: Survey, rtol: float, rng: np.random.Generator) -> Estimate:
    q = Mixture.round(found, g.dimension)
    mean = q.estimate(g, lambda N: q.weights(u := q.draw(N, rng)) * (g(u) <= 0), rtol)
    mean.sample()
    return mean


def cross_check(g: Evaluator, rtol: float, rng: np.random.Generator) -> Estimate:
    """Return a second opinion, for about a quarter of the cost so far. `sample` refines it."""
    with g.checking():
        found = survey(g)
        with g.limited_to(min(g.count // 4, g.remaining)):
            check = by_importance(g, found, rtol, rng)
    check.stopped = not found.finished
    return check
