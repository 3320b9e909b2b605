"""From the pieces that a search found to the result of FORM or SORM."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import linalg, special

from rel_core._checks import Array, ConvergenceError
from rel_core.limit_state._form import doubts
from rel_core.limit_state._form.pieces import Piece, mass
from rel_core.limit_state._form.search import Search
from rel_core.limit_state._form.surface import Foot
from rel_core.limit_state._results import DesignPoint, DesignPointResult
from rel_core.limit_state._running.evaluator import BudgetSpent, Evaluator
from rel_core.limit_state._running.verdict import warn

# An undefined region may have a tenth of the answer, which is itself no more accurate.
evaluator = partial(Evaluator, negligible=0.1, trial_after=1000)


def report(method: str, search: Search, log_tail: Callable[[Foot], float]) -> DesignPointResult:
    """Return the probability of all the pieces. `log_tail` is the method's formula for one."""
    g, pieces = search.g, search.pieces
    if not (feet := [(piece.foot, piece.cut) for piece in pieces if piece.foot]):
        g.undefined.refuse()
        raise ConvergenceError(f"{method} found no design point: {_why_none(search)}")
    shares = {piece: mass([piece.planes]) for piece in pieces}
    ranked = sorted(pieces, key=shares.__getitem__, reverse=True)
    regions, notes = {piece: piece.planes for piece in ranked}, []
    try:
        least = 1e-3 * shares[ranked[0]] / len(pieces)
        regions |= {piece: _moved(piece, log_tail) for piece in ranked if shares[piece] >= least}
        likely = [piece for piece in ranked if shares[piece] >= 0.1 * shares[ranked[0]]]
        for name in dict.fromkeys(piece.cut[0] for piece in likely if len(piece.cut) == 1):
            own = doubts.about_mode(search.modes[name], search.reach)
            notes += [f"in mode {name!r}, " * g.is_system + note for note in own]
        with g.checking():
            for piece in likely[:3] if search.explore and not notes else ():
                own = doubts.about_sample(g, piece)
                notes += [f"in cut set {piece.cut}, " * g.is_system + note for note in own]
    except BudgetSpent:
        search.finished = False
    planes = np.vstack(list(regions.values()))
    # One plane keeps its digits, however far out.
    beta = planes[0, -1] if len(planes) == 1 else -special.ndtri(mass(list(regions.values())))
    probability, faults = float(special.ndtr(-beta)), _faults(search)
    feet.sort(key=lambda each: round(each[0].beta, 4))
    result = DesignPointResult(
        method=method,
        probability=probability,
        error=None,
        evaluations=g.count,
        check_evaluations=g.checks,
        converged=not (faults or feet[0][0].is_saddle),
        notes=(*faults, *notes, *g.undefined.notes(probability)),
        design_points=tuple(_design_point(g, foot, cut * g.is_system) for foot, cut in feet),
        cut_sets=_by_cut(search, regions) if g.is_system else {},
        _beta=float(beta) + 0.0,
    )
    if faults and (search.finished or not g.budget_is_users):
        raise ConvergenceError(f"{method}: {'; '.join(faults)}", result)
    warn(method, result.notes)
    return result


def _moved(piece: Piece, log_tail: Callable[[Foot], float]) -> Array:
    """Return the piece's planes, moved until they cut off the method's probability."""
    planes = piece.planes.copy()
    if foot := piece.foot:
        beta = -special.ndtri_exp(log_tail(foot)) * (-1 if foot.beta < 0 else 1)
        planes[:, -1] += (beta - foot.beta) * planes[:, :-1] @ foot.alpha
    return planes


def _by_cut(search: Search, regions: dict[Piece, Array]) -> dict[tuple[str, ...], float]:
    each = {}
    for cut in search.g.cuts:
        rough = [foot.plane for name in cut if (foot := search.remote.get(name)) and foot.has_plane]
        own = [planes for piece, planes in regions.items() if piece.cut == cut]
        each[cut] = mass([np.array(rough)] if rough else own)
    return dict(sorted(each.items(), key=lambda item: -float(f"{item[1]:.4g}")))


def _faults(search: Search) -> list[str]:
    """Say what the search saw or could not see, and the answer leaves out."""
    faults = [
        f"{' & '.join(piece.cut)} also changes sign at a distance of {piece.distance:.3f} "
        f"({search.g.problem._describe(piece.centre)}), with no design point there; {doubts.CURE}"
        for piece in search.pieces
        if piece.foot is None and piece.distance < search.reach
    ][:1]
    if search.crowded:
        faults.append(f"there are over {search.most_pieces} design points; {doubts.CURE}")
    if not search.finished:
        faults.append(f"{search.g.budget_note} before the checks on the answer were complete")
    return faults


def _why_none(search: Search) -> str:
    if not search.finished:
        return search.g.budget_note
    if any(piece.planes.size for piece in search.pieces):
        return f"g changes sign, but has a pole, or is too rough or noisy to follow; {doubts.CURE}"
    if not (search.explore or search.g.is_system):
        return "the gradient of g vanished or the search stalled; try another start, or explore"
    if search.pieces:
        return "every point tried failed, so failure seems to be certain"
    return "no point tried failed, so it seems that the structure never fails"


def _design_point(g: Evaluator, foot: Foot, modes: tuple[str, ...]) -> DesignPoint:
    problem, importance = g.problem, foot.alpha
    if problem._cholesky is not None:  # Equation form-importance.
        importance = linalg.solve_triangular(problem._cholesky, importance, lower=True, trans="T")
    return DesignPoint(
        names=problem.names,
        physical=problem.to_physical(foot.u),
        standard=foot.u,
        beta=foot.beta,
        sensitivities=foot.alpha,
        importance_factors=importance**2 / (importance @ importance),
        _measure=g.limited_to(10**12)(lambda: foot.curvatures),
        modes=modes,
    )
