"""The result of FORM or SORM from the pieces that a search found, with the doubts about it."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import linalg, special

from rel_core._checks import Array, ConvergenceError
from rel_core._polyhedron import sobol
from rel_core.limit_state._form.mode import Mode
from rel_core.limit_state._form.pieces import Piece, mass
from rel_core.limit_state._form.search import Search
from rel_core.limit_state._form.surface import FLAT, Foot
from rel_core.limit_state._results import ADVICE, NAME_THE_MODES, DesignPoint, DesignPointResult
from rel_core.limit_state._running.evaluator import BudgetSpent, Evaluator

_CURE = f"{NAME_THE_MODES}, or else {ADVICE}"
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
            own = _doubts_about(search.modes[name], search.reach)
            notes += [f"in mode {name!r}, " * g.is_system + note for note in own]
        with g.checking():
            for piece in likely[:3] if search.explore and not notes else ():
                own = _doubts_from_sample(g, piece)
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
    result._warn()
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


def _doubts_about(mode: Mode, reach: float) -> Iterator[str]:
    """Say how a mode differs from one gently curved sheet."""
    pieces, order = mode.within(reach), mode.order
    if not (pieces and (foot := pieces[0].foot)):
        return
    # Four digits leave less noise than this, unless all the variables scatter by under 2%.
    error = foot.beta * len(foot.u) * foot.surface.noise / foot.curvature_step**2
    if mode.surface.noise > 0.015 or (order == 2 and error > 0.6):
        yield (
            f"g is rounded or noisy by about {mode.surface.noise:.2g} standard deviations, too "
            f"much for its shape to be trusted; let the model give more digits, or {ADVICE}"
        )
    saddles = [f"{p.foot.beta:.4f} is a saddle" for p in mode.pieces if p.foot and p.foot.is_saddle]
    if foot.is_saddle:
        yield f"the point at β = {saddles[0]}, so the surface comes nearer still; {ADVICE}"
    if len(pieces) > 1:
        count = {2: "two", 3: "three", 4: "four"}.get(len(pieces), len(pieces))
        listed = ", ".join(f"{mode.side * piece.distance:.4f}" for piece in pieces[:4])
        yield (
            f"there are {count} design points, at β = {listed}{', ...' * (len(pieces) > 4)}"
            + "".join(f" (the point at β = {each})" for each in saddles[:1])
            + f". The probability is that of their union; {_CURE}"
        )
    if pieces[0].is_band:
        yield (
            f"the {'failure' if mode.side > 0 else 'safe'} region is a thin band or an island: it "
            f"begins at a distance of {foot.beta:.3f} and ends at {-pieces[0].planes[1, -1]:.3f}, "
            "and only that band is counted. If g has a pole there, as 1/(1 - N/Pe) has, and the "
            "structure also fails beyond it, multiply g by the denominator"
        )
    elif len(pieces[0].planes) > 1:
        yield f"the design point is at a corner, where each face was given a plane; {_CURE}"
    terms = 1 + foot.beta * foot.measured_curvatures
    factor = np.exp(min(-np.log(terms).sum() / 2, 700)) if (terms > FLAT).all() else np.inf
    if not foot.is_saddle and max(factor, 1 / factor) > (10 if order == 2 else 2):
        yield (
            "the surface is too strongly curved for this method, since the second-order term "
            f"changes the first-order result by a factor of {factor:.2g}; {_CURE}"
        )


def _doubts_from_sample(g: Evaluator, piece: Piece) -> Iterator[str]:
    """Compare a piece, curved as far as is known, with a small importance sample of g.

    The sample grows only while the two differ. A surface that seems flat is held to a tenth.
    """
    if (foot := piece.foot) is None:
        return
    # The probability lies close behind a distant plane, so the sample is flattened there.
    normal = special.ndtri(sobol(g.dimension, 1024).T)
    along, depth = foot.alpha @ normal, 1.5 / max(piece.distance, 1.5)
    points = piece.centre[:, None] + normal + np.outer(foot.alpha, depth * (along + 0.5) - along)
    weights = special.softmax(((normal**2).sum(axis=0) - (points**2).sum(axis=0)) / 2)
    bends = foot.measured_curvatures
    squares = (foot.shape[1].T @ normal) ** 2 if "shape" in vars(foot) else np.ones(len(bends))
    assumed = weights * (piece.shortfall(points - np.outer(foot.alpha, bends @ squares / 2)) <= 0)
    flat, failed = foot.meeting is None and not bends.round(3).any(), np.empty(0, bool)
    for size in (16, 64, 256) if len(piece.planes) == 1 else (256, 1024):
        failed = np.append(failed, g.values(points[:, len(failed) : size], piece.cut).max(0) <= 0)
        ratio = (weights[:size] @ failed + 1e-300) / (assumed[:size].sum() + 1e-300)
        allowed = 1.6 if not flat else 1.1 if size >= 256 else 1.001
        if 1 / allowed <= ratio <= allowed or not assumed[:size].any():
            return
    yield (
        "the surface departs from its approximation near the design point: a small sample there "
        f"finds {ratio:.2g} times the probability; {_CURE}"
    )


def _faults(search: Search) -> list[str]:
    """Say what the search saw or could not see, and the answer leaves out."""
    faults = [
        f"{' & '.join(piece.cut)} also changes sign at a distance of {piece.distance:.3f} "
        f"({search.g.problem._describe(piece.centre)}), with no design point there; {_CURE}"
        for piece in search.pieces
        if piece.foot is None and piece.distance < search.reach
    ][:1]
    if search.crowded:
        faults.append(f"there are over {search.most_pieces} design points; {_CURE}")
    if not search.finished:
        faults.append(f"{search.g.budget_note} before the checks on the answer were complete")
    return faults


def _why_none(search: Search) -> str:
    if not search.finished:
        return search.g.budget_note
    if any(piece.planes.size for piece in search.pieces):
        return f"g changes sign, but has a pole, or is too rough or noisy to follow; {_CURE}"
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
