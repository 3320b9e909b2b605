"""The slope and curvature of g, from differences that are long enough for its rounding."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from rel_core._checks import Array
from rel_core.limit_state._form.noise import slant
from rel_core.limit_state._running.evaluator import Margin

# Where 1 + βκ is within this of 0, the surface cannot be told from a sphere about the origin.
FLAT = 1e-3


@dataclass(frozen=True)
class Surface:
    """A margin, with the step of its differences."""

    g: Margin
    least_step: float
    # How far the scatter of g moves the surface, in standard deviations.
    noise: float = 0.0

    # Each step balances the noise against the error of the difference formula.
    @cached_property
    def step(self) -> float:
        return max(self.least_step, min(2 * self.noise ** (1 / 3), 0.6))

    def curvature_step(self, dimension: int) -> float:
        return max(self.least_step, min(3 * (self.noise * dimension**0.5) ** (1 / 4), 1.5))

    def value(self, u: Array) -> float:
        return float(self.g(u[:, None])[0])

    def tangent(self, u: Array) -> "Foot":
        """Return g's value and gradient at `u`, from one batch of points."""
        values = self.g(u[:, None] + self.step * _star(len(u)))
        gradient = (values[1 : len(u) + 1] - values[len(u) + 1 :]) / (2 * self.step)
        listed = values.tolist()
        return Foot(self, u, listed[0], gradient, min(listed) <= 0 < max(listed))


@lru_cache(maxsize=8)
def _star(dimension: int) -> Array:
    return np.hstack([np.zeros((dimension, 1)), np.eye(dimension), -np.eye(dimension)])


_pairs = lru_cache(maxsize=8)(np.tril_indices)


def square_to(normals: Array) -> Array:
    """Return, as columns, an orthonormal basis of the directions square to all the rows."""
    _, sizes, axes = np.linalg.svd(normals)
    return axes[(sizes > 1e-10).sum() :].T


@dataclass(eq=False)
class Foot:
    """A point and g's tangent plane there. A search ends where the two are square to each other."""

    surface: Surface
    u: Array
    value: float
    gradient: Array
    # Whether the surface passes between the points that gave the gradient.
    on_surface: bool = True
    # Where several surfaces meet, their normals as rows.
    meeting: Array | None = None

    def __post_init__(self) -> None:
        self.slope = math.hypot(*self.gradient.tolist())
        self.has_plane = 1e-10 * abs(self.value) < self.slope < math.inf
        if self.has_plane:
            self.alpha = 0.0 - self.gradient / self.slope
            self.beta = float(self.alpha @ self.u) + self.value / self.slope

    @cached_property
    def plane(self) -> Array:
        """The row (α, β) of the half-space ``α @ u >= β`` in which g is taken to fail."""
        return np.array([*self.alpha.tolist(), self.beta])

    @property
    def curvatures(self) -> Array:
        return self.shape[0]

    @property
    def is_saddle(self) -> bool:
        return bool((1 + self.beta * self.curvatures < -FLAT).any())

    @property
    def log_correction(self) -> float:
        """The logarithm of Breitung's factor, which is infinite on a sphere or a saddle."""
        terms = 1 + self.beta * self.curvatures
        return float(-np.log(terms).sum() / 2) if (terms > FLAT).all() else np.inf

    @cached_property
    def shape(self) -> tuple[Array, Array]:
        """The principal curvatures, ascending, and their directions as columns."""
        axes, used = np.eye(len(self.u)), self.used
        normals = self.alpha[None] if self.meeting is None else self.meeting
        tangents = axes[:, used] @ square_to(normals[:, used])
        bends, turned = np.linalg.eigh(self._second_derivatives(tangents) / self.slope)
        if used.all():
            return bends, tangents @ turned
        bends = np.append(bends, np.zeros((~used).sum()))
        order = np.argsort(bends, kind="stable")
        return bends[order], np.hstack([tangents @ turned, axes[:, ~used]])[:, order]

    @cached_property
    def used(self) -> np.ndarray:
        """The variables that g depends on here. One member of many depends on few."""
        idle = self.gradient == 0
        if idle.any():
            offset = idle * slant(len(idle)) * 10 * self._step
            if np.ptp(self.surface.g(self.u[:, None] + np.outer(offset, [-1, 0, 1]))) > 0:
                idle[:] = False
        return ~idle

    def mean_curvature(self) -> float:
        """Return the mean of the curvatures, at the cost of one gradient."""
        n = len(self.u)
        bends = self._bends(np.column_stack([np.eye(n), self.alpha]))
        return float((bends[:n].sum() - bends[n]) / (self.slope * (n - 1)))

    @property
    def curvature_noise(self) -> float:
        """The standard error that rounding leaves in each second derivative, over the slope."""
        return 1.3 * self.surface.noise / self._step**2

    @property
    def _step(self) -> float:
        return self.surface.curvature_step(len(self.u))

    @cached_property
    def _steady_value(self) -> float:
        """g here, with its rounding averaged out, since every second difference shares it."""
        if not self.surface.noise:
            return self.value
        size = min(30 * self.surface.noise, 0.2 / len(self.u) ** 0.5)
        offsets = size * np.random.default_rng(0).standard_normal((len(self.u), 16 + len(self.u)))
        return float(self.surface.g(self.u[:, None] + np.hstack([offsets, -offsets])).mean())

    def _bends(self, directions: Array) -> Array:
        step = self._step
        points = self.u[:, None] + step * np.concatenate([directions, -directions], axis=1)
        ahead, behind = self.surface.g(points).reshape(2, -1)
        return (ahead - 2 * self._steady_value + behind) / step**2

    def _second_derivatives(self, tangents: Array) -> Array:
        rows, columns = _pairs(size := tangents.shape[1])
        # Entry (i, j) is first the second derivative along the sum of tangents i and j.
        along = np.empty((size, size))
        for start in range(0, len(rows), 1024):
            i, j = rows[start : start + 1024], columns[start : start + 1024]
            along[i, j] = along[j, i] = self._bends(tangents[:, i] + tangents[:, j])
        diagonal = along.diagonal() / 4
        return (along - diagonal - diagonal[:, None]) / 2
