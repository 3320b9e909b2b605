"""The first-order reliability method."""

from collections.abc import Sequence
from concurrent.futures import Executor

from scipy import special

from rel_core.limit_state._form.report import evaluator, report
from rel_core.limit_state._form.search import Search, Start
from rel_core.limit_state._form.steps import Stepper
from rel_core.limit_state._form.surface import Foot, length
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._results import DesignPointResult


def form(
    problem: Problem,
    *,
    start: Start = None,
    explore: bool = True,
    difference_step: float = 1e-3,
    max_evaluations: int | None = None,
    executor: Executor | None = None,
    batch_size: int | None = None,
    progress: bool = False,
) -> DesignPointResult:
    """Return the failure probability with the surface replaced by its tangent plane.

    The plane touches at the design point, the point of g = 0 nearest the origin of standard
    normal space. The method is that of "FORM and SORM" in the book (book/instant/form.md), and
    the iteration is that of "Finding the design point" (book/instant/form_iteration.md).

    Several design points give the union of their half-spaces. A corner, a band and a cut set of
    named modes are each bounded by several planes. Of more than twelve named modes, those with
    under about 1% of the probability get no design point, and only a rough entry in `cut_sets`.

    Parameters
    ----------
    problem : Problem
    start : array_like or dict, optional
        Where the search begins, in physical units. By default, at the medians.
    explore : bool
        Whether to refine the point, look for others and test the approximation, for about fifty
        more evaluations for each variable. If false, the result is the first stationary point
        met, to about 0.01 standard deviations, which typically leaves 1e-5 in β.
    difference_step : float
        The least step of the differences, in standard deviations. The step grows by itself if g
        is found to be rounded or noisy.
    max_evaluations, executor, batch_size, progress
        See `rel_core.limit_state`. The usual budget is ten million.

    Raises
    ------
    ConvergenceError
        If no design point is found, or g also fails where no planes can describe it.

    Warns
    -----
    ConvergenceWarning
        If the surface is not one gently curved sheet, g is coarsely rounded, or the curvature
        seems to put the answer out by more than a factor of two. These checks look at few points,
        so silence is no proof.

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
    with evaluator(problem, max_evaluations, executor, batch_size, progress) as g:
        # Run `design_point` from the start, and again from any sign of another such point.
        search = Search(g, design_point, start, difference_step, explore, order=1)
        # Add up `first_order` over the points, and rank the variables.
        return report("FORM", search, first_order)


def first_order(point: Foot) -> float:
    """Return the logarithm of the probability beyond a design point."""
    return special.log_ndtr(-abs(point.beta))  # Equation form-first-order: P_f = Φ(−β).


def design_point(here: Foot, tolerance: float, known: Sequence[Foot]) -> tuple[Foot, bool]:
    """Run the HL–RF iteration; return where it ended, and whether that is a design point.

    `here` is the guess u, with g's `value` and `gradient` there (equations form-tangent and
    form-difference), and its `slope` |∇g|. An iteration that is heading for a `known` point ends
    at that one.
    """
    stepper = Stepper(here, tolerance)
    for _ in range(60):
        if not here.has_plane:
            break
        # Equation form-hlrf: the next guess is the design point βα of the tangent plane.
        alpha = -here.gradient / here.slope
        beta = (here.value - here.gradient @ here.u) / here.slope
        for point in known:
            if point.is_beside(beta * alpha):
                return point, True
        if stepper.has_settled(here, length(beta * alpha - here.u)):
            return Foot(here.surface, beta * alpha, 0.0, here.gradient), True
        # Whole steps circle on a curved surface (equation form-rate), so `stepper` damps them,
        # and turns them by the curvature that it has learnt.
        if (moved := stepper.towards(beta * alpha, here)) is None:
            break
        here = moved
    return here, False
