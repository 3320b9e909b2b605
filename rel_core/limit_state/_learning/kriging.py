"""Kriging: a normal law for g, conditioned on the values that are known."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import linalg, optimize, stats
from scipy.spatial.distance import cdist

from rel_core._checks import Array

# Bounds on the logarithms of a correlation length, the plane's variance and the noise's.
_LENGTH, _PLANE, _NOISE = (np.log(0.1), np.log(300.0)), (-7.0, 16.0), (-25.0, -3.0)
_USUAL_LOG_LENGTH, _LOG_LENGTH_STD = np.log(5.0), 1.5
# A kink looks like noise, so noise is admitted only where the values insist on it.
_NOISE_PENALTY = 0.3
_ROUNDING = 1e-13


@dataclass
class Shape:
    """The assumptions of one Kriging model."""

    # Which of the sets of coordinates it uses.
    space: int
    # Gaussian correlation, for an analytic g, or else Matérn's of order 3/2, which allows kinks.
    smooth: bool
    # The logarithms of the correlation lengths, the plane's variance and the noise's.
    logs: Array
    misfit: float = np.inf

    def tune(self, x: Array, y: Array) -> None:
        """Move to the likeliest parameters."""
        found = optimize.minimize(
            _misfit,
            self.logs,
            args=(x, y, self.smooth),
            jac=True,
            method="L-BFGS-B",
            bounds=[_LENGTH] * len(x) + [_PLANE, _NOISE],
            options={"maxfun": 25, "ftol": 1e-4, "maxls": 6},
        )
        self.logs, self.misfit = found.x, found.fun


class Kriging:
    """The conditional law of one mode's margin, in a unit of its own."""

    def __init__(self, dimension: int, spaces: int) -> None:
        logs = np.append(np.full(dimension, _USUAL_LOG_LENGTH), [0.0, -14.0])
        self._shapes = [Shape(*each, logs) for each in product(range(spaces), (True, False))]

    def fit(self, spaces: Sequence[Array], values: Array, retry: bool) -> None:
        """Tune the best shape, or all to `retry` them. Points are the columns of each space."""
        clipped = _clipped(values)
        self._known, self._clips = values[~clipped], values[clipped]
        y, noise = _scaled(values, self._known), np.zeros(len(values))
        tried = self._shapes if retry else self._shapes[:1]
        for shape in tried:
            shape.tune(spaces[shape.space][:, ~clipped], y[~clipped])
        self._shapes[: len(tried)] = sorted(tried, key=lambda shape: shape.misfit)
        self._shape = self._shapes[0]
        x = spaces[self._shape.space]
        self._condition(x[:, ~clipped], y[~clipped], noise[~clipped])
        if clipped.any():
            # A clipped run says only that g <= 0. It stands as a noisy run that moves the mean
            # and the variance at its point just as that knowledge would.
            m, s = self.predict([space[:, clipped] for space in spaces])
            a = (-m / s).clip(-20, 5)
            hazard = stats.norm.pdf(a) / stats.norm.cdf(a)
            y[clipped] = np.minimum(m, -a * s) - s / (hazard + a)
            noise[clipped] = s**2 / self._variance * (1 / (hazard * (hazard + a)) - 1)
            self._condition(x, y, noise)

    def _condition(self, x: Array, y: Array, noise: Array) -> None:
        self._x, matrix = x, self._prior(x, x)
        root = linalg.cholesky(matrix + _noise(self._shape.logs, matrix) + np.diag(noise), True)
        self._whitener = linalg.solve_triangular(root, np.eye(len(y)), lower=True)
        self._weights = linalg.cho_solve((root, True), y)
        self._variance = max(y @ self._weights / len(self._known), 1e-30)

    def predict(self, spaces: Sequence[Array]) -> tuple[Array, Array]:
        """Return the mean and the standard deviation at each point."""
        x = spaces[self._shape.space]
        links = self._prior(self._x, x)
        before = 1 + np.exp(self._shape.logs[-2]) * (1 + (x * x).mean(axis=0))
        after = before - np.square(self._whitener @ links).sum(axis=0)
        return self._weights @ links, np.sqrt(self._variance * after.clip(1e-15 * before))

    def surprises(self, spaces: Sequence[Array], values: Array) -> Array:
        """Return by how many standard deviations new values differ from their predictions."""
        m, s = self.predict(spaces)
        y = np.where(np.isin(values, self._clips), np.minimum(m, 0), _scaled(values, self._known))
        return np.abs(y - m) / np.sqrt(s**2 + self._variance * np.exp(self._shape.logs[-1]))

    def correlation(self, spaces: Sequence[Array]) -> Array:
        """Return the correlation between the errors at some points."""
        x = spaces[self._shape.space]
        whitened, before = self._whitener @ self._prior(self._x, x), self._prior(x, x)
        after = before - whitened.T @ whitened
        np.fill_diagonal(after, np.maximum(after.diagonal(), 0) + _ROUNDING * before.diagonal())
        std = np.sqrt(after.diagonal())
        return (after / np.outer(std, std)).clip(-1, 1)

    def _prior(self, a: Array, b: Array) -> Array:
        logs = self._shape.logs
        return _correlation(a, b, logs, self._shape.smooth)[0] + _plane(a, b, logs)


