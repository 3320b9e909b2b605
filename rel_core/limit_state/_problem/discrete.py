"""A discrete variable as a staircase function of a standard normal one."""

from typing import Any

import numpy as np
from scipy import special, stats

from rel_core._checks import Array

_MOST_VALUES = 2**21
_NEGLIGIBLE_TAIL = 1e-300


def is_discrete(value: Any) -> bool:
    newer_kind = any(kind.__name__ == "DiscreteDistribution" for kind in type(value).__mro__)
    return newer_kind or isinstance(getattr(value, "dist", value), stats.rv_discrete)


class DiscreteMap:
    """The values of a discrete distribution, and the heights z at which it steps between them."""

    def __init__(self, name: str, law: Any) -> None:
        if isinstance(law, stats.rv_discrete):
            if law.numargs:
                raise ValueError(f"{name} must have its parameters set, got stats.{law.name}")
            law = law()
        values = _values(name, law)
        masses = law.pmf(values)
        if hasattr(getattr(law, "dist", None), "pk"):
            masses = law.dist.pk  # Shifting a listed value can lose it to rounding.
        self.values, masses = values[masses > 0], masses[masses > 0]
        self.counts = bool((self.values == self.values.round()).all())
        # Sums from both ends keep both tails' digits, which scipy's quantiles do not.
        below, above = np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[-2::-1]
        self._steps = np.where(below < above, special.ndtri(below), -special.ndtri(above))

    def __call__(self, z: Array) -> Array:
        return self.values[np.searchsorted(self._steps, z)]

    def invert(self, x: Array) -> Array:
        """Return a height within each value's step, and NaN for a value that cannot occur."""
        place = np.searchsorted(self.values, x).clip(max=len(self.values) - 1)
        low, high = np.append(-np.inf, self._steps)[place], np.append(self._steps, np.inf)[place]
        inset = np.minimum((high - low) / 2, 0.25)
        return np.where(self.values[place] == x, np.clip(0, low + inset, high - inset), np.nan)


def _values(name: str, law: Any) -> Array:
    with np.errstate(invalid="ignore"):
        lower, upper = law.support()
    if np.ndim(lower) or not lower <= upper:
        raise ValueError(
            f"{name} must be a single distribution with valid parameters, got the support "
            f"({lower}, {upper})"
        )
    if hasattr(getattr(law, "dist", None), "xk"):
        return law.dist.xk + (float(lower) - law.dist.xk[0])
    middle, reach = float(law.median()), 16
    while True:
        values = np.arange(max(lower, middle - reach), min(upper, middle + reach) + 1, dtype=float)
        if len(values) > _MOST_VALUES:
            raise ValueError(
                f"{name} must have at most {_MOST_VALUES:,} possible values, got more: "
                "use a continuous distribution, and round it inside g"
            )
        ends = values[[0, -1]]
        if ((ends == [lower, upper]) | (law.pmf(ends) < _NEGLIGIBLE_TAIL)).all():
            return values
        reach *= 2
