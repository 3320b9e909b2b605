"""Radial division: the failure probability as an average over directions."""

from concurrent.futures import Executor

import numpy as np
from scipy import special

from rel_core._checks import Array, Seed, one_of, real_number
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._radial.directions import GRID_RULES, checked_size
from rel_core.limit_state._radial.plan import Plan
from rel_core.limit_state._radial.rays import FINEST_STEP, Crossings, RadialGrid, find_crossings
from rel_core.limit_state._results import RadialResult
from rel_core.limit_state._running.evaluator import BudgetSpent, Evaluator
from rel_core.limit_state._sampling.mixture import cross_check


def radial_division(
    problem: Problem,
    *,
    rtol: float = 0.01,
    rule: str = "adaptive",
    directions: int | None = None,
    steps: int | None = None,
    roots: str = "all",
    radial_step: float = 0.5,
    rng: Seed = 0,
    max_evaluations: int | None = None,
    executor: Executor | None = None,
    batch_size: int | None = None,
    progress: bool = False,
) -> RadialResult:
    """Return the failure probability by dividing standard normal space into sectors.

    The method is that of "Radial division" in the book (book/instant/radial_division.md), with
    every root of a ray counted as in "Awkward surfaces" (book/instant/radial_surfaces.md).
    Sixteen randomly rotated copies of the direction set give the standard error. The set grows
    until `rtol` is met and no single ray carries much of the answer.

    Parameters
    ----------
    problem : Problem
    rtol : float
        The target for ``error / probability``.
    rule : {"adaptive", "sobol", "random", "gauss", "paper"}
        ``"sobol"`` spreads equal sectors evenly. ``"adaptive"`` starts so, and then narrows the
        sectors where failure lies. ``"random"`` is directional simulation. ``"gauss"`` is a
        Gauss–Gegenbauer product rule thinned towards its poles, of high order on smooth
        surfaces in a few dimensions.
        ``"paper"`` has equally weighted rings of latitude, reconstructed from the numbers of
        directions that Katsuki and Ishikawa print.
    directions : int, optional
        Use the rule's largest set of at most this many directions, and do not refine it. The
        adaptive rule may first spend as many again on its survey.
    steps : int, optional
        The same for ``"gauss"`` and ``"paper"``, by the even number of steps round a great
        circle. A fixed set of these two rules is not rotated, and its `error` is the change
        from the set with half the steps, which is usually pessimistic.
    roots : {"all", "first"}
        ``"first"`` is the paper's rule, which ignores every crossing after a ray's first.
    radial_step : float
        The spacing, in standard deviations, of the first look along each ray. Thinner stretches
        are found by following each dip of g towards zero, and the step shrinks if a second look
        shows that some are being missed.
    rng : int, Generator or None
        The default seed makes the result repeatable.
    max_evaluations, executor, batch_size, progress
        See `rel_core.limit_state`. The usual budget is 20 million, and what a fixed set needs.

    Notes
    -----
    A region that no ray meets cannot be counted. At the default `rtol` the first survey has
    1024 rays in two dimensions and 4096 in more, and the places where g dips along them are
    followed downhill. A small island of which g gives no hint, beside a larger failure region,
    can still be missed: if you suspect one, ask for many `directions`. With more than three
    variables the rays may crowd round one mode and miss another, so importance sampling checks
    them. If it finds more failure, its answer is returned.

    Examples
    --------
    >>> from scipy import stats
    >>> plane = Problem(lambda a, b: 3 * 2**0.5 - a - b, [stats.norm()] * 2)
    >>> print(f"{radial_division(plane).beta:.4f}")
    3.0000
    >>> print(f"{radial_division(plane, rule='paper', steps=16, roots='first').probability:.5e}")
    1.35136e-03
    """
    rtol = real_number("rtol", rtol, above=0, below=1)
    one_of("rule", rule, ("adaptive", "sobol", "random", *GRID_RULES))
    one_of("roots", roots, ("all", "first"))
    radial_step = real_number("radial_step", radial_step, at_least=FINEST_STEP, at_most=2)
    g = Evaluator(problem, max_evaluations, executor, batch_size, progress, usual_budget=2e7)
    n, rng, stopped = g.dimension, np.random.default_rng(rng), False
    directions, steps = checked_size(rule, n, directions, steps)
    # A fixed rule is for studying the directions, so the search along them must not show.
    grid = RadialGrid(n, 5e-8, radial_step, min(rtol / 100, 1e-7 if steps else 1))
    if directions and not g.budget_is_users:
        g.budget += 8 * directions * grid.nodes

    def trace(d: Array, grid: RadialGrid) -> tuple[Array, Crossings]:
        """Return p(d), the probability of failure along each column of `d`."""
        m = d.shape[1]
        crossings = find_crossings(g, d, grid, rng.random((m,)))  # Equation radial-root
        ray, r, sign = crossings.ray, crossings.radius, np.where(crossings.into_failure, 1.0, -1.0)
        if roots == "first":
            np.minimum.at(nearest := np.full(m, np.inf), ray, r)
            sign *= r == nearest[ray]
        # Equation radial-stretches: add G_n(r_a) where a ray enters failure, and take away G_n(r_b)
        # where it leaves. Near the origin G_n is held as 1 less a small part, to keep its digits.
        near = r**2 < n
        G_n = special.chdtrc(n, r**2)  # Equation radial-beyond
        G_n_less_ones = np.where(near, -special.chdtr(n, r**2), G_n) if near.any() else G_n
        ones = crossings.starts_failed + np.bincount(ray, sign * near, m)
        return np.maximum(ones + np.bincount(ray, sign * G_n_less_ones, m), 0.0), crossings

    plan = Plan(g, trace, grid, rtol, rng)
    blocks = plan.fixed_set(rule, steps) if steps else plan.growing_sets(rule, directions)
    with g:
        try:
            with g.limited_to(g.budget if g.budget_is_users else g.budget * 9 // 10):
                for e, w in blocks:
                    # Equation radial-adaptive: each copy turns and stretches the even directions e.
                    L = np.linalg.norm(Ae := np.hstack(list(plan.tally.A @ e)), axis=0)
                    d, w = Ae / L, np.tile(w, plan.tally.copies) / L**n
                    p, crossings = trace(d, plan.grid)
                    plan.review(d, w, p, crossings)
                    # Equation radial-weighted, as a mean: here w is m times a ray's share w_i.
                    plan.tally.add(w * p)
        except BudgetSpent:
            stopped = True
        P_f, advice = plan.best, "raise the budget or, with many variables, use subset_simulation"
        P_f.stopped = stopped
        if n > 3 and not directions and (stopped or plan.focused):
            check = cross_check(g, rtol, g.count, rng)
            if check.exceeds(P_f):
                check.sample()
                return check.result("Radial division", advice, RadialResult, directions=0)
    return P_f.result("Radial division", advice, RadialResult, directions=P_f.count)
