"""Importance sampling on a surrogate, where it predicts failure and where it is in doubt."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from rel_core._checks import Array
from rel_core.limit_state._learning.surrogate import Surrogate

_CENTRES = 12
_WIDE_SHARE = 0.3
_ENOUGH_POINTS = 60
_MOST_ROUNDS = 8
# The mean of |z| for a standard normal z.
_MEAN_SIZE = np.sqrt(2 / np.pi)


@dataclass
class Cloud:
    u: Array
    # Each point stands for this much probability.
    log_weights: Array
    certainty: Array
    modes: np.ndarray

    @cached_property
    def log_failure(self) -> Array:
        return self.log_weights + special.log_ndtr(-self.certainty)

    @cached_property
    def log_doubt(self) -> Array:
        """The probability that each point stands for, times the chance that its sign is wrong."""
        return self.log_weights + special.log_ndtr(-np.abs(self.certainty))

    def likeliest_failure(self) -> Array:
        """Return, as a column, the nearest point that surely fails; none if there is none."""
        sure = self.u[:, self.certainty < -3]
        return sure[:, np.argsort((sure * sure).sum(axis=0))[:1]]

    def estimate(self) -> Array:
        """Return the probability, the variance of its sampling, and the surrogate's error.

        The last is the worst case: the standard error if all the surface moved to one side.
        """
        terms = np.exp(self.log_weights) * (self.certainty <= 0)
        doubt = np.exp(self.log_doubt).sum() / _MEAN_SIZE
        return np.array([terms.sum(), len(terms) * terms.var(), doubt])


def coherence(surrogate: Surrogate, cloud: Cloud, rng: np.random.Generator) -> float:
    """Return the share of the worst-case error that is left, since errors of both signs cancel.

    The Kriging model's own correlations promise too much, above all with few variables, so
    there is a floor. It was set by trials on problems with known answers.
    """
    drawn = rng.choice(len(cloud.modes), 200, p=special.softmax(cloud.log_doubt))
    u, modes = cloud.u[:, drawn], cloud.modes[drawn]
    shared = sum(surrogate.correlation(m, u[:, modes == m]).sum() for m in np.unique(modes))
    return min(np.sqrt(0.04 + 0.5 / len(u) + max(shared, 0) / len(drawn) ** 2), 1.0)


class Sampler:
    """A mixture of normal laws that follows the surrogate from one step to the next."""

    def __init__(self, surrogate: Surrogate, dimension: int, rng: np.random.Generator) -> None:
        self._surrogate, self._rng = surrogate, rng
        self._centres, self._shares = np.zeros((dimension, 1)), np.ones(1)
        self._landmarks = np.empty((dimension, 0))

    def settle(self, size: int, failures: Array) -> Cloud:
        """Adapt until the sample is a fair one. No place where g has failed is left out."""
        self._landmarks = failures[:, self._rng.permutation(failures.shape[1])[: 2 * _CENTRES]]
        for _ in range(_MOST_ROUNDS):
            cloud = self.draw(size)
            self._adapt(cloud)
            if _effective_size(cloud.log_failure) >= _ENOUGH_POINTS:
                break
        return cloud

    def draw(self, size: int) -> Cloud:
        n, marks = self._landmarks.shape
        widths = np.sqrt(1 + np.array([0, 3, 5, 8]) ** 2 / n)
        centres = np.hstack([self._centres, self._landmarks, np.zeros((n, len(widths)))])
        stds = np.append(np.ones(centres.shape[1] - len(widths)), widths)
        rest = np.full(marks + len(widths), _WIDE_SHARE / 2 / max(marks, 1))
        rest[marks:] = _WIDE_SHARE / 2 / len(widths) * (1 if marks else 2)
        shares = np.append((1 - _WIDE_SHARE) * self._shares, rest)
        chosen = self._rng.choice(len(shares), size, p=shares)
        u = centres[:, chosen] + stds[chosen] * self._rng.standard_normal((n, size))
        squares = (u * u).sum(axis=0)
        logs = (np.log(shares) - n * np.log(stds))[:, None]
        logs = logs - squared_distances(centres, u) / (2 * stds[:, None] ** 2)
        top = logs.max(axis=0)
        log_density = top + np.log(np.exp((logs - top).clip(-50)).sum(axis=0))
        return Cloud(u, -squares / 2 - log_density - np.log(size), *self._surrogate.certainty(u))

    def _adapt(self, cloud: Cloud) -> None:
        """Move the centres to the means of clusters of the points that matter."""
        chances = (_tempered(cloud.log_failure) + _tempered(cloud.log_doubt)) / 2
        points = cloud.u[:, self._rng.choice(len(chances), 600, p=chances)]
        centres = points[:, farthest(points, points[:, :1], _CENTRES)]
        for _ in range(3):
            nearest = squared_distances(centres, points).argmin(axis=0)
            members = np.unique(nearest)[:, None] == nearest
            centres = points @ members.T / members.sum(axis=1)
        self._centres, self._shares = centres, members.mean(axis=1)


def squared_distances(a: Array, b: Array) -> Array:
    return (a * a).sum(axis=0)[:, None] + (b * b).sum(axis=0) - 2 * a.T @ b


def farthest(candidates: Array, taken: Array, count: int) -> list[int]:
    """Choose columns one by one, each as far as possible from those before and from `taken`."""
    gaps, chosen = squared_distances(taken, candidates).min(axis=0), []
    for _ in range(count):
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, squared_distances(candidates[:, chosen[-1:]], candidates)[0])
    return chosen


def _effective_size(logs: Array) -> float:
    weights = np.exp(logs - logs.max())
    return float(weights.sum() ** 2 / (weights @ weights))


def _tempered(logs: Array) -> Array:
    """Return the weights as chances, flattened until enough points have a say."""
    logs = logs - logs.max()
    while _effective_size(logs) < _ENOUGH_POINTS / 2:
        logs = logs / 2
    return special.softmax(logs)
