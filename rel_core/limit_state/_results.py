"""What the methods return, and how it prints and warns."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from rel_core._checks import Array, ConvergenceWarning

ADVICE = "use radial_division, or subset_simulation if there are many variables"
NAME_THE_MODES = "if g joins several ways to fail, keep them apart as named modes"
_MOST_ROWS = 12


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """A failure probability, with its accuracy and its cost.

    Attributes
    ----------
    method : str
    probability : float
        0 if no failure was seen. NaN, with a warning, if the budget allowed no estimate at all.
    error : float or None
        The standard error of `probability`; None for FORM and SORM, which cannot know theirs.
        If no failure was seen it is half of `upper_bound`.
    evaluations : int
        The number of points at which g was evaluated. Named modes that are evaluated together
        at one point count once.
    check_evaluations : int
        How many of those went on checks, such as the search for a hidden mode. The rest are the
        method's own.
    converged : bool
        Whether `rtol` was met; for FORM and SORM, whether the search finished.
    upper_bound : float or None
        If no failure was seen, a bound on the probability at 95% confidence.
    notes : tuple of str
        The warnings that the run gave.

    Examples
    --------
    >>> from scipy import stats
    >>> from rel_core.limit_state import Problem, monte_carlo
    >>> monte_carlo(Problem(lambda u: 1 - u, [stats.norm()]), samples=10_000, rng=1)
    Monte Carlo
      failure probability  1.5...e-01 ± 3.6e-03 (standard error, 2.3%)
      reliability index    1.0...
      evaluations of g     10,005 (5 for checks)
    """

    method: str
    probability: float
    error: float | None
    evaluations: int
    check_evaluations: int
    converged: bool
    upper_bound: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def beta(self) -> float:
        """The reliability index, ``-Φ⁻¹(probability)``; infinite if no failure was seen."""
        return 0.0 - float(special.ndtri(self.probability))

    def __repr__(self) -> str:
        return "\n  ".join([self.method, *self._lines(), *(f"Note: {note}" for note in self.notes)])

    def _lines(self) -> list[str]:
        probability, beta = f"{self.probability:.4e}", f"{self.beta:.4f}"
        if self.upper_bound is not None:
            probability = f"no failure seen; below {self.upper_bound:.2g} at 95% confidence"
            beta = f"above {-special.ndtri(self.upper_bound):.2f}"
        elif self.error is not None and self.probability > 0:
            percent = 100 * self.error / self.probability
            share = f"{percent:.2g}" if percent < 10 else f"{percent:.0f}"
            probability += f" ± {self.error:.1e} (standard error, {share}%)"
        return [
            f"failure probability  {probability}",
            f"reliability index    {beta}",
            f"evaluations of g     {self.evaluations:,} ({self.check_evaluations:,} for checks)",
        ]

    def _warn(self) -> None:
        """Give each note as a warning at the line that called this package."""
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__name__", "").startswith("rel_core.limit_state"):
            frame, level = frame.f_back, level + 1
        for note in self.notes:
            warnings.warn(f"{self.method}: {note}", ConvergenceWarning, stacklevel=level)


@dataclass(frozen=True, kw_only=True, repr=False)
class RadialResult(Result):
    """The `Result` of `radial_division`.

    Attributes
    ----------
    directions : int
        The number of rays in the final estimate; 0 if importance sampling took over.
    """

    directions: int

    def _lines(self) -> list[str]:
        return [*super()._lines(), f"directions           {self.directions:,}"]


@dataclass(frozen=True, kw_only=True, repr=False)
class SubsetResult(Result):
    """The `Result` of `subset_simulation`.

    Attributes
    ----------
    thresholds : tuple of float
        The falling values of g that define the nested events; the last is 0. There is only that
        one if importance sampling took over.
    level_probabilities : tuple of float
        The probability of each event given the one before, pooled over the runs. Their product
        is `probability`.
    """

    thresholds: tuple[float, ...]
    level_probabilities: tuple[float, ...]

    def _lines(self) -> list[str]:
        return [*super()._lines(), f"levels               {len(self.thresholds)}"]


@dataclass(frozen=True, kw_only=True, repr=False)
class LearningResult(Result):
    """The `Result` of `active_learning`.

    Attributes
    ----------
    surrogate_error : float
        The part of `error` that is due to the surrogate; the rest is due to sampling it.
    names : tuple of str
        The random variables, in the order of the columns of `points`.
    points : ndarray
        A row for each point at which g is known, in the variables' own units, in the order of
        evaluation. Those of earlier runs come first.
    values : dict of ndarray
        The values at `points` by the name of the mode, or under ``"g"``. NaN marks a run that
        broke down.
    """

    surrogate_error: float
    names: tuple[str, ...]
    points: Array = field(compare=False)
    values: dict[str, Array] = field(compare=False)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class DesignPoint:
    """A point of the surface g = 0 that is nearer the origin than its neighbours.

    Attributes
    ----------
    names : tuple of str
        The variables, in the order of the arrays below.
    physical : ndarray
        The point in the variables' own units.
    standard : ndarray
        The point in standard normal space.
    beta : float
        Its distance from the origin; negative if the origin fails.
    sensitivities : ndarray
        The unit normal α that points into failure, so that ``standard = beta * α``. It is
        negative for a strength and positive for a load.
    importance_factors : ndarray
        Each variable's share of the uncertainty; they sum to 1. For independent variables they
        are α². For correlated ones they are the squared, normalised gradient of g with respect
        to the correlated normal variables, which does not depend on the variables' order.
    modes : tuple of str
        The cut set that the point belongs to; empty if g is one function.
    """

    names: tuple[str, ...]
    physical: Array
    standard: Array
    beta: float
    sensitivities: Array
    importance_factors: Array
    modes: tuple[str, ...]
    _measure: Callable[[], Array]

    @cached_property
    def curvatures(self) -> Array:
        """The n − 1 principal curvatures κ in standard normal space, ascending.

        A positive one makes the failure region smaller than FORM's half-space. Where k modes meet
        there are n − k. If the run did not need them, they cost about n² evaluations of g.
        """
        return self._measure()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"curvatures": self.curvatures, "_measure": None}

    def __repr__(self) -> str:
        shown = np.sort(np.argsort(-self.importance_factors, kind="stable")[:_MOST_ROWS])
        width = max(len("variable"), *(len(self.names[i]) for i in shown))
        owner = f" of {' & '.join(self.modes)}" if self.modes else ""
        lines = [
            f"Design point{owner} at β = {self.beta:.4f}",
            f"{'variable':<{width}}  {'value':>12}  {'u':>8}  importance",
        ]
        lines += [
            f"{self.names[i]:<{width}}  {self.physical[i]:>12.6g}  {self.standard[i]:>z8.4f}  "
            f"{self.importance_factors[i]:>10.1%}"
            for i in shown
        ]
        if len(shown) < len(self.names):
            lines.append(f"and {len(self.names) - len(shown)} variables of no greater importance")
        return "\n  ".join(lines)


@dataclass(frozen=True, kw_only=True, repr=False)
class DesignPointResult(Result):
    """The `Result` of `form` or `sorm`.

    Attributes
    ----------
    design_points : tuple of DesignPoint
        Nearest first. With more than one, `probability` and `beta` are those of the union of
        their failure regions, and each point keeps its own distance as its `beta`.
    cut_sets : dict
        For named modes, the probability of each cut set, likeliest first.
    """

    design_points: tuple[DesignPoint, ...]
    cut_sets: dict[tuple[str, ...], float] = field(default_factory=dict, hash=False)
    _beta: float

    @property
    def beta(self) -> float:
        """The reliability index, which keeps its digits when `probability` rounds to 0 or 1."""
        return self._beta

    @property
    def design_point(self) -> DesignPoint:
        """The nearest design point."""
        return self.design_points[0]

    @property
    def governing(self) -> tuple[str, ...]:
        """The modes of the likeliest cut set; empty if g is one function."""
        return next(iter(self.cut_sets), ())

    def _lines(self) -> list[str]:
        lines = super()._lines()
        if not self.cut_sets:
            return lines + "\n".join(map(repr, self.design_points)).splitlines()
        shown = {" & ".join(cut): p for cut, p in list(self.cut_sets.items())[:_MOST_ROWS]}
        width = max(len("cut set"), *map(len, shown))
        lines.append(f"governed by          {' & '.join(self.governing)}")
        lines.append(f"  {'cut set':<{width}}  probability         β")
        lines += [
            f"  {n:<{width}}  {p:>11.4e}  {-special.ndtri(p):>z8.4f}" for n, p in shown.items()
        ]
        if len(shown) < len(self.cut_sets):
            lines.append(f"  and {len(self.cut_sets) - len(shown)} that are no likelier")
        own = (point for point in self.design_points if point.modes == self.governing)
        return lines + repr(next(own, self.design_point)).splitlines()


@dataclass(frozen=True, kw_only=True)
class SystemBounds:
    """What `system_bounds` returns.

    Attributes
    ----------
    simple : tuple of float
        The largest of the modes' probabilities, and their sum (at most 1). These hold whatever
        the correlations.
    ditlevsen : tuple of float
        The narrower (lower, upper) that also use each pair's joint probability, with the modes
        taken likeliest first.
    modes : dict
        Each mode's probability, likeliest first.
    evaluations, check_evaluations : int
    notes : tuple of str
        The warnings that the run gave.
    """

    simple: tuple[float, float]
    ditlevsen: tuple[float, float]
    modes: dict[str, float]
    evaluations: int
    check_evaluations: int
    notes: tuple[str, ...]
