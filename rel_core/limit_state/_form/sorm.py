"""The second-order reliability method."""

from concurrent.futures import Executor

import numpy as np
from scipy import special

from rel_core._checks import ConvergenceError
from rel_core.limit_state._form.form import design_point
from rel_core.limit_state._form.report import evaluator, report
from rel_core.limit_state._form.search import Search, Start
from rel_core.limit_state._form.surface import FLAT, Foot
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._results import ADVICE, DesignPointResult


def sorm(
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
    """Return FORM's probability with Breitung's correction, ``Φ(-β) / Π √(1 + β κ_i)``.

    The method is that of "FORM and SORM" in the book (book/instant/form.md). The curvatures κ
    cost about n² evaluations. If the origin fails, the formula is applied to the safe region. For
    a cut set, the curvatures are those along the edge where its modes meet.

    Parameters
    ----------
    problem, start, explore, difference_step, max_evaluations, executor, batch_size, progress
        As for `form`, whose errors and warnings it shares. The point is always refined.

    Raises
    ------
    ConvergenceError
        If the surface is too curved for the formula.

    Examples
    --------
    >>> from scipy import stats
    >>> result = sorm(Problem(lambda a, b: 3 - a + 0.1 * b**2, [stats.norm()] * 2))
    >>> print(f"{result.probability:.4e}", result.design_point.curvatures.round(6))
    1.0672e-03 [0.2]
    """
    with evaluator(problem, max_evaluations, executor, batch_size, progress) as g:
        search = Search(g, design_point, start, difference_step, explore, order=2)  # As in FORM
        return report("SORM", search, breitung)


def breitung(point: Foot) -> float:
    """Return the logarithm of the probability beyond the paraboloid that fits a design point."""
    # The κ are the eigenvalues of K in equation form-curvature, which `Foot.shape` measures.
    beta, kappa = point.beta, point.curvatures
    terms = 1 + beta * kappa
    # Equation form-breitung: P_f = Φ(−β) / Π √(1 + βκ).
    log_probability = special.log_ndtr(-abs(beta)) - np.log(terms.clip(FLAT)).sum() / 2
    if log_probability >= 0 or (terms <= FLAT).any():
        raise ConvergenceError(
            "SORM does not apply: the surface curves round the origin so closely that Breitung's "
            f"formula gives no probability (β = {beta:.4g}, and 1 + βκ falls to "
            f"{terms.min():.3g}); {ADVICE}"
        )
    return log_probability
