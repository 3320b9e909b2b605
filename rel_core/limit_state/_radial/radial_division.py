"""Radial division: the failure probability as an average over directions."""

from concurrent.futures import Executor

import numpy as np

from rel_core._checks import Seed, one_of, real_number, whole_number
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._radial import directions as _directions
from rel_core.limit_state._radial.directions import GRID_RULES
from rel_core.limit_state._radial.division import Division
from rel_core.limit_state._radial.rays import (
    FINEST_STEP,
    RadialGrid,
)
from rel_core.limit_state._results import RadialResult
from rel_core.limit_state._running.evaluator import BudgetSpent, Evaluator
from rel_core.limit_state._running.verdict import verdict

_RULES = ("adaptive", "sobol", "random", *GRID_RULES)
_DEFAULT_BUDGET = 20_000_000
_FIRST_TAIL = 5e-8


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

    A ray runs down the middle of each sector, and the χ² law gives the probability of its failed
    stretches exactly. Sixteen randomly rotated copies of the direction set give the standard
    error, which is widened by a quarter because it rests on so few. The set grows until `rtol`
    is met and no single ray carries much of the answer.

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
    max_evaluations : int, optional
        By default 20 million, and as many more as a fixed set needs.
    executor, batch_size, progress
        See `rel_core.limit_state`.

    Warns
    -----
    ConvergenceWarning
        If the budget stops the run, or no failure is seen.

    Notes
    -----
    A region that no ray meets cannot be counted. At the default `rtol` the first survey has
    1024 rays in two dimensions and 4096 in more, and the places where g dips along them are
    followed downhill. A small island of which g gives no hint, beside a larger failure region,
    can still be missed: if you suspect one, ask for many `directions`.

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
    one_of("rule", rule, _RULES)
    one_of("roots", roots, ("all", "first"))
    radial_step = real_number("radial_step", radial_step, at_least=FINEST_STEP, at_most=2)
    budget = _DEFAULT_BUDGET if max_evaluations is None else max_evaluations
    with Evaluator(problem, budget, executor, batch_size, progress) as g:
        directions, steps = _fixed_size(rule, g.dimension, directions, steps)
        # A fixed rule is for studying the directions, so the search along them must not show.
        precision = rtol / 100 if steps is None else min(rtol / 100, 1e-7)
        grid = RadialGrid(g.dimension, _FIRST_TAIL, radial_step, precision)
        if directions is not None and max_evaluations is None:
            g.budget += 8 * directions * grid.nodes
        division = Division(g, grid, rtol, roots == "first", np.random.default_rng(rng))
        stopped = False
        try:
            if steps is not None:
                division.use_grid(rule, steps)
            elif rule in GRID_RULES:
                division.refine_grid(rule)
            else:
                division.refine_sequence(rule, directions)
        except BudgetSpent:
            stopped = True
    best = division.best
    return verdict(
        RadialResult,
        "Radial division",
        g,
        best.probability,
        best.error,
        rtol=rtol,
        bound=best.bound if best.probability == 0 else 1.0,
        stopped=stopped,
        advice="raise the budget or, with many variables, use subset_simulation",
        directions=best.rays,
    )


def _fixed_size(
    rule: str, dimension: int, directions: int | None, steps: int | None
) -> tuple[int | None, int | None]:
    """Check the size asked for, and give it both ways if the rule has steps."""
    if steps is not None and (directions is not None or rule not in GRID_RULES):
        raise ValueError(
            "steps must be given with rule 'paper' or 'gauss' and without directions, "
            f"got rule={rule!r} and directions={directions!r}"
        )
    if rule in GRID_RULES and not _directions.grid_fits(rule, dimension, 4):
        raise ValueError(f"rule must not be {rule!r} for {dimension} variables: it is too large")
    if directions is not None:
        fewest = _directions.grid_size(rule, dimension, 4) if rule in GRID_RULES else 2
        most = _directions.MOST_COORDINATES // dimension
        directions = whole_number("directions", directions, at_least=fewest, at_most=most)
        if rule not in GRID_RULES:
            return directions, None
        steps = max(directions - directions % 2, 4) if dimension < 3 else 4
        while dimension > 2 and _directions.grid_size(rule, dimension, steps + 2) <= directions:
            steps += 2
    if steps is None:
        return None, None
    steps = _directions.checked_steps(rule, dimension, steps)
    return _directions.grid_size(rule, dimension, steps), steps
