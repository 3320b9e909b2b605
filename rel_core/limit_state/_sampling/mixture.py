"""The density q of importance sampling, on which the other methods also fall back."""

from typing import NamedTuple

import numpy as np
from scipy import special

from rel_core._checks import Array
from rel_core.limit_state._form.form import design_point
from rel_core.limit_state._form.search import Search
from rel_core.limit_state._running.estimate import Estimate
from rel_core.limit_state._running.evaluator import Evaluator


class Mixture(NamedTuple):
    """Normal densities at the columns of `means`. The last is a wide one about the origin."""

    means: Array
    stds: Array
    shares: Array

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        part = rng.choice(len(self.shares), size, p=self.shares)
        return self.means[:, part] + self.stds[part] * rng.standard_normal((len(self.means), size))

    def weights(self, u: Array) -> Array:
        """Return φ_n / q at each column."""
        squares, q_over_phi = (u * u).sum(axis=0), np.zeros(u.shape[1])
        for mean, std, share in zip(self.means.T, self.stds, self.shares, strict=True):
            logs = (squares - (squares - 2 * mean @ u + mean @ mean) / std**2) / 2
            q_over_phi += share * np.exp((logs - len(u) * np.log(std)).clip(-700, 700))
        return 1 / q_over_phi

    @property
    def largest_weight(self) -> float:
        return self.stds[-1] ** len(self.means) / self.shares[-1] if self.shares[-1] else np.inf


def mixture_round(centres: Array, defensive: float) -> Mixture:
    """Put a unit normal density at each row, with a share in proportion to Φ(−distance)."""
    if not centres.any():
        return Mixture(np.zeros((centres.shape[1], 1)), np.ones(1), np.ones(1))
    n, distances = centres.shape[1], np.linalg.norm(centres, axis=1)
    # The wide density puts its typical point as far out as the centres' typical point.
    stds = np.append(np.ones(len(centres)), np.sqrt(1 + distances.min() ** 2 / n))
    shares = (1 - defensive) * special.softmax(special.log_ndtr(-distances))
    return Mixture(np.vstack([centres, np.zeros(n)]).T, stds, np.append(shares, defensive))


def survey(g: Evaluator) -> Search:
    """Find the pieces of the failure region, with half of what is left of the budget."""
    with g.limited_to(g.remaining // 2):
        return Search(g, design_point, order=0)


def by_importance(found: Search, rtol: float, rng: np.random.Generator) -> Estimate:
    g, q = found.g, mixture_round(found.centres, 0.5 if found.crowded else 0.1)
    mean = Estimate(g, rtol, lambda N: q.weights(u := q.draw(N, rng)) * (g(u) <= 0))
    mean.largest_weight, mean.stopped = q.largest_weight, not found.finished
    mean.sample()
    return mean


def cross_check(g: Evaluator, rtol: float, cost: float, rng: np.random.Generator) -> Estimate:
    """Return a second opinion on a run of this cost, for a tenth of it. `sample` refines it."""
    with g.checking():
        found = survey(g)
        with g.limited_to(min(int(cost) // 10, g.remaining // 4)):
            check = by_importance(found, max(rtol / 2, 0.02), rng)
    check.rtol, check.stopped = rtol, not found.finished
    return check
