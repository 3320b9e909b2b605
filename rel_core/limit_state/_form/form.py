"""The first- and second-order reliability methods."""

from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

from rel_core._checks import Array, ConvergenceError, real_array, real_number
from rel_core._labels import last_axis_in_order
from rel_core.limit_state._form.approximation import Approximation
from rel_core.limit_state._form.cut_sets import SystemSearch
from rel_core.limit_state._form.design_points import Settings
from rel_core.limit_state._form.surface import Foot
from rel_core.limit_state._problem.arguments import SOLE_MODE, CutSet
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._results import DesignPoint, DesignPointResult
from rel_core.limit_state._running.evaluator import BudgetSpent, Evaluator
from rel_core.limit_state._running.verdict import warn

Start = ArrayLike | Mapping[str, float] | None

# An undefined region may have this share of the answer, which is itself no more accurate.
NEGLIGIBLE = 0.1
# Up to so many variables, all the curvatures cost less than the search for the design point.
_FEW = 10


def form(
    problem: Problem,
    *,
    start: Start = None,
    explore: bool = True,
    difference_step: float = 1e-3,
    max_evaluations: int = 1_000_000,
    executor: Executor | None = None,
    batch_size: int | None = None,
    progress: bool = False,
) -> DesignPointResult:
    """Return the failure probability with the surface replaced by its tangent plane.

    The plane touches at the design point, the point of g = 0 nearest the origin of standard
    normal space, and gives ``Φ(-β)``. Several design points give the union of their half-spaces
    (exactly for two, and by Ditlevsen's upper bound for more).

    Named modes are solved one by one, and the modes of a cut set at their joint design point.
    The probability is that of the system of planes, and the result says which cut sets govern.

    Parameters
    ----------
    problem : Problem
    start : array_like or dict, optional
        Where the search begins, in physical units. By default, at the medians.
    explore : bool
        Whether to leave saddles, look for other design points and test the approximation, for a
        few hundred more evaluations and n² for the curvatures. If false, the result is the first
        stationary point met.
    difference_step : float
        The least step of central differences, in standard deviations. The step grows by itself
        if g is found to be rounded or noisy.
    max_evaluations, executor, batch_size, progress
        See `rel_core.limit_state`.

    Raises
    ------
    ConvergenceError
        If no design point is found.

    Warns
    -----
    ConvergenceWarning
        If there are several design points, the point is a saddle, the failure region is a thin
        band or an island, the surface has a corner or comes near elsewhere, g is too coarsely
        rounded, or the answer seems wrong by more than a factor of two. These checks look at few
        points, so silence is no proof.

    Examples
    --------
    >>> from scipy import stats
    >>> result = form(Problem(lambda r, s: r - s, [stats.norm(350, 30), stats.norm(200, 40)]))
    >>> print(f"{result.probability:.4e}")
    1.3499e-03
    >>> result.design_point
    Design point at β = 3.0000
      variable         value         u  importance
      r                  296   -1.8000       36.0%
      s                  296    2.4000       64.0%
    """
    with Evaluator(
        problem, max_evaluations, executor, batch_size, progress, negligible=NEGLIGIBLE
    ) as g:
        return approximate("FORM", g, start, explore, difference_step)[0]


def sorm(
    problem: Problem,
    *,
    start: Start = None,
    explore: bool = True,
    difference_step: float = 1e-3,
    max_evaluations: int = 1_000_000,
    executor: Executor | None = None,
    batch_size: int | None = None,
    progress: bool = False,
) -> DesignPointResult:
    """Return FORM's probability with Breitung's correction, ``Φ(-β) / Π √(1 + β κ_i)``.

    The formula is asymptotic in β. If the origin fails, it is applied to the safe region. At the
    joint design point of a cut set, the curvatures are those along the edge where its modes meet.

    Parameters
    ----------
    problem, start, explore, difference_step, max_evaluations, executor, batch_size, progress
        As for `form`, whose warnings it shares.

    Raises
    ------
    ConvergenceError
        If no design point is found, or the surface is too curved for the formula.

    Examples
    --------
    >>> from scipy import stats
    >>> result = sorm(Problem(lambda a, b: 3 - a + 0.1 * b**2, [stats.norm()] * 2))
    >>> print(f"{result.probability:.4e}", result.design_point.curvatures.round(6))
    1.0672e-03 [0.2]
    """
    with Evaluator(
        problem, max_evaluations, executor, batch_size, progress, negligible=NEGLIGIBLE
    ) as g:
        return approximate("SORM", g, start, explore, difference_step)[0]


def approximate(
    method: str, g: Evaluator, start: Start, explore: bool, difference_step: float
) -> tuple[DesignPointResult, SystemSearch]:
    problem, n = g.problem, g.dimension
    problem._require_continuous(method)
    step = real_number("difference_step", difference_step, above=0, at_most=1)
    first = _standard_start(problem, start)
    curvatures = explore or method == "SORM" or n <= _FEW
    system = SystemSearch(g, Settings(step, 1e-7 if curvatures else 1e-3, curvatures))
    found, finished = Approximation(method, explore), True
    g.expect(len(problem._models) * (n**2 + 20 * n + 300))
    out_of_budget = f"the budget of max_evaluations = {g.budget:,} ran out"
    try:
        system.run(first, explore)
    except BudgetSpent:
        finished = False
    try:
        if g.is_system:
            if finished:
                found.of_system(system)
        elif finished or any(search.minima for search in system.modes.values()):
            found.of_surface(system.modes[SOLE_MODE], problem, curvatures)
    except BudgetSpent:
        finished = False
    except ConvergenceError:
        g.undefined.refuse()
        raise
    if not found.feet:
        raise ConvergenceError(f"{method} found no design point: {out_of_budget}")
    if not finished:
        found.notes.append(f"{out_of_budget} before the checks on the answer were complete")
    probability = float(special.ndtr(-found.beta))
    result = DesignPointResult(
        method=method,
        probability=probability,
        error=None,
        evaluations=g.count,
        check_evaluations=g.checks,
        converged=finished and found.sound,
        notes=tuple(found.notes + g.undefined.notes(probability)),
        design_points=tuple(_design_point(g, foot, cut) for foot, cut in found.feet),
        cut_sets=found.cut_sets,
        _beta=found.beta,
    )
    warn(method, result.notes)
    return result, system


def _design_point(g: Evaluator, foot: Foot, modes: CutSet) -> DesignPoint:
    problem, importance = g.problem, foot.alpha
    if problem._cholesky is not None:
        importance = linalg.solve_triangular(problem._cholesky, importance, lower=True, trans="T")
    return DesignPoint(
        names=problem.names,
        physical=problem.to_physical(foot.u),
        standard=foot.u,
        beta=foot.beta,
        sensitivities=foot.alpha,
        importance_factors=importance**2 / (importance @ importance),
        curvatures=foot.curvatures if "shape" in vars(foot) else partial(_curvatures, g, foot),
        modes=modes,
    )


def _curvatures(g: Evaluator, foot: Foot) -> Array:
    with g.limited_to(10**12):
        return foot.curvatures


def _standard_start(problem: Problem, start: Start) -> Array:
    if start is None:
        return np.zeros(problem.dimension)
    if isinstance(start, Mapping):
        start = {name: x for name, x in start.items() if str(name) not in problem.constants}
    point = np.atleast_1d(real_array("start", last_axis_in_order("start", start, problem.names)))
    if point.shape != (problem.dimension,):
        raise ValueError(f"start must be {problem.dimension} numbers, got shape {point.shape}")
    return problem.to_standard(point)
