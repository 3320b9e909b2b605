"""Where the planes or paraboloids fall short of the true surface, in words for the user."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from rel_core._polyhedron import sobol
from rel_core.limit_state._form.mode import Mode
from rel_core.limit_state._form.pieces import Piece
from rel_core.limit_state._form.surface import FLAT
from rel_core.limit_state._running.evaluator import Evaluator
from rel_core.limit_state._running.verdict import ADVICE, NAME_THE_MODES

CURE = f"{NAME_THE_MODES}, or else {ADVICE}"


def about_mode(mode: Mode, reach: float) -> Iterator[str]:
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
            + f". The probability is that of their union; {CURE}"
        )
    if pieces[0].is_band:
        yield (
            f"the {'failure' if mode.side > 0 else 'safe'} region is a thin band or an island: it "
            f"begins at a distance of {foot.beta:.3f} and ends at {-pieces[0].planes[1, -1]:.3f}, "
            "and only that band is counted. If g has a pole there, as 1/(1 - N/Pe) has, and the "
            "structure also fails beyond it, multiply g by the denominator"
        )
    elif len(pieces[0].planes) > 1:
        yield f"the design point is at a corner, where each face was given a plane; {CURE}"
    terms = 1 + foot.beta * foot.measured_curvatures
    factor = np.exp(min(-np.log(terms).sum() / 2, 700)) if (terms > FLAT).all() else np.inf
    if not foot.is_saddle and max(factor, 1 / factor) > (10 if order == 2 else 2):
        yield (
            "the surface is too strongly curved for this method, since the second-order term "
            f"changes the first-order result by a factor of {factor:.2g}; {CURE}"
        )


def about_sample(g: Evaluator, piece: Piece) -> Iterator[str]:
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
        f"finds {ratio:.2g} times the probability; {CURE}"
    )
