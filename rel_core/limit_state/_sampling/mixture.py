"""The density q of importance sampling, on which the other methods also fall back."""

from typing import Self

import numpy as np
from scipy import special

from rel_core._checks import Array
from rel_core.limit_state._form.form import design_point
from rel_core.limit_state._form.search import Search
from rel_core.limit_state._running.estimate import Estimate
from rel_core.limit_state._running.evaluator import Evaluator


def survey(g: Evaluator) -> Search:
    """Find the pieces of the failure region, with half of what is left of the budget."""
    with g.limited_to(g.remaining // 2):
        return Search(g, design_point, order=0)


class Mixture:
    """Unit normal densities at the rows of `centres`, and a wide one about the origin."""

    def __init__(self, centres: Array, defensive: float, cut_short: bool = False) -> None:
        self.n, self.cut_short = centres.shape[1], cut_short
        if not centres.any():
            centres, defensive = np.zeros((1, self.n)), 1.0
        distances = np.linalg.norm(centres, axis=1)
        shares = special.softmax(special.log_ndtr(-distances))
        self.shares = np.append((1 - defensive) * shares, defensive)
        self.means = np.vstack([centres, np.zeros(self.n)])
        # The wide density puts its typical point as far out as the centres' typical point.
        self.wide = np.sqrt(1 + distances.min() ** 2 / self.n)
        self.largest_weight = self.wide**self.n / defensive if defensive else np.inf

    @classmethod
    def round(cls, found: Search, defensive: float = 0.1) -> Self:
        centres = np.reshape([piece.centre for piece in found.pieces], (-1, found.g.dimension))
        return cls(centres, max(defensive, 0.5 * found.crowded), not found.finished)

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


def by_importance(found: Search, rtol: float, rng: np.random.Generator) -> Estimate:
    g, q = found.g, Mixture.round(found)
    mean = Estimate(g, rtol, lambda N: q.weights(u := q.draw(N, rng)) * (g(u) <= 0))
    mean.largest_weight, mean.stopped = q.largest_weight, q.cut_short
    mean.sample()
    return mean


def cross_check(g: Evaluator, rtol: float, cost: float, rng: np.random.Generator) -> Estimate:
    """Return a second opinion on a run of this cost, for a quarter of it. `sample` refines it."""
    with g.checking():
        found = survey(g)
        with g.limited_to(min(int(cost), g.remaining) // 4):
            check = by_importance(found, max(rtol / 2, 0.01), rng)
    check.rtol, check.stopped = rtol, not found.finished
    return check