def _clipped(values: Array) -> np.ndarray:
    """Say which values tell of failure and no more: zeros, those that recur, and violent ones."""
    recurs = (values[:, None] == values).sum(axis=0) > 1
    flags = (values <= 0) & (recurs | (values == 0) | (values < -values.max()))
    return flags & ((values > 0).sum() > 2)


def _scaled(values: Array, known: Array) -> Array:
    """Return the values in a unit set by `known`. An infinite one becomes merely the largest."""
    sizes = np.abs(known[(known != 0) & np.isfinite(known)])
    typical = np.median(sizes) if sizes.size else 1.0
    most = min(2 * sizes.max(initial=typical) / typical, 1e30)
    with np.errstate(over="ignore"):
        return (values / typical).clip(-most, most)


def _correlation(a: Array, b: Array, logs: Array, smooth: bool) -> tuple[Array, Array]:
    """Return the correlations, and their rates of fall with half the squared distance."""
    lengths = np.exp(logs[:-2])
    half_squares = (cdist(a.T / lengths, b.T / lengths, "sqeuclidean") / 2).clip(0, 200)
    if smooth:
        bell = np.exp(-half_squares)
        return bell, bell
    distance = np.sqrt(6 * half_squares)
    decay = np.exp(-distance)
    return (1 + distance) * decay, 3 * decay


def _plane(a: Array, b: Array, logs: Array) -> Array:
    """Return the covariance of a plane with random coefficients, which serves as the trend."""
    variance = np.exp(logs[-2])
    return variance + (variance / len(a) * a.T) @ b


def _noise(logs: Array, matrix: Array) -> Array:
    return np.diag(np.exp(logs[-1]) + _ROUNDING * len(matrix) ** 0.5 * matrix.diagonal())


def _misfit(logs: Array, x: Array, y: Array, smooth: bool) -> tuple[float, Array]:
    """Return minus the logarithm of the parameters' posterior density, and its gradient."""
    (correlation, fall), plane = _correlation(x, x, logs, smooth), _plane(x, x, logs)
    matrix = correlation + plane
    root, failed = linalg.lapack.dpotrf(matrix + _noise(logs, matrix), lower=True)
    if failed:
        return 1e10, np.zeros_like(logs)
    lower = linalg.lapack.dpotri(root, lower=True)[0]
    weights = linalg.lapack.dpotrs(root, y, lower=True)[0]
    variance = max(y @ weights / len(y), 1e-30)
    by_entry = (lower + np.tril(lower, -1).T - np.outer(weights, weights) / variance) / 2
    scaled, pull = x / np.exp(logs[:-2, None]), by_entry * fall
    by_length = 2 * (scaled**2 @ pull.sum(axis=1) - (scaled @ pull * scaled).sum(axis=1))
    unusual = (logs[:-2] - _USUAL_LOG_LENGTH) / _LOG_LENGTH_STD
    value = len(y) / 2 * np.log(variance) + np.log(root.diagonal()).sum()
    by_noise = np.exp(logs[-1]) * np.trace(by_entry) + _NOISE_PENALTY
    return (
        value + unusual @ unusual / 2 + _NOISE_PENALTY * logs[-1],
        np.append(by_length + unusual / _LOG_LENGTH_STD, [np.vdot(by_entry, plane), by_noise]),
    )
