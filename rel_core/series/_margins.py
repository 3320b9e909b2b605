"""The members' safety margins as one Gaussian vector process, and the paper's formulas for it.

The page is book/processes/truss.md: (truss-poisson), (truss-independent) and (truss-dependent).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from rel_core._checks import Array
from rel_core._numerics import at_start_or_later, correlation_root, in_stds
from rel_core.crossings import upcrossing_rate
from rel_core.series._region import Region


@dataclass(frozen=True, eq=False)
class Margins:
    """Z = mean − loss(t) − force @ u − strength @ v, for standard normal processes u and v.

    A process's pace is the standard deviation of its derivative over its own.
    """

    mean: Array
    force: Array
    load_pace: Array
    strength_std: Array
    strength_correlation: Array
    strength_pace: Array
    # The fall in mean strength at given times: a column for each member, or one for all.
    loss: Callable[[Array], Array] | None = None

    @cached_property
    def strength(self) -> Array:
        return self.strength_std[:, None] * correlation_root(self.strength_correlation)

    @cached_property
    def std(self) -> Array:
        return np.hypot(np.linalg.norm(self.force, axis=1), self.strength_std)

    @cached_property
    def scale(self) -> Array:
        """`std`, made safe to divide by."""
        return np.where(self.std > 0, self.std, 1.0)

    @cached_property
    def beta(self) -> Array:
        return in_stds(self.mean, self.std)

    @cached_property
    def member_rates(self) -> Array:
        """Each member's rate of crossing into failure, were it alone."""
        from_loads = np.linalg.norm(self.force * self.load_pace, axis=1)
        rate_std = np.hypot(from_loads, self.strength_std * self.strength_pace)
        return np.asarray(upcrossing_rate(self.beta, std=1, rate_std=rate_std / self.scale))

    @cached_property
    def sources(self) -> tuple[Array, Array]:
        """The effects of independent unit processes on each margin over `scale`, and the paces."""
        random = self.strength_std > 0
        squares = self.strength_pace[random] ** 2
        typical = squares.mean() if random.any() else 0.0
        if np.allclose(squares, typical, rtol=1e-9, atol=0):
            strength, found = self.strength, np.full(self.strength.shape[1], typical)
        else:
            # One process for each member, at the paces that give every strength its own speed.
            values, vectors = np.linalg.eigh(self.strength_correlation[np.ix_(random, random)])
            root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
            root[np.abs(root) < 1e-9] = 0
            found = typical + np.linalg.lstsq(root**2, squares - typical, rcond=1e-6)[0]
            found[found < 1e-13 * typical] = 0
            if not np.allclose(root**2 @ found, squares, rtol=1e-4, atol=1e-12 * typical):
                raise ValueError(
                    "strength_rate_std / strength_std must be similar for correlated strengths, "
                    f"got {self.strength_pace}: only the paper's methods can ignore the conflict"
                )
            strength = np.eye(len(random))[:, random] @ root * self.strength_std[:, None]
        effects = np.hstack([self.force, strength]) / self.scale[:, None]
        return effects, np.append(self.load_pace, np.sqrt(found)) * effects.any(axis=0)

    @cached_property
    def region(self) -> Region:
        # Strengths that all share one correlation are one common variable plus one of their own.
        pairs = self.strength_correlation[np.triu_indices(len(self.mean), 1)]
        shared = pairs[0] if pairs.size else 0.0
        if shared >= 0 and (pairs == shared).all():
            common = np.column_stack([self.force, np.sqrt(shared) * self.strength_std])
            own = np.sqrt(1 - shared) * self.strength_std
        else:
            common, own = np.hstack([self.force, self.strength]), np.zeros(len(self.mean))
        return Region(common / self.scale[:, None], own / self.scale, self.beta)

    @cached_property
    def outcrossing_rate(self) -> float:
        return self.region.exit_rate(self.member_rates)


def poisson(margins: Margins, durations: Array) -> Array:
    return at_start_or_later(margins.region.outside, margins.outcrossing_rate * durations)


def independent(margins: Margins, durations: Array) -> Array:
    log_safe = special.log_ndtr(margins.beta)
    rate = margins.member_rates @ np.exp(log_safe.sum() - log_safe)
    return at_start_or_later(-np.expm1(log_safe.sum()), rate * durations)


def dependent(margins: Margins, durations: Array) -> Array:
    exits = margins.member_rates * durations[..., None]
    return at_start_or_later(special.ndtr(-margins.beta), exits).max(axis=-1)
