"""The candidates, and the choice of points at which to run g."""

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from rel_core._checks import Array
from rel_core._numerics import unit
from rel_core.limit_state._learning.runs import Runs
from rel_core.limit_state._learning.surrogate import Surrogate
from rel_core.limit_state._sampling.mixture import Mixture

_CENTRES, _WIDE_SHARE = 12, 0.3
_TRIAL_POINTS, _ENOUGH_POINTS, _MOST_ROUNDS = 2048, 60, 8
_FIRST_RADIUS, _SHORTLIST = 3.0, 256
# The share of its variance that a point keeps once it is asked, for the sake of rounding.
_UNEXPLAINED = 1e-4


class Density:
    """The sampling density q: normal laws where failure or doubt is likely, and some wide ones."""

    def __init__(self, runs: Runs, rng: np.random.Generator) -> None:
        self._runs, self._rng, self._rare = runs, rng, _rare_values(runs)
        self._centres, self._shares = np.zeros((runs.g.dimension, 1)), np.ones(1)

    def follow(self, surrogate: Surrogate) -> None:
        """Move the centres to clusters of the points that matter, until a sample is a fair one."""
        for _ in range(_MOST_ROUNDS):
            u, w = self.draw(_TRIAL_POINTS)
            safety = surrogate.safety(u)
            failure, doubt = np.log(w) + special.log_ndtr([-safety, -np.abs(safety)])
            points = u[:, pick(_tempered(failure) + _tempered(doubt), 600, self._rng)]
            self._centres = _farthest(points, _CENTRES)
            for _ in range(3):
                nearest = cdist(self._centres.T, points.T).argmin(axis=0)
                members = np.unique(nearest)[:, None] == nearest
                self._centres = points @ members.T / members.sum(axis=1)
            self._shares = members.mean(axis=1)
            if np.square(special.softmax(failure)).sum() <= 1 / _ENOUGH_POINTS:
                break

    def draw(self, size: int) -> tuple[Array, Array]:
        """Return candidates, as columns, and their weights. No known failure is left out."""
        runs, n = self._runs, len(self._centres)
        failures = self._rng.permutation(runs.u[:, runs.g.margin(runs.values) <= 0], axis=1)
        marks = np.hstack([failures[:, : 2 * _CENTRES], self._rare])
        widths = np.sqrt(1 + np.array([0, 3, 5, 8]) ** 2 / n)
        centres = np.hstack([self._centres, marks, np.zeros((n, len(widths)))])
        stds = np.append(np.ones(centres.shape[1] - len(widths)), widths)
        rest = np.append(np.ones(marks.shape[1]) / max(marks.shape[1], 1), np.ones(4) / 4)
        shares = np.append((1 - _WIDE_SHARE) * self._shares, _WIDE_SHARE * rest / rest.sum())
        q = Mixture(centres, stds, shares)
        return (u := q.draw(size, self._rng)), q.weights(u)


def initial_design(runs: Runs, rng: np.random.Generator) -> Array:
    """Return the medians and points all round them, enough to fix a plane and to see it bend."""
    n = runs.g.dimension
    directions = _farthest(unit(rng.standard_normal((n, 1000)), axis=0), n + 5)
    around = directions * _FIRST_RADIUS * rng.uniform(0.7, 1.3, n + 5)
    return np.hstack([np.zeros((n, 1)), around, _rare_values(runs)])[:, len(runs) :]


def most_instructive(
    surrogate: Surrogate, u: Array, terms: Array, count: int, rng: np.random.Generator
) -> Array:
    """Return the candidates whose runs would take most from the terms, each given those before.

    A run also lessens the doubt at its neighbours, so this is not always the largest term.
    """
    drawn, weights = np.unique(pick(terms, _SHORTLIST + 4 * count, rng), return_counts=True)
    left, chosen = surrogate.correlation(u[:, drawn]), list[int]()
    for _ in range(min(count, len(drawn))):
        before = left.diagonal().clip(0)
        after = before[:, None] - left**2 / (before + _UNEXPLAINED)
        gains = weights @ (np.sqrt(before[:, None]) - np.sqrt(after.clip(0)))
        gains[chosen] = -np.inf
        chosen.append(j := int(gains.argmax()))
        left -= np.outer(left[j], left[j]) / (before[j] + _UNEXPLAINED)
    return u[:, drawn[chosen]]


def coherence(surrogate: Surrogate, u: Array, terms: Array, rng: np.random.Generator) -> float:
    """Return the surrogate's standard error over Delta, given that errors of both signs cancel.

    Kriging's own correlations promise too much, above all with few variables, so there is a
    floor. It was set by trials on problems with known answers.
    """
    shared = max(surrogate.correlation(u[:, pick(terms, 200, rng)]).mean(), 0)
    return np.sqrt(np.pi / 2 * min(0.02 + 1 / len(u) ** 2 + shared, 1))


def pick(weights: Array, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return indices drawn in proportion to the weights, or evenly if all of them are zero."""
    return rng.choice(len(weights), count, p=(weights + 1e-300) / (weights + 1e-300).sum())


def _rare_values(runs: Runs) -> Array:
    """Return a point for each far value of a discrete variable, which nothing nearer foretells."""
    problem, axes = runs.g.problem, np.eye(runs.g.dimension)[runs.discrete]
    near, far = (problem.to_physical(z * np.vstack([axes, -axes])) for z in (1, 6))
    return problem.to_standard(far[(near != far).any(axis=1)]).T


def _farthest(points: Array, count: int) -> Array:
    """Choose columns one by one, each as far as possible from those before."""
    chosen = [0]
    for _ in range(count):
        chosen.append(int(cdist(points.T[chosen], points.T).min(axis=0).argmax()))
    return points[:, chosen[1:]]


def _tempered(logs: Array) -> Array:
    """Return the weights as chances, flattened until enough points have a say."""
    while np.square(chances := special.softmax(logs)).sum() > 2 / _ENOUGH_POINTS:
        logs = logs / 2
    return chances
