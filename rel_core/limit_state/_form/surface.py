"""What differences tell of g at a point: its slope, its curvature, and its rounding."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from rel_core._checks import Array
from rel_core.limit_state._running.evaluator import Margin

# Beyond this radius the normal tail underflows.
FARTHEST = 38.0
# Where 1 + βκ is within this of 0, the surface cannot be told from a sphere about the origin.
FLAT = 1e-3
# How nearly a design point is found with forward differences, in standard deviations.
ROUGHLY = 1e-2
# Noise below this many standard deviations is that of double precision.
_NO_NOISE = 1e-10


def length(vector: Array) -> float:
    return math.sqrt(vector @ vector)


def slant(dimension: int, frequency: float = 1.0) -> Array:
    """Return a fixed direction along which every variable moves, each at its own speed."""
    wave = np.sin(frequency * np.arange(1.0, dimension + 1) ** 2)
    return np.copysign(0.5, wave) + wave / 2


@dataclass(frozen=True)
class Surface:
    """A margin, and how its differences are taken."""

    g: Margin
    least_step: float
    # How far the scatter of g moves the surface, in standard deviations.
    noise: float = 0.0
    central: bool = False

    @property
    def step(self) -> float:
        """The step that balances the noise against the error of the difference formula."""
        return max(self.least_step, min(2 * self.noise ** (1 / 3), 0.6))

    def value(self, u: Array) -> float:
        return float(self.g(u[:, None])[0])

    def tangent(self, u: Array, value: float | None = None) -> "Foot":
        """Return g's value and gradient at `u` (equation form-difference)."""
        n, steps = len(u), self.step * np.eye(len(u), len(u) + 1, 1)
        points = u[:, None] + (np.hstack([steps, -steps[:, 1:]]) if self.central else steps)
        values = self.g(points) if value is None else np.append(value, self.g(points[:, 1:]))
        behind, span = (values[n + 1 :], 2) if self.central else (values[0], 1)
        return Foot(self, u, float(values[0]), (values[1 : n + 1] - behind) / (span * self.step))


@dataclass(eq=False)
class Foot:
    """A point and g's tangent plane there. A search ends where the two are square to each other."""

    surface: Surface
    u: Array
    value: float
    gradient: Array
    # Where several surfaces meet, their normals as rows.
    meeting: Array | None = None

    def __post_init__(self) -> None:
        # What has been measured of the curvatures: none yet, later their mean or all of them.
        self.measured_curvatures = np.zeros(len(self.u) - 1)
        self.slope = math.hypot(*self.gradient.tolist())
        self.has_plane = 1e-10 * abs(self.value) < self.slope < 1e290
        self.beta = 0.0  # With no plane to go by, the surface may be anywhere.
        if self.has_plane:
            self.alpha = 0.0 - self.gradient / self.slope
            self.beta = float(self.alpha @ self.u) + self.value / self.slope
            # The row (α, β) of the half-space ``α @ u >= β`` in which g is taken to fail.
            self.plane = np.append(self.alpha, self.beta)

    @property
    def blur(self) -> float:
        """How far the noise in the gradient moves the design point of the plane."""
        return self.surface.noise * len(self.u) ** 0.5 / self.surface.step * length(self.u)

    def is_beside(self, u: Array) -> bool:
        return length(u - self.u) < 0.2 * abs(self.beta) + self.surface.step

    def flipped(self) -> "Foot":
        """Return the same point with failure and safety exchanged."""
        surface = replace(self.surface, g=lambda u: -self.surface.g(u))
        return Foot(surface, self.u, -self.value, -self.gradient, self.meeting)

    @property
    def curvatures(self) -> Array:
        return self.shape[0]

    @property
    def is_saddle(self) -> bool:
        return bool((1 + self.beta * self.measured_curvatures < -FLAT).any())

    @cached_property
    def shape(self) -> tuple[Array, Array]:
        """The eigenvalues of K (equation form-curvature), ascending, and their directions."""
        T = linalg.null_space(self.alpha[None] if self.meeting is None else self.meeting, 1e-10)
        # Entry (i, j) is first the second derivative along the sum of tangents i and j.
        along = np.zeros((T.shape[1],) * 2)
        pairs = np.array(np.tril_indices(len(along)))
        for i, j in np.array_split(pairs, 1 + along.size // 2048, axis=1):
            along[i, j] = along[j, i] = self.bends(T[:, i] + T[:, j])
        diagonal = along.diagonal() / 4
        self.measured_curvatures, axes = np.linalg.eigh((along - diagonal - diagonal[:, None]) / 2)
        return self.measured_curvatures, T @ axes

    def measure_mean_curvature(self) -> None:
        """Take all the curvatures to equal their mean, which costs two evaluations a variable."""
        bends = self.bends(np.column_stack([np.eye(len(self.u)), self.alpha]))
        self.measured_curvatures[:] = (bends[:-1].sum() - bends[-1]) / (len(self.u) - 1)

    @property
    def curvature_step(self) -> float:
        noise = self.surface.noise * len(self.u) ** 0.5
        return max(self.surface.least_step, min(3 * noise ** (1 / 4), 1.5))

    def bends(self, directions: Array) -> Array:
        """Return g's second derivative along each column, divided by its slope."""
        steps = self.curvature_step * np.hstack([directions, -directions])
        ahead, behind = self._near(steps).reshape(2, -1)
        with np.errstate(over="ignore"):
            bends = (ahead - 2 * self._steady_value + behind) / self.slope / self.curvature_step**2
        return bends.clip(-1e9, 1e9)

    @cached_property
    def _steady_value(self) -> float:
        """g here, with its rounding averaged out, since every second difference shares it."""
        if self.surface.noise < 1e-8:
            return self.surface.value(self.u)
        size = min(30 * self.surface.noise, 0.2 / len(self.u) ** 0.5)
        offsets = size * np.random.default_rng(0).standard_normal((len(self.u), 16 + len(self.u)))
        return float(self._near(np.hstack([offsets, -offsets])).mean())

    def measure_noise(self) -> float:
        """Return how far the scatter of g moves its surface near here, in standard deviations."""
        n = len(self.u)
        if (scatter := self._scatter(slant(n), 8)) > _NO_NOISE * self.slope:
            scatter = max(self._scatter(slant(n, frequency), 31) for frequency in (1.0, 2.0))
        # Stairs too wide for those lines show in the variables that seem to have no effect.
        idle = np.outer(slant(n) * (self.gradient == 0), np.linspace(-1.2, 1.2, 25))
        if idle.any() and np.ptp(self._near(idle[:, ::12])) > 0:
            heights = self._near(idle)
            treads = np.unique(heights[1:][np.diff(heights) == 0])
            if len(treads) > 2:  # Two make a jump.
                scatter = max(scatter, np.diff(treads).min() / 12**0.5)
        if not scatter > _NO_NOISE * self.slope:
            return 0.0
        ahead, behind = self._near(np.hstack([np.eye(n), -np.eye(n)]) / 2).reshape(2, -1)
        return float(scatter / max(math.hypot(*(ahead - behind)), scatter))

    def _scatter(self, direction: Array, count: int) -> float:
        """Return the noise of g along a line, which is all that sixth differences leave."""
        # The places are uneven, since even steps could keep time with the rounding.
        places = 0.03 * (np.arange(count) - count / 2 + 0.4 * np.sin(np.arange(count) ** 2))
        weights = np.eye(count)
        for order in range(1, 7):
            weights = (weights[1:] - weights[:-1]) / (places[order:] - places[:-order])[:, None]
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)
        sizes = np.abs(weights @ self._near(np.outer(direction, places)))
        # A kink spoils a few, and rounding nearly all. A quarter of normal noise is under 0.32.
        return np.sort(sizes)[len(sizes) // 4] / 0.32

    def _near(self, offsets: Array) -> Array:
        return self.surface.g(self.u[:, None] + offsets)
